/* The page-table walker at the borders of tables, and mincore() as its simplest user. */
#include "probe.h"

#define GB (1024 * MB)

CASE(walk, a_range_may_start_and_end_anywhere)
{
	/* At a multiple of 512 GiB a table ends at every level. */
	char *border = (char *)(64 * 512 * GB), *start = border - 4 * MB;

	EQ(mmap(start, 8 * MB, RW, ANON | MAP_FIXED_NOREPLACE, -1, 0), start);
	fill(start, 8 * MB, 1);
	OK(munmap(border - HUGE - 3 * PAGE, HUGE + 8 * PAGE));
	EQ(smaps(start, "Rss"), KB(HUGE - 3 * PAGE));
	EQ(smaps(border + 5 * PAGE, "Rss"), KB(4 * MB - 5 * PAGE));
	CHECK(intact(start, HUGE - 3 * PAGE, 1));
	CHECK(intact(border + 5 * PAGE, 4 * MB - 5 * PAGE, 1 + PAGES(4 * MB) + 5));
}

CASE(walk, mincore_reports_what_was_touched)
{
	static unsigned char resident[PAGES(6 * MB)];
	char *p = anon(6 * MB);

	for (long page = 0; page < PAGES(6 * MB); page += 7)
		fill(p + page * PAGE, PAGE, 1);
	OK(mincore(p + PAGE, 6 * MB - PAGE, resident + 1));
	for (long page = 1; page < PAGES(6 * MB); page++)
		EQ(resident[page], page % 7 == 0);
}

CASE(walk, mincore_sees_huge_and_swapped_pages)
{
	char *large = huge(3 * HUGE), *small = filled(MB, 1);

	fill(large + HUGE, PAGE, 1);
	EQ(cached(large + PAGE, 3 * HUGE - PAGE), PAGES(HUGE));
	EQ(cached(large + HUGE + PAGE, 3 * PAGE), 3);
	OK(madvise(small, MB, MADV_PAGEOUT));
	pressure();
	EQ(cached(small, MB), 0);
}
