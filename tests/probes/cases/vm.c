/* Address spaces: demand paging, copy-on-write, VMAs, protection. */
#include "probe.h"

CASE(vm, pages_arrive_on_first_touch)
{
	char *p = anon(4 * MB);

	EQ(smaps(p, "Rss"), 0);
	CHECK(zeroed(p, MB));
	EQ(smaps(p, "Rss"), 0);
	CHECK(page_flag(p, KPF_ZERO_PAGE));
	fill(p, 2 * MB, 1);
	EQ(smaps(p, "Rss"), KB(2 * MB));
	EQ(smaps(p, "Anonymous"), KB(2 * MB));
	EQ(cached(p, 4 * MB), PAGES(2 * MB));
	CHECK(page_flag(p, KPF_LRU));
}

CASE(vm, fork_shares_until_written)
{
	char *p = filled(MB, 1);
	long frame = pfn(p);
	pid_t child = HOLD(EQ(pfn(p), frame); fill(p, MB / 2, 7); CHECK(pfn(p) != frame));

	CHECK(intact(p, MB, 1));
	EQ(smaps(p, "Shared_Dirty"), KB(MB / 2));
	EQ(smaps(p, "Pss"), KB(MB * 3 / 4));
	release(child);
}

CASE(vm, last_owner_reuses_a_cow_page)
{
	char *p = filled(PAGE, 1);
	long frame = pfn(p);

	EQ(IN_CHILD(peek(p)), 0);
	CHECK(page_flag(p, KPF_LRU));
	fill(p, PAGE, 2);
	EQ(pfn(p), frame);
}

static char *fault_address;

static void exit_with_code(int signal, siginfo_t *info, void *context)
{
	(void)signal, (void)context;
	_exit(info->si_addr == fault_address ? info->si_code : 99);
}

CASE(vm, faults_report_cause_and_address)
{
	char *p = filled(2 * PAGE, 1);

	OK(sigaction(SIGSEGV,
		     &(struct sigaction){ .sa_sigaction = exit_with_code, .sa_flags = SA_SIGINFO },
		     NULL));
	OK(munmap(p + PAGE, PAGE));
	fault_address = p + PAGE + 5;
	EQ(IN_CHILD(peek(fault_address)), SEGV_MAPERR);
	fault_address = p;
	EQ(IN_CHILD(((void (*)(void))p)()), SEGV_ACCERR);
	OK(mprotect(p, PAGE, PROT_READ));
	EQ(IN_CHILD(*(volatile char *)p = 1), SEGV_ACCERR);
	fault_address = (char *)0xffffffff80100000;
	EQ(IN_CHILD(peek(fault_address)), SEGV_MAPERR);
}

CASE(vm, vmas_split_and_merge)
{
	char *p = filled(8 * PAGE, 1);

	OK(mprotect(p + 2 * PAGE, 2 * PAGE, PROT_NONE));
	EQ(count_vmas(p, 8 * PAGE), 3);
	OK(mprotect(p + 2 * PAGE, 2 * PAGE, RW));
	EQ(count_vmas(p, 8 * PAGE), 1);
	CHECK(intact(p, 8 * PAGE, 1));
	OK(munmap(p + PAGE, PAGE));
	EQ(count_vmas(p, 8 * PAGE), 2);
}

CASE(vm, fixed_mappings_replace_or_refuse)
{
	char *p = filled(3 * PAGE, 1);

	FAILS(mmap(p + PAGE, PAGE, RW, ANON | MAP_FIXED_NOREPLACE, -1, 0), EEXIST);
	CHECK(intact(p, 3 * PAGE, 1));
	EQ(mmap(p + PAGE, PAGE, RW, ANON | MAP_FIXED, -1, 0), p + PAGE);
	CHECK(zeroed(p + PAGE, PAGE) && intact(p + 2 * PAGE, PAGE, 3));
}

CASE(vm, mremap_moves_pages_without_copying)
{
	char *p = filled(MB, 1), *to = anon(4 * MB);
	long frame = pfn(p);

	EQ(mremap(p, MB, 4 * MB, MREMAP_MAYMOVE | MREMAP_FIXED, to), to);
	EQ(pfn(to), frame);
	CHECK(intact(to, MB, 1) && zeroed(to + MB, 3 * MB));
	EQ(count_vmas(p, MB), 0);
	FAILS(mremap(to, MB, 2 * MB, 0), ENOMEM);
	EQ(mremap(to, 4 * MB, PAGE, 0), to);
	EQ(smaps(to, "Rss"), 4);
}

CASE(vm, brk_grows_and_shrinks)
{
	char *start = (char *)((syscall(SYS_brk, 0) + PAGE - 1) & -PAGE);

	EQ(syscall(SYS_brk, start + MB), start + MB);
	fill(start, MB, 1);
	EQ(syscall(SYS_brk, start), start);
	EQ(IN_CHILD(peek(start)), -SIGSEGV);
	EQ(syscall(SYS_brk, start + MB), start + MB);
	CHECK(zeroed(start, MB));
}

static long descend(long pages)
{
	volatile char frame[PAGE];

	frame[0] = 1;
	return pages ? descend(pages - 1) + frame[0] : 0;
}

CASE(vm, stack_grows_to_its_limit)
{
	OK(setrlimit(RLIMIT_STACK, &(struct rlimit){ 4 * MB, 4 * MB }));
	EQ(descend(PAGES(3 * MB)), PAGES(3 * MB));
	AT_LEAST(status("VmStk"), KB(3 * MB));
	EQ(IN_CHILD(_exit(descend(PAGES(5 * MB)))), -SIGSEGV);
}

CASE(vm, shared_anonymous_memory_is_shared)
{
	char *p = map(MB, RW, MAP_SHARED | MAP_ANONYMOUS, -1);

	EQ(IN_CHILD(fill(p, MB, 5)), 0);
	CHECK(intact(p, MB, 5));
}

CASE(vm, bad_arguments_are_refused)
{
	char *p = anon(2 * PAGE);
	int fds[2];

	FAILS(syscall(SYS_mmap, 0, 0L, RW, ANON, -1, 0L), EINVAL);
	FAILS(syscall(SYS_mmap, 0, PAGE, RW, MAP_ANONYMOUS, -1, 0L), EINVAL);
	FAILS(syscall(SYS_mmap, 0, PAGE, RW, MAP_PRIVATE, 99, 0L), EBADF);
	FAILS(syscall(SYS_mmap, 0, -PAGE, RW, ANON, -1, 0L), ENOMEM);
	FAILS(syscall(SYS_mmap, 0xffff800000000000, PAGE, RW, ANON | MAP_FIXED, -1, 0L), ENOMEM);
	FAILS(syscall(SYS_munmap, p + 1, PAGE), EINVAL);
	FAILS(syscall(SYS_mprotect, p, 3 * PAGE, PROT_NONE), ENOMEM);
	FAILS(syscall(9999), ENOSYS);
	OK(pipe(fds));
	FAILS(syscall(SYS_write, fds[1], 0xffffffff80100000, 8), EFAULT);
	FAILS(syscall(SYS_pipe2, p + 2 * PAGE, 0), EFAULT);
}

CASE(vm, page_tables_are_sparse_and_freed)
{
	long before = status("VmPTE"), span = 1L << 40;
	char *p = map(span, RW, ANON | MAP_NORESERVE, -1);

	for (long at = 0; at < span; at += span / 256)
		p[at] = 1;
	WITHIN(status("VmPTE") - before, 256 * 8 - 16, 256 * 8 + 32);
	OK(munmap(p, span));
	AT_MOST(status("VmPTE") - before, 16);
}

CASE(vm, overcommit_modes)
{
	long absurd = 64 * ram();

	FAILS(mmap(NULL, absurd, RW, ANON, -1, 0), ENOMEM);
	PUT("/proc/sys/vm/overcommit_memory", "1");
	OK(munmap(anon(absurd), absurd));
	PUT("/proc/sys/vm/overcommit_memory", "2");
	FAILS(mmap(NULL, meminfo("CommitLimit") * 1024 + MB, RW, ANON | MAP_NORESERVE, -1, 0),
	      ENOMEM);
}

CASE(vm, map_count_has_a_limit)
{
	char *p = anon(4000 * PAGE);
	int splits = 0;

	PUT("/proc/sys/vm/max_map_count", "1000");
	while (splits < 2000 && !mprotect(p + 2 * splits * PAGE, PAGE, PROT_READ))
		splits++;
	EQ(errno, ENOMEM);
	WITHIN(splits, 480, 500);
	OK(munmap(p, 4000 * PAGE));
}

static volatile long *contested;

static void *count_up(void *unused)
{
	pin(1);
	for (;;)
		++*contested;
	return unused;
}

static void wait_for_write_access(int signal)
{
	(void)signal;
}

CASE(vm, other_cpus_see_a_protection_change)
{
	pthread_t writer;

	contested = (long *)filled(PAGE, 1);
	signal(SIGSEGV, wait_for_write_access);
	EQ(pthread_create(&writer, NULL, count_up, NULL), 0);
	for (int round = 0; round < 50; round++) {
		for (long seen = *contested; seen == *contested;)
			usleep(100);
		OK(mprotect((void *)contested, PAGE, PROT_READ));
		long frozen = *contested;

		usleep(2000);
		EQ(*contested, frozen);
		OK(mprotect((void *)contested, PAGE, RW));
	}
}

CASE(vm, processes_leave_nothing_behind)
{
	long before = 0;

	for (int round = 0; round < 320; round++) {
		if (round == 20)
			before = meminfo("AnonPages") + meminfo("PageTables");
		EQ(IN_CHILD(filled(MB, 1); execl("/bin/true", "true", NULL); _exit(1)), 0);
	}
	AT_MOST(meminfo("AnonPages") + meminfo("PageTables") - before, 256);
}

CASE(vm, fork_shares_pages_that_are_in_swap)
{
	char *p = filled(MB, 1);

	settle();
	OK(madvise(p, MB, MADV_PAGEOUT));
	EQ(present(p, MB), 0);
	EQ(IN_CHILD(CHECK(intact(p, MB, 1)); fill(p, MB, 2)), 0);
	CHECK(intact(p, MB, 1));
}

CASE(vm, a_page_that_was_read_first_starts_as_zeroes)
{
	char *p = anon(MB);

	OK(munmap(filled(2 * MB, 1), 2 * MB)); /* so that the free frames are not clean by chance */
	CHECK(zeroed(p, MB));
	for (long offset = 0; offset < MB; offset += PAGE)
		((volatile char *)p)[offset] = 0;
	CHECK(zeroed(p, MB));
}
