/* How reclaim divides its work between anonymous and file pages, seen from outside. */
#include "probe.h"

static void read_through(int fd, long length)
{
	static char buffer[64 * 1024];

	for (long at = 0; at < length; at += sizeof(buffer))
		EQ(pread(fd, buffer, sizeof(buffer), at), sizeof(buffer));
}

CASE(balance, swappiness_is_a_checked_tunable)
{
	EQ(atol(slurp("/proc/sys/vm/swappiness")), 60);
	PUT("/proc/sys/vm/swappiness", "100\n");
	FAILS(try_put("/proc/sys/vm/swappiness", "201"), EINVAL);
	FAILS(try_put("/proc/sys/vm/swappiness", "-1"), EINVAL);
	FAILS(try_put("/proc/sys/vm/swappiness", "lots"), EINVAL);
	EQ(atol(slurp("/proc/sys/vm/swappiness")), 100);
}

CASE(balance, streaming_a_file_does_not_swap)
{
	long length = ram() * 3 / 2 & -MB;
	int fd = scratch_file("/mnt", length, 1);
	char *p = filled(32 * MB, 1);

	read_through(fd, length);
	AT_MOST(smaps(p, "Swap"), KB(2 * MB));
}

CASE(balance, a_file_in_use_outlives_a_stream)
{
	long length = ram() * 3 / 2 & -MB;
	int stream = scratch_file("/mnt", length, 1), hot = scratch_file("/mnt", 16 * MB, 1);
	long active = meminfo("Active(file)");

	for (int pass = 0; pass < 3; pass++)
		read_through(hot, 16 * MB);
	AT_LEAST(meminfo("Active(file)") - active, KB(14 * MB));
	read_through(stream, length);
	AT_LEAST(cached(map(16 * MB, PROT_READ, MAP_SHARED, hot), 16 * MB), PAGES(14 * MB));
}

CASE(balance, without_swap_anonymous_pages_are_not_scanned)
{
	OK(swapoff(swap_device()));
	long anon_scans = vmstat("pgscan_anon"), file_steals = vmstat("pgsteal_file");

	scratch_file("/mnt", ram() / 2 & -MB, 1);
	filled(ram() * 2 / 3, 1);
	EQ(vmstat("pgscan_anon"), anon_scans);
	AT_LEAST(vmstat("pgsteal_file") - file_steals, PAGES(ram() / 8));
}

CASE(balance, swappiness_zero_still_swaps_to_avoid_oom)
{
	long out = vmstat("pswpout");

	PUT("/proc/sys/vm/swappiness", "0");
	pressure();
	AT_LEAST(vmstat("pswpout") - out, PAGES(ram() / 2));
}

/* Half of RAM is idle anonymous memory, a third an active file; then a third more is needed. */
static long swapped_at(const char *swappiness)
{
	long out = vmstat("pswpout"), third = ram() / 3 & -MB;

	PUT("/proc/sys/vm/swappiness", swappiness);
	EQ(IN_CHILD(int fd = scratch_file("/mnt", third, 1);
		    for (int pass = 0; pass < 3; pass++) read_through(fd, third);
		    OK(madvise(filled(ram() / 2, 1), ram() / 2, MADV_COLD)); filled(third, 1)),
	   0);
	return vmstat("pswpout") - out;
}

CASE(balance, higher_swappiness_swaps_more)
{
	long reluctant = swapped_at("0"), eager = swapped_at("100");

	AT_MOST(reluctant, PAGES(2 * MB));
	AT_LEAST(eager, reluctant + PAGES(4 * MB));
}

CASE(balance, refaults_are_noticed)
{
	long length = ram() * 5 / 4 & -MB;
	int fd = scratch_file("/mnt", length, 1);
	long before = vmstat("workingset_refault_file");

	read_through(fd, length);
	AT_LEAST(vmstat("workingset_refault_file") - before, PAGES(length - ram()));
}
