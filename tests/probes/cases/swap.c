/* kswapd, direct reclaim, the reverse map, swap and the OOM killer. */
#include "probe.h"

MACHINE(swap, "")
MACHINE(swap, "--append mlock=rmap")

static long scanned(void)
{
	return vmstat("pgscan_kswapd") + vmstat("pgscan_direct");
}

CASE(swap, a_process_can_outgrow_ram)
{
	long length = ram() * 3 / 2, out = vmstat("pswpout"), in = vmstat("pswpin");
	long by_kswapd = vmstat("pgsteal_kswapd");
	char *p = filled(length, 1);

	AT_LEAST(status("VmSwap"), KB(length - ram()));
	CHECK(intact(p, length, 1));
	AT_LEAST(vmstat("pswpout") - out, PAGES(length - ram()));
	AT_LEAST(vmstat("pswpin") - in, PAGES(length - ram()));
	AT_LEAST(vmstat("pgsteal_kswapd") - by_kswapd, 1000);
}

CASE(swap, locked_memory_stays_while_its_neighbour_goes)
{
	char *p = filled(32 * MB, 1), *locked = p + 16 * MB;

	OK(mlock(locked, 16 * MB));
	pressure();
	AT_LEAST(smaps(p, "Swap"), KB(8 * MB));
	EQ(present(locked, 16 * MB), PAGES(16 * MB));
	EQ(smaps(locked, "Swap"), 0);
	CHECK(intact(p, 32 * MB, 1));
}

CASE(swap, unlocked_memory_can_go_again)
{
	char *p = filled(16 * MB, 1);

	OK(mlock2(p, 16 * MB, MLOCK_ONFAULT)); /* plain mlock() would count as a second use */
	OK(munlock(p, 16 * MB));
	pressure();
	AT_LEAST(smaps(p, "Swap"), KB(8 * MB));
	OK(mlock(p, 16 * MB));
	EQ(smaps(p, "Swap"), 0);
	EQ(smaps(p, "Locked"), KB(16 * MB));
	CHECK(intact(p, 16 * MB, 1));
}

CASE(swap, reclaim_never_looks_at_locked_pages)
{
	long length = ram() * 6 / 10 & -MB;

	OK(mlock(anon(length), length));
	long before = scanned(), culled = vmstat("unevictable_pgs_culled"), out = vmstat("pswpout");

	EQ(IN_CHILD(filled(ram(), 1)), 0);
	AT_MOST(vmstat("unevictable_pgs_culled") - culled, 64);
	AT_MOST(scanned() - before, 6 * (vmstat("pswpout") - out));
}

CASE(swap, rmap_finds_every_process_that_shares_a_page)
{
	char *p = filled(16 * MB, 1);
	pid_t sharers[4];

	for (int n = 0; n < 4; n++) {
		sharers[n] =
			SPAWN(raise(SIGSTOP); CHECK(intact(p, 16 * MB, 1)); fill(p, 16 * MB, 9));
		await_stop(sharers[n]);
	}
	pressure();
	long swapped = smaps(p, "Swap");

	AT_LEAST(swapped, KB(8 * MB));
	WITHIN(smaps(p, "SwapPss"), swapped / 5 - 8, swapped / 5 + 8);
	for (int n = 0; n < 4; n++)
		release(sharers[n]);
	CHECK(intact(p, 16 * MB, 1));
}

CASE(swap, one_locker_protects_a_page_for_all)
{
	char *p = map(16 * MB, RW, MAP_SHARED | MAP_ANONYMOUS, -1);

	fill(p, 16 * MB, 1);
	pid_t locker = HOLD(OK(mlock(p, 8 * MB)));

	pressure();
	EQ(cached(p, 8 * MB), PAGES(8 * MB));
	AT_MOST(cached(p + 8 * MB, 8 * MB), PAGES(4 * MB));
	release(locker);
	CHECK(intact(p, 16 * MB, 1));
}

CASE(swap, a_working_set_outlives_a_stream)
{
	long length = ram() * 3 / 2;
	char *hot = filled(8 * MB, 1), *stream = anon(length);
	long missing = 0;

	for (long at = 0; at + MB <= length; at += MB) {
		fill(stream + at, MB, 1);
		missing += PAGES(8 * MB) - present(hot, 8 * MB);
		CHECK(intact(hot, 8 * MB, 1));
	}
	AT_MOST(missing, PAGES(8 * MB));
}

CASE(swap, slots_are_freed_with_their_owner)
{
	pressure();
	long before = meminfo("SwapFree");

	pressure();
	EVENTUALLY(5, meminfo("SwapFree") >= before - KB(4 * MB));
}

CASE(swap, system_calls_fault_in_swapped_buffers)
{
	char *from = filled(4 * MB, 1), *to = filled(4 * MB, 50);
	int fd = scratch_file("/tmp", 0, 0);

	pressure();
	AT_LEAST(smaps(from, "Swap"), KB(MB));
	EQ(pwrite(fd, from, 4 * MB, 0), 4 * MB);
	EQ(pread(fd, to, 4 * MB, 0), 4 * MB);
	CHECK(intact(to, 4 * MB, 1));
}

CASE(swap, swapoff_brings_everything_back)
{
	char *p = filled(16 * MB, 1), *shared = map(8 * MB, RW, MAP_SHARED | MAP_ANONYMOUS, -1);

	fill(shared, 8 * MB, 2);
	pressure();
	AT_LEAST(smaps(p, "Swap"), KB(8 * MB));
	OK(swapoff(swap_device()));
	EQ(meminfo("SwapTotal"), 0);
	EQ(smaps(p, "Rss"), KB(16 * MB));
	CHECK(intact(p, 16 * MB, 1) && intact(shared, 8 * MB, 2));
}

CASE(swap, two_cpus_thrash_without_losing_a_byte)
{
	long length = ram() * 2 / 3 & -MB;
	pid_t hogs[2];

	for (int n = 0; n < 2; n++)
		hogs[n] = SPAWN(pin(n); char *p = filled(length, n); CHECK(intact(p, length, n));
				fill(p, length, n + 9); CHECK(intact(p, length, n + 9)));
	EQ(reap(hogs[0]), 0);
	EQ(reap(hogs[1]), 0);
}

CASE(swap, the_oom_killer_takes_the_hog_and_kswapd_rests)
{
	long kills = vmstat("oom_kill");
	char *mine = filled(4 * MB, 1);

	OK(swapoff(swap_device()));
	EQ(IN_CHILD(for (;;) filled(8 * MB, 1)), -SIGKILL);
	EQ(vmstat("oom_kill") - kills, 1);
	CHECK(intact(mine, 4 * MB, 1));
	sleep(1);
	long before = scanned();

	sleep(1);
	EQ(scanned(), before);
}

CASE(swap, locking_all_of_ram_kills_only_the_locker)
{
	EQ(IN_CHILD(OK(mlockall(MCL_FUTURE)); for (;;) anon(8 * MB)), -SIGKILL);
	CHECK(intact(filled(ram() / 2, 1), ram() / 2, 1));
}
