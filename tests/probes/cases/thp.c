/* Transparent huge pages: PMD mappings, PMD splits, page splits, and mlock() on part of one. */
#include "probe.h"

MACHINE(thp, "")
MACHINE(thp, "--append mlock=rmap")

static char *filled_huge(long length)
{
	char *p = huge(length);

	fill(p, length, 1);
	EQ(smaps(p, "AnonHugePages"), KB(length));
	return p;
}

CASE(thp, one_fault_maps_two_megabytes)
{
	long allocated = vmstat("thp_fault_alloc"), before = meminfo("AnonHugePages");
	char *p = huge(2 * HUGE);

	p[5] = 1;
	EQ(vmstat("thp_fault_alloc") - allocated, 1);
	EQ(meminfo("AnonHugePages") - before, KB(HUGE));
	EQ(pfn(p) % 512, 0);
	EQ(pfn(p + HUGE - 1), pfn(p) + 511);
	CHECK(page_flag(p, KPF_THP) && zeroed(p + 8, HUGE - 8));
	EQ(smaps(p, "Rss"), KB(HUGE));
}

CASE(thp, policy_is_always_madvise_or_never)
{
	char *advised = huge(HUGE), *refused = huge(HUGE), *plain = anon(4 * HUGE);

	PUT(THP_DIR "enabled", "never");
	advised[0] = 1;
	EQ(smaps(advised, "Rss"), 4);
	PUT(THP_DIR "enabled", "always");
	CHECK(!strcmp(slurp(THP_DIR "enabled"), "[always] madvise never\n"));
	OK(madvise(refused, HUGE, MADV_NOHUGEPAGE));
	refused[0] = plain[2 * HUGE] = 1;
	EQ(smaps(refused, "Rss"), 4);
	EQ(smaps(plain, "AnonHugePages"), KB(HUGE));
	FAILS(try_put(THP_DIR "enabled", "sometimes"), EINVAL);
}

CASE(thp, mprotect_splits_the_pmd_and_not_the_page)
{
	char *p = filled_huge(HUGE);
	long pmds = vmstat("thp_split_pmd"), pages = vmstat("thp_split_page"), frame = pfn(p);

	OK(mprotect(p + PAGE, PAGE, PROT_READ));
	EQ(vmstat("thp_split_pmd") - pmds, 1);
	EQ(vmstat("thp_split_page"), pages);
	EQ(smaps(p + MB, "AnonHugePages"), 0);
	EQ(pfn(p + MB), frame + 256);
	CHECK(page_flag(p, KPF_THP) && intact(p, HUGE, 1));
	EQ(IN_CHILD(p[PAGE] = 1), -SIGSEGV);
}

CASE(thp, partial_munmap_defers_the_split_to_reclaim)
{
	char *p = filled_huge(HUGE);
	long deferred = vmstat("thp_deferred_split_page"), pages = vmstat("thp_split_page");

	OK(munmap(p + MB, MB));
	EQ(vmstat("thp_deferred_split_page") - deferred, 1);
	EQ(vmstat("thp_split_page"), pages);
	pressure();
	AT_LEAST(vmstat("thp_split_page") - pages, 1);
	CHECK(intact(p, MB, 1));
}

CASE(thp, a_wholly_locked_huge_page_is_unevictable)
{
	long before = meminfo("Mlocked");
	char *p = filled_huge(4 * HUGE);

	OK(mlock(p, 4 * HUGE));
	EQ(meminfo("Mlocked") - before, KB(4 * HUGE));
	pressure();
	EQ(smaps(p, "AnonHugePages"), KB(4 * HUGE));
	OK(munlock(p, 4 * HUGE));
	EQ(meminfo("Mlocked"), before);
}

CASE(thp, a_partly_locked_huge_page_stays_evictable)
{
	long mlocked = meminfo("Mlocked"), unevictable = meminfo("Unevictable");
	char *p = filled_huge(HUGE);
	long pmds = vmstat("thp_split_pmd"), pages = vmstat("thp_split_page");

	OK(mlock(p, HUGE / 4));
	EQ(vmstat("thp_split_pmd") - pmds, 1);
	EQ(vmstat("thp_split_page"), pages);
	EQ(status("VmLck"), KB(HUGE / 4));
	EQ(meminfo("Mlocked"), mlocked);
	EQ(meminfo("Unevictable"), unevictable);
}

CASE(thp, pressure_splits_it_and_keeps_the_locked_part)
{
	long before = meminfo("Mlocked"), pages = vmstat("thp_split_page");
	char *p = filled_huge(HUGE);

	OK(mlock2(p, HUGE / 4, MLOCK_ONFAULT));
	for (int round = 0; round < 4 && present(p + HUGE / 4, HUGE * 3 / 4); round++)
		pressure();
	AT_LEAST(vmstat("thp_split_page") - pages, 1);
	EQ(present(p + HUGE / 4, HUGE * 3 / 4), 0);
	EQ(present(p, HUGE / 4), PAGES(HUGE / 4));
	EQ(meminfo("Mlocked") - before, KB(HUGE / 4));
	CHECK(intact(p, HUGE, 1));
}

CASE(thp, only_the_border_of_a_lock_is_split)
{
	long before = meminfo("Mlocked");
	char *p = filled_huge(3 * HUGE);

	OK(mlock(p + MB, 2 * HUGE));
	EQ(smaps(p + MB, "AnonHugePages"), KB(HUGE));
	EQ(meminfo("Mlocked") - before, KB(HUGE));
}

CASE(thp, fork_shares_then_splits)
{
	char *p = filled_huge(HUGE);
	long frame = pfn(p);

	EQ(IN_CHILD(EQ(smaps(p, "AnonHugePages"), KB(HUGE)); fill(p, PAGE, 9);
		    CHECK(pfn(p) != frame); EQ(pfn(p + PAGE), frame + 1);
		    CHECK(intact(p + PAGE, HUGE - PAGE, 2))),
	   0);
	CHECK(intact(p, HUGE, 1));
	fill(p, HUGE, 3);
	EQ(smaps(p, "AnonHugePages"), KB(HUGE));
}

CASE(thp, huge_pages_go_to_swap_and_come_back)
{
	long length = ram() * 3 / 2 & -HUGE;
	char *p = huge(length);

	fill(p, length, 1);
	CHECK(intact(p, length, 1));
}

CASE(thp, advice_on_part_of_a_huge_page)
{
	char *p = filled_huge(2 * HUGE);

	OK(madvise(p, MB, MADV_DONTNEED));
	OK(madvise(p + HUGE, MB, MADV_PAGEOUT));
	EQ(smaps(p, "Rss"), KB(2 * MB));
	EQ(smaps(p, "Swap"), KB(MB));
	CHECK(zeroed(p, MB) && intact(p + MB, 3 * MB, 1 + PAGES(MB)));
}

CASE(thp, mremap_keeps_aligned_pmds_and_splits_the_rest)
{
	char *p = filled_huge(2 * HUGE), *aligned = huge(2 * HUGE), *askew = huge(3 * HUGE) + PAGE;

	EQ(mremap(p, 2 * HUGE, 2 * HUGE, MREMAP_MAYMOVE | MREMAP_FIXED, aligned), aligned);
	EQ(smaps(aligned, "AnonHugePages"), KB(2 * HUGE));
	EQ(mremap(aligned, 2 * HUGE, 2 * HUGE, MREMAP_MAYMOVE | MREMAP_FIXED, askew), askew);
	EQ(smaps(askew, "AnonHugePages"), 0);
	CHECK(intact(askew, 2 * HUGE, 1));
}

static char *small_pages_that_could_be_huge(void)
{
	char *p = huge(2 * HUGE);

	OK(madvise(p, 2 * HUGE, MADV_NOHUGEPAGE));
	fill(p, 2 * HUGE, 1);
	OK(madvise(p, 2 * HUGE, MADV_HUGEPAGE));
	return p;
}

CASE(thp, collapse_on_request_keeps_the_lock)
{
	long before = meminfo("Mlocked");
	char *p = small_pages_that_could_be_huge();

	OK(mlock(p, 2 * HUGE));
	OK(madvise(p, 2 * HUGE, COLLAPSE));
	EQ(smaps(p, "AnonHugePages"), KB(2 * HUGE));
	EQ(meminfo("Mlocked") - before, KB(2 * HUGE));
	CHECK(intact(p, 2 * HUGE, 1));
}

CASE(thp, khugepaged_collapses_in_the_background)
{
	char *p = small_pages_that_could_be_huge();

	PUT(THP_DIR "khugepaged/scan_sleep_millisecs", "10");
	EVENTUALLY(30, smaps(p, "AnonHugePages") == KB(2 * HUGE));
	CHECK(intact(p, 2 * HUGE, 1));
}
