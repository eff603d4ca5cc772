/* mlock() and its relatives, on anonymous memory. */
#include "probe.h"

MACHINE(mlock, "")
MACHINE(mlock, "--append mlock=rmap")

CASE(mlock, populates_and_moves_pages_to_unevictable)
{
	long mlocked = meminfo("Mlocked"), unevictable = meminfo("Unevictable");
	long events = vmstat("unevictable_pgs_mlocked"), culled = vmstat("unevictable_pgs_culled");
	char *p = anon(2 * MB);

	fill(p, MB, 1);
	OK(mlock(p, 2 * MB));
	EQ(present(p, 2 * MB), PAGES(2 * MB));
	EQ(meminfo("Mlocked") - mlocked, KB(2 * MB));
	EQ(meminfo("Unevictable") - unevictable, KB(2 * MB));
	EQ(vmstat("unevictable_pgs_mlocked") - events, PAGES(2 * MB));
	EQ(vmstat("unevictable_pgs_culled") - culled, PAGES(2 * MB));
	EQ(status("VmLck"), KB(2 * MB));
	EQ(smaps(p, "Locked"), KB(2 * MB));
	CHECK(vm_flag(p, "lo"));
	CHECK(page_flag(p, KPF_MLOCKED) && page_flag(p, KPF_UNEVICTABLE) &&
	      !page_flag(p, KPF_ACTIVE));
}

CASE(mlock, munlock_rescues_to_the_inactive_list)
{
	char *p = filled(MB, 1);

	OK(mlock(p, MB));
	long munlocked = vmstat("unevictable_pgs_munlocked"),
	     rescued = vmstat("unevictable_pgs_rescued");

	OK(munlock(p, MB));
	EQ(vmstat("unevictable_pgs_munlocked") - munlocked, PAGES(MB));
	EQ(vmstat("unevictable_pgs_rescued") - rescued, PAGES(MB));
	EQ(status("VmLck"), 0);
	CHECK(page_flag(p, KPF_LRU) && !page_flag(p, KPF_UNEVICTABLE) && !page_flag(p, KPF_ACTIVE));
}

CASE(mlock, locks_do_not_nest)
{
	char *p = anon(MB);

	OK(munlock(p, MB));
	OK(mlock(p, MB));
	OK(mlock(p, MB));
	EQ(status("VmLck"), KB(MB));
	OK(munlock(p, MB));
	CHECK(!page_flag(p, KPF_MLOCKED));

	/* Nor does a change from one kind of lock to the other count twice. */
	char *twice = filled(MB, 1);

	OK(mlock2(twice, MB, MLOCK_ONFAULT));
	OK(mlock(twice, MB));
	OK(munlock(twice, MB));
	CHECK(!page_flag(twice, KPF_MLOCKED));
}

CASE(mlock, ranges_round_outwards)
{
	char *p = anon(4 * PAGE);

	OK(mlock(p, 0));
	EQ(status("VmLck"), 0);
	OK(mlock(p + 2 * PAGE - 1, 2));
	EQ(status("VmLck"), 8);
	EQ(present(p + PAGE, 2 * PAGE), 2);
}

CASE(mlock, splits_and_merges_vmas)
{
	char *p = filled(6 * PAGE, 1);

	OK(mlock(p + PAGE, PAGE));
	OK(mlock(p + 3 * PAGE, PAGE));
	EQ(count_vmas(p, 6 * PAGE), 5);
	OK(mlock(p + 2 * PAGE, PAGE));
	EQ(count_vmas(p, 6 * PAGE), 3);
	OK(munlock(p, 6 * PAGE));
	EQ(count_vmas(p, 6 * PAGE), 1);
}

CASE(mlock, onfault_locks_only_what_is_touched)
{
	long before = meminfo("Mlocked");
	char *p = anon(MB);

	fill(p, PAGE, 1);
	OK(mlock2(p, MB, MLOCK_ONFAULT));
	EQ(status("VmLck"), KB(MB));
	EQ(meminfo("Mlocked") - before, 4);
	CHECK(vm_flag(p, "lo") && vm_flag(p, "lf"));
	fill(p, 10 * PAGE, 1);
	EQ(meminfo("Mlocked") - before, 40);
	OK(mlock(p, MB));
	EQ(meminfo("Mlocked") - before, KB(MB));
	CHECK(!vm_flag(p, "lf"));
}

CASE(mlock, prot_none_is_locked_once_it_can_be_faulted)
{
	long before = meminfo("Mlocked");
	char *p = map(MB, PROT_NONE, ANON, -1);

	FAILS(mlock(p, MB), ENOMEM);
	CHECK(vm_flag(p, "lo"));
	EQ(meminfo("Mlocked"), before);
	OK(mprotect(p, MB, RW));
	EQ(meminfo("Mlocked") - before, KB(MB));
}

CASE(mlock, the_zero_page_is_not_counted)
{
	long before = meminfo("Mlocked");
	char *p = map(MB, PROT_READ, ANON, -1);

	OK(mlock(p, MB));
	EQ(present(p, MB), PAGES(MB));
	EQ(status("VmLck"), KB(MB));
	EQ(meminfo("Mlocked"), before);
}

CASE(mlock, bad_arguments_are_refused)
{
	char *p = anon(3 * PAGE);

	FAILS(syscall(SYS_mlock2, p, PAGE, 2), EINVAL);
	FAILS(mlock(p, -2 * PAGE), EINVAL);
	FAILS(mlockall(0), EINVAL);
	FAILS(mlockall(MCL_ONFAULT), EINVAL);
	FAILS(mlockall(8), EINVAL);
	OK(munmap(p + PAGE, PAGE));
	FAILS(mlock(p, 3 * PAGE), ENOMEM);
	FAILS(munlock(p, 3 * PAGE), ENOMEM);
	EQ(status("VmLck"), 0);
}

CASE(mlock, a_page_stays_locked_until_its_last_locker_lets_go)
{
	long before = meminfo("Mlocked");
	char *p = map(MB, RW, MAP_SHARED | MAP_ANONYMOUS, -1);

	fill(p, MB, 1);
	settle();
	pid_t first = HOLD(OK(mlock(p, MB))), second = HOLD(OK(mlock(p, MB / 2)));

	OK(mlock(p, MB));
	EQ(meminfo("Mlocked") - before, KB(MB));
	OK(munlock(p, MB));
	EQ(meminfo("Mlocked") - before, KB(MB));
	release(first);
	EQ(meminfo("Mlocked") - before, KB(MB / 2));
	release(second);
	EQ(meminfo("Mlocked"), before);
}

CASE(mlock, children_do_not_inherit_locks)
{
	char *p = anon(MB);

	OK(mlock(p, MB));
	OK(mlockall(MCL_FUTURE));
	EQ(IN_CHILD(anon(MB); EQ(status("VmLck"), 0); CHECK(!vm_flag(p, "lo"))), 0);
	CHECK(page_flag(p, KPF_MLOCKED));
}

CASE(mlock, cow_moves_the_lock_to_the_copy)
{
	long before = meminfo("Mlocked");
	char *p = filled(MB, 1);

	OK(mlock(p, MB));
	pid_t child = SPAWN(raise(SIGSTOP); CHECK(intact(p, MB, 1) && !page_flag(p, KPF_MLOCKED)));

	await_stop(child);
	fill(p, MB, 2);
	EQ(meminfo("Mlocked") - before, KB(MB));
	CHECK(page_flag(p, KPF_MLOCKED));
	release(child);
}

CASE(mlock, munmap_exit_and_exec_unlock)
{
	long before = meminfo("Mlocked"), cleared = vmstat("unevictable_pgs_cleared");
	char *p = anon(MB);

	OK(mlock(p, MB));
	OK(munmap(p + MB / 4, MB / 2));
	EQ(status("VmLck"), KB(MB / 2));
	EQ(meminfo("Mlocked") - before, KB(MB / 2));
	EQ(IN_CHILD(OK(mlockall(MCL_CURRENT)); raise(SIGKILL)), -SIGKILL);
	EQ(IN_CHILD(OK(mlockall(MCL_CURRENT | MCL_FUTURE));
		    execl("/bin/grep", "grep", "-q", "VmLck:[[:space:]]*0 kB", "/proc/self/status",
			  NULL);
		    _exit(9)),
	   0);
	EQ(meminfo("Mlocked") - before, KB(MB / 2));
	EQ(vmstat("unevictable_pgs_cleared"), cleared);
}

CASE(mlock, map_locked)
{
	long before = meminfo("Mlocked");
	char *p = map(MB, RW, ANON | MAP_LOCKED, -1);

	EQ(meminfo("Mlocked") - before, KB(MB));
	CHECK(vm_flag(p, "lo"));
	EQ(mmap(p, MB / 2, RW, ANON | MAP_FIXED, -1, 0), p);
	EQ(status("VmLck"), KB(MB / 2));
}

CASE(mlock, mlockall_current_leaves_the_future_alone)
{
	char *old = anon(MB);

	OK(mlockall(MCL_CURRENT));
	char *new = anon(MB);

	EQ(smaps(old, "Locked"), KB(MB));
	CHECK(!vm_flag(new, "lo"));
	OK(munlockall());
	EQ(status("VmLck"), 0);
}

CASE(mlock, mlockall_future_covers_mmap_and_brk)
{
	char *old = anon(MB), *heap = (char *)((syscall(SYS_brk, 0) + PAGE - 1) & -PAGE);

	OK(mlockall(MCL_FUTURE));
	CHECK(!vm_flag(old, "lo"));
	EQ(smaps(anon(MB), "Locked"), KB(MB));
	EQ(syscall(SYS_brk, heap + MB), heap + MB);
	EQ(smaps(heap, "Locked"), KB(MB));
	OK(mlockall(MCL_FUTURE | MCL_ONFAULT));
	EQ(present(anon(MB), MB), 0);
	EQ(status("VmLck"), KB(3 * MB));
	OK(munlockall());
	CHECK(!vm_flag(anon(MB), "lo"));
}

static __attribute__((noinline)) void use_stack(long locked)
{
	volatile char deep[MB];

	for (long at = MB - 1; at > 0; at -= PAGE)
		deep[at] = 1;
	CHECK(page_flag((char *)&deep[PAGE], KPF_MLOCKED));
	AT_LEAST(status("VmLck") - locked, KB(MB) - 256);
}

CASE(mlock, a_locked_stack_stays_locked_as_it_grows)
{
	OK(mlockall(MCL_CURRENT));
	use_stack(status("VmLck"));
}

CASE(mlock, mremap_carries_the_lock)
{
	long before = meminfo("Mlocked");
	char *p = map(MB, RW, ANON | MAP_LOCKED, -1), *to = anon(3 * MB);

	EQ(mremap(p, MB, 3 * MB, MREMAP_MAYMOVE | MREMAP_FIXED, to), to);
	EQ(status("VmLck"), KB(3 * MB));
	EQ(meminfo("Mlocked") - before, KB(3 * MB));
	EQ(mremap(to, 3 * MB, 2 * MB, 0), to);
	EQ(status("VmLck"), KB(2 * MB));
	EQ(meminfo("Mlocked") - before, KB(2 * MB));
}

CASE(mlock, the_limit_binds_ordinary_users)
{
	char *p = anon(2 * MB);

	EQ(IN_CHILD(drop_privilege(0); FAILS(mlock(p, PAGE), EPERM)), 0);
	drop_privilege(MB);
	FAILS(mlock(p, MB + PAGE), ENOMEM);
	FAILS(mlockall(MCL_CURRENT), ENOMEM);
	OK(mlock(p, MB / 2));
	OK(mlock(p, MB));
	FAILS(mlock(p + MB, PAGE), ENOMEM);
	FAILS(mmap(NULL, PAGE, RW, ANON | MAP_LOCKED, -1, 0), EAGAIN);
	FAILS(mremap(p, MB, MB + PAGE, MREMAP_MAYMOVE), EAGAIN);
	EQ(status("VmLck"), KB(MB));
}

CASE(mlock, root_is_not_bound_by_the_limit)
{
	OK(setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){ 0, 0 }));
	OK(mlock(anon(MB), MB));
	EQ(status("VmLck"), KB(MB));
}

static void lock_at_random(char *p, long length, unsigned seed)
{
	for (int round = 0; round < 1500; round++) {
		long first = rand_r(&seed) % PAGES(length),
		     count = 1 + rand_r(&seed) % (PAGES(length) - first);

		OK((rand_r(&seed) & 1 ? mlock : munlock)(p + first * PAGE, count * PAGE));
	}
}

CASE(mlock, racing_lockers_strand_nothing)
{
	long before = meminfo("Unevictable");
	char *p = map(MB, RW, MAP_SHARED | MAP_ANONYMOUS, -1);
	pid_t lockers[4];

	fill(p, MB, 1);
	for (int n = 0; n < 4; n++)
		lockers[n] = SPAWN(pin(n % 2); lock_at_random(p, MB, n));
	for (int n = 0; n < 4; n++)
		EQ(reap(lockers[n]), 0);
	CHECK(intact(p, MB, 1));
	OK(munmap(p, MB));
	EQ(meminfo("Unevictable"), before);
}

CASE(mlock, swapped_pages_are_locked_as_they_return)
{
	char *p = filled(MB, 1);
	long before = meminfo("Mlocked");

	OK(madvise(p, MB, MADV_PAGEOUT));
	EQ(present(p, MB), 0);
	OK(mlock2(p, MB, MLOCK_ONFAULT));
	CHECK(intact(p, MB, 1));
	EQ(meminfo("Mlocked") - before, KB(MB));
}
