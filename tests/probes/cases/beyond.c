/*
 * Where Tenure must do better than Linux 6.12.121.
 * These are the only cases that fail with --on linux. Two NUMA nodes.
 */
#include "probe.h"

MACHINE(beyond, "--nodes 2")

CASE(beyond, a_migrated_huge_page_is_still_mlocked)
{
	long before = meminfo("Mlocked");
	char *p = huge(HUGE);

	fill(p, HUGE, 1);
	OK(mlock(p, HUGE));
	EQ(move_to_node(p, HUGE, 1 - node_of(p)), 0);
	EQ(meminfo("Mlocked") - before, KB(HUGE));
}

CASE(beyond, counters_are_exact_without_settling)
{
	long before = meminfo("Mlocked");
	char *p = filled(3 * PAGE, 1);

	OK(mlock(p, 3 * PAGE));
	EQ(field("/proc/meminfo", "Mlocked") - before, 12);
}

CASE(beyond, compaction_makes_room_for_huge_pages)
{
	long length = ram() * 8 / 10 & -MB;
	char *p = filled(length, 1), *wanted = huge(ram() * 4 / 10 & -HUGE);
	long successes = vmstat("compact_success");

	for (long at = 0; at < length; at += 8 * PAGE)
		OK(madvise(p + at + PAGE, 7 * PAGE, MADV_DONTNEED));
	fill(wanted, ram() * 4 / 10 & -HUGE, 1);
	AT_LEAST(smaps(wanted, "AnonHugePages"), KB(ram() * 3 / 10));
	AT_LEAST(vmstat("compact_success") - successes, 1);
	for (long at = 0; at < length; at += 8 * PAGE)
		CHECK(intact(p + at, PAGE, 1 + PAGES(at)));
}

CASE(beyond, pageout_writes_dirty_file_pages_and_drops_them)
{
	char *p = map(MB, RW, MAP_SHARED, scratch_file("/mnt", MB, 1));

	fill(p, MB, 2);
	settle();
	OK(madvise(p, MB, MADV_PAGEOUT));
	EVENTUALLY(2, cached(p, MB) == 0);
	CHECK(intact(p, MB, 2));
}
