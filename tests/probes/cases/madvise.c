/* madvise(). The first three cases are the smaps tables of
 * reference/madvise-cold-pageout-free.ja.md. */
#include "probe.h"

static char *one_touched_page(void)
{
	char *p = mmap((void *)0x700000000000, 2 * MB, RW, ANON | MAP_FIXED_NOREPLACE, -1, 0);

	EQ(p, 0x700000000000);
	fill(p, PAGE, 1);
	return p;
}

#define ROW(p, rss, clean, dirty, referenced, swap)                                      \
	(EQ(smaps(p, "Size"), 2048), EQ(smaps(p, "Rss"), rss), EQ(smaps(p, "Pss"), rss), \
	 EQ(smaps(p, "Anonymous"), rss), EQ(smaps(p, "Private_Clean"), clean),           \
	 EQ(smaps(p, "Private_Dirty"), dirty), EQ(smaps(p, "Referenced"), referenced),   \
	 EQ(smaps(p, "Swap"), swap), EQ(smaps(p, "SwapPss"), swap))

CASE(madvise, cold_table)
{
	char *p = one_touched_page();

	ROW(p, 4, 0, 4, 4, 0);
	OK(madvise(p, 2 * MB, MADV_COLD));
	ROW(p, 4, 0, 4, 0, 0);
	CHECK(!page_flag(p, KPF_ACTIVE));
	CHECK(intact(p, PAGE, 1));
	ROW(p, 4, 0, 4, 4, 0);
}

CASE(madvise, pageout_table)
{
	char *p = one_touched_page();

	ROW(p, 4, 0, 4, 4, 0);
	OK(madvise(p, 2 * MB, MADV_PAGEOUT));
	ROW(p, 0, 0, 0, 0, 4);
	CHECK(intact(p, PAGE, 1));
	ROW(p, 4, 4, 0, 4, 0);
}

CASE(madvise, free_table)
{
	char *p = one_touched_page();

	ROW(p, 4, 0, 4, 4, 0);
	OK(madvise(p, 2 * MB, MADV_FREE));
	ROW(p, 4, 4, 0, 0, 0);
	EQ(smaps(p, "LazyFree"),
	   4); /* the article saw 0, most likely with its page still in a per-CPU batch */
	CHECK(!page_flag(p, KPF_SWAPBACKED));
	CHECK(intact(p, PAGE, 1));
	ROW(p, 4, 4, 0, 4, 0);
}

CASE(madvise, freed_pages_are_dropped_unless_written_again)
{
	char *p = filled(16 * MB, 1);
	long inactive_file = meminfo("Inactive(file)"), dropped = vmstat("pglazyfreed");

	OK(madvise(p, 16 * MB, MADV_FREE));
	AT_LEAST(meminfo("Inactive(file)") - inactive_file, KB(15 * MB));
	fill(p, 4 * MB, 2);
	pressure();
	WITHIN(vmstat("pglazyfreed") - dropped, PAGES(10 * MB), PAGES(12 * MB));
	AT_MOST(smaps(p, "Swap"), KB(4 * MB));
	CHECK(intact(p, 4 * MB, 2));
	for (long at = 4 * MB; at < 16 * MB; at += PAGE)
		CHECK(zeroed(p + at, PAGE) || intact(p + at, PAGE, 1 + PAGES(at)));
}

CASE(madvise, rewritten_free_pages_survive_fork)
{
	char *p = filled(MB, 1);

	OK(madvise(p, MB, MADV_FREE));
	fill(p, MB, 2);
	pid_t child = SPAWN(raise(SIGSTOP); pressure(); CHECK(intact(p, MB, 2)));

	await_stop(child);
	OK(munmap(p, MB));
	release(child);
}

CASE(madvise, dontneed_discards_private_and_keeps_shared)
{
	int fd = scratch_file("/mnt", MB, 1);
	char *private = filled(MB, 1), *copy = map(MB, RW, MAP_PRIVATE, fd),
	     *shared = map(MB, RW, MAP_SHARED, fd);

	fill(copy, MB, 2);
	fill(shared, MB, 3);
	OK(madvise(private, MB, MADV_DONTNEED));
	OK(madvise(copy, MB, MADV_DONTNEED));
	OK(madvise(shared, MB, MADV_DONTNEED));
	EQ(smaps(private, "Rss") + smaps(copy, "Rss") + smaps(shared, "Rss"), 0);
	CHECK(zeroed(private, MB) && intact(copy, MB, 3) && intact(shared, MB, 3));
}

CASE(madvise, locked_ranges_refuse_advice)
{
	long before = meminfo("Mlocked");
	char *p = filled(MB, 1);

	OK(mlock(p, MB));
	FAILS(madvise(p, MB, MADV_DONTNEED), EINVAL);
	FAILS(madvise(p, MB, MADV_FREE), EINVAL);
	FAILS(madvise(p, MB, MADV_COLD), EINVAL);
	FAILS(madvise(p, MB, MADV_PAGEOUT), EINVAL);
	CHECK(intact(p, MB, 1));
	OK(madvise(p, MB, DONTNEED_LOCKED));
	EQ(meminfo("Mlocked"), before);
	CHECK(zeroed(p, MB) && vm_flag(p, "lo"));
}

CASE(madvise, pageout_drops_clean_file_pages)
{
	char *p = map(4 * MB, PROT_READ, MAP_SHARED, scratch_file("/mnt", 4 * MB, 1));
	long out = vmstat("pswpout");

	CHECK(intact(p, 4 * MB, 1));
	OK(madvise(p, 4 * MB, MADV_PAGEOUT));
	EQ(cached(p, 4 * MB), 0);
	EQ(vmstat("pswpout"), out);
	CHECK(intact(p, 4 * MB, 1));
}

CASE(madvise, pageout_leaves_shared_pages_alone)
{
	char *p = filled(MB, 1);

	EQ(IN_CHILD(OK(madvise(p, MB, MADV_PAGEOUT))), 0);
	EQ(present(p, MB), PAGES(MB));
}

CASE(madvise, pageout_without_swap_keeps_the_data)
{
	char *p = filled(MB, 1);

	OK(swapoff(swap_device()));
	OK(madvise(p, MB, MADV_PAGEOUT));
	EQ(present(p, MB), PAGES(MB));
	CHECK(intact(p, MB, 1));
}

CASE(madvise, wipeonfork_and_keeponfork)
{
	char *p = filled(2 * PAGE, 1);

	OK(madvise(p, PAGE, MADV_WIPEONFORK));
	EQ(IN_CHILD(CHECK(zeroed(p, PAGE) && intact(p + PAGE, PAGE, 2) && vm_flag(p, "wf"))), 0);
	OK(madvise(p, PAGE, MADV_KEEPONFORK));
	EQ(IN_CHILD(CHECK(intact(p, 2 * PAGE, 1))), 0);
	FAILS(madvise(map(PAGE, RW, MAP_SHARED | MAP_ANONYMOUS, -1), PAGE, MADV_WIPEONFORK),
	      EINVAL);
}

CASE(madvise, dontfork_and_dofork)
{
	char *p = filled(PAGE, 1);

	OK(madvise(p, PAGE, MADV_DONTFORK));
	EQ(IN_CHILD(peek(p)), -SIGSEGV);
	OK(madvise(p, PAGE, MADV_DOFORK));
	EQ(IN_CHILD(CHECK(intact(p, PAGE, 1))), 0);
}

CASE(madvise, populate_willneed_and_remove)
{
	char *p = anon(MB), *shared = map(MB, RW, MAP_SHARED | MAP_ANONYMOUS, -1);
	char *file = map(MB, PROT_READ, MAP_SHARED, scratch_file("/mnt", MB, 1));

	OK(madvise(p, MB, POPULATE_WRITE));
	EQ(smaps(p, "Rss"), KB(MB));
	fill(shared, MB, 1);
	OK(madvise(shared, MB, MADV_REMOVE));
	CHECK(zeroed(shared, MB));
	settle();
	PUT("/proc/sys/vm/drop_caches", "1");
	EQ(cached(file, MB), 0);
	OK(madvise(file, MB, MADV_WILLNEED));
	EVENTUALLY(5, cached(file, MB) == PAGES(MB));
}

CASE(madvise, bad_arguments_are_refused)
{
	char *p = filled(3 * PAGE, 1);

	FAILS(madvise(p, PAGE, -1), EINVAL);
	FAILS(madvise(p + 1, PAGE, MADV_COLD), EINVAL);
	FAILS(madvise(map(PAGE, RW, MAP_SHARED | MAP_ANONYMOUS, -1), PAGE, MADV_FREE), EINVAL);
	FAILS(madvise(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, open("/dev/mem", O_RDONLY), 0xa0000),
		      PAGE, MADV_DONTNEED),
	      EINVAL);
	OK(munmap(p + PAGE, PAGE));
	FAILS(madvise(p, 3 * PAGE, MADV_DONTNEED), ENOMEM);
	CHECK(zeroed(p, PAGE) && zeroed(p + 2 * PAGE, PAGE));
}
