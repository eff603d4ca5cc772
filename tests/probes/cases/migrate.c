/* Migration and compaction. The machine has two NUMA nodes, with CPU 0 on node 0. */
#include "probe.h"

MACHINE(migrate, "--nodes 2")
MACHINE(migrate, "--nodes 2 --append mlock=rmap")

CASE(migrate, pages_are_allocated_near_the_cpu)
{
	EQ(node_of(filled(PAGE, 1)), 0);
	pin(1);
	EQ(node_of(filled(PAGE, 1)), 1);
}

CASE(migrate, every_sharer_follows_the_page)
{
	char *p = filled(MB, 1);
	long moved = vmstat("pgmigrate_success");
	pid_t child = SPAWN(raise(SIGSTOP); EQ(node_of(p), 1); CHECK(intact(p, MB, 1)));

	await_stop(child);
	EQ(move_to_node(p, MB, 1), 0);
	AT_LEAST(vmstat("pgmigrate_success") - moved, PAGES(MB));
	release(child);
	CHECK(intact(p, MB, 1));
}

CASE(migrate, a_locked_page_keeps_all_its_lockers)
{
	long before = meminfo("Mlocked");
	char *p = map(MB, RW, MAP_SHARED | MAP_ANONYMOUS | MAP_LOCKED, -1);
	pid_t other = HOLD(OK(mlock(p, MB)));

	fill(p, MB, 1);
	EQ(move_to_node(p, MB, 1), 0);
	EQ(meminfo("Mlocked") - before, KB(MB));
	AT_LEAST(field("/sys/devices/system/node/node1/vmstat", "nr_unevictable"), PAGES(MB));
	CHECK(page_flag(p, KPF_UNEVICTABLE) && intact(p, MB, 1));
	release(other);
	OK(munlock(p, MB));
	EQ(meminfo("Mlocked"), before);
}

CASE(migrate, shm_locked_pages_stay_unevictable)
{
	long before = meminfo("Unevictable");
	int id;
	char *p = segment(MB, &id);

	OK(shmctl(id, SHM_LOCK, NULL));
	fill(p, MB, 1);
	EQ(move_to_node(p, MB, 1), 0);
	EQ(meminfo("Unevictable") - before, KB(MB));
	CHECK(intact(p, MB, 1));
}

CASE(migrate, file_pages_move_with_their_cache_entry)
{
	int fd = scratch_file("/mnt", MB, 1);
	char *p = map(MB, PROT_READ, MAP_SHARED | MAP_LOCKED, fd);

	EQ(move_to_node(p, MB, 1), 0);
	EQ(pfn(map(MB, PROT_READ, MAP_SHARED | MAP_POPULATE, fd)), pfn(p));
	CHECK(intact(p, MB, 1));
}

CASE(migrate, a_huge_page_moves_whole)
{
	char *p = huge(HUGE);

	fill(p, HUGE, 1);
	EQ(move_to_node(p, HUGE, 1 - node_of(p)), 0);
	EQ(smaps(p, "AnonHugePages"), KB(HUGE));
	CHECK(intact(p, HUGE, 1));
}

CASE(migrate, mbind_places_and_moves)
{
	enum { BIND = 2, MOVE = 2 };
	unsigned long node1 = 2, absent = 1UL << 9;
	char *p = anon(2 * MB);

	fill(p, MB, 1);
	OK(syscall(SYS_mbind, p, 2 * MB, BIND, &node1, 64, MOVE));
	fill(p + MB, MB, 1);
	CHECK(node_of(p) == 1 && node_of(p + MB) == 1 && intact(p, MB, 1));
	FAILS(syscall(SYS_mbind, p, MB, BIND, &absent, 64, 0), EINVAL);
}

static char *contested;

static void *lock_and_check(void *unused)
{
	pin(1);
	for (int round = 0; round < 400; round++) {
		OK(mlock(contested, MB));
		CHECK(intact(contested, MB, 1));
		OK(munlock(contested, MB));
	}
	return unused;
}

CASE(migrate, racing_with_mlock_strands_nothing)
{
	long before = meminfo("Mlocked");
	pthread_t locker;

	contested = filled(MB, 1);
	EQ(pthread_create(&locker, NULL, lock_and_check, NULL), 0);
	for (int round = 0; pthread_tryjoin_np(locker, NULL); round++)
		move_to_node(contested, MB, round % 2);
	EQ(meminfo("Mlocked"), before);
}

/* Lock every other page of 32 MiB, free the rest, compact, and count the locked pages that moved.
 */
static long moved_by_compaction(const char *allowed)
{
	enum { COUNT = 4096 };
	static long frames[COUNT];
	char *p = filled(2 * COUNT * PAGE, 1);
	long moved = 0;

	PUT("/proc/sys/vm/compact_unevictable_allowed", allowed);
	for (long n = 0; n < COUNT; n++)
		OK(madvise(p + (2 * n + 1) * PAGE, PAGE, MADV_DONTNEED));
	OK(mlock2(p, 2 * COUNT * PAGE, MLOCK_ONFAULT));
	long mlocked = meminfo("Mlocked");

	for (long n = 0; n < COUNT; n++)
		frames[n] = pfn(p + 2 * n * PAGE);
	PUT("/proc/sys/vm/compact_memory", "1");
	for (long n = 0; n < COUNT; n++) {
		CHECK(intact(p + 2 * n * PAGE, PAGE, 1 + 2 * n));
		moved += frames[n] != pfn(p + 2 * n * PAGE);
	}
	EQ(meminfo("Mlocked"), mlocked);
	return moved;
}

CASE(migrate, compaction_moves_locked_pages_by_default)
{
	AT_LEAST(moved_by_compaction("1"), 256);
}

CASE(migrate, compaction_can_be_told_to_leave_them)
{
	EQ(moved_by_compaction("0"), 0);
}
