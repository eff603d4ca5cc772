/* The page cache on ext2 (/mnt), file mappings, and truncation of locked pages. */
#include "probe.h"

MACHINE(file, "")
MACHINE(file, "--append mlock=rmap")

static void drop_caches(void)
{
	settle();
	PUT("/proc/sys/vm/drop_caches", "1");
}

CASE(file, shared_writes_reach_the_disk)
{
	int fd = scratch_file("/mnt", 4 * MB, 1);
	char *p = map(4 * MB, RW, MAP_SHARED, fd);

	for (int seed = 2; seed < 4; seed++) {
		fill(p, 4 * MB, seed);
		OK(msync(p, 4 * MB, MS_SYNC));
	}
	OK(munmap(p, 4 * MB));
	drop_caches();
	p = map(4 * MB, PROT_READ, MAP_SHARED, fd);
	EQ(cached(p, 4 * MB), 0);
	long major = major_faults();

	CHECK(intact(p, 4 * MB, 3));
	AT_LEAST(major_faults() - major, 1);
}

CASE(file, write_and_mmap_see_one_cache)
{
	int fd = scratch_file("/mnt", 2 * PAGE, 1);
	char *shared = map(2 * PAGE, RW, MAP_SHARED, fd),
	     *private = map(2 * PAGE, RW, MAP_PRIVATE, fd);

	fill(private, PAGE, 8);
	EQ(pwrite(fd, filled(2 * PAGE, 4), 2 * PAGE, 0), 2 * PAGE);
	CHECK(intact(shared, 2 * PAGE, 4));
	CHECK(intact(private, PAGE, 8) && intact(private + PAGE, PAGE, 5));
	EQ(smaps(private, "Anonymous"), 4);
}

CASE(file, beyond_the_end_is_zero_then_sigbus)
{
	int fd = scratch_file("/mnt", 2 * PAGE, 1);
	char *p = map(2 * PAGE, RW, MAP_SHARED, fd);

	CHECK(intact(p, 2 * PAGE, 1));
	OK(ftruncate(fd, 16));
	CHECK(zeroed(p + 16, PAGE - 16));
	EQ(IN_CHILD(peek(p + PAGE)), -SIGBUS);
	FAILS(mlock(p, 2 * PAGE), ENOMEM);
	CHECK(vm_flag(map(2 * PAGE, RW, MAP_SHARED | MAP_LOCKED, fd), "lo"));
}

CASE(file, mlock_reads_the_file_in_and_keeps_it)
{
	long before = meminfo("Mlocked");
	int fd = scratch_file("/mnt", 8 * MB, 1);
	char *p = map(8 * MB, RW, MAP_SHARED, fd);

	drop_caches();
	OK(mlock(p, 4 * MB));
	EQ(meminfo("Mlocked") - before, KB(4 * MB));
	EQ(smaps(p, "Private_Dirty"), 0);
	EQ(posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED), 0);
	drop_caches();
	pressure();
	EQ(present(p, 4 * MB), PAGES(4 * MB));
	AT_MOST(cached(p + 4 * MB, 4 * MB), PAGES(MB));
	FAILS(msync(p, PAGE, MS_INVALIDATE), EBUSY);
	CHECK(intact(p, 8 * MB, 1));
}

CASE(file, mlock_breaks_cow_in_a_writable_private_mapping)
{
	long before = meminfo("Mlocked");
	int fd = scratch_file("/mnt", 16 * PAGE, 1);
	char *reader = map(16 * PAGE, PROT_READ, MAP_PRIVATE, fd),
	     *writer = map(16 * PAGE, RW, MAP_PRIVATE, fd);

	OK(mlock(reader, 16 * PAGE));
	OK(mlock(writer, 16 * PAGE));
	EQ(smaps(writer, "Anonymous"), 64);
	EQ(meminfo("Mlocked") - before, 128);
	OK(munmap(reader, 16 * PAGE));
	EQ(meminfo("Mlocked") - before, 64);
}

CASE(file, truncation_unlocks_and_removes_cow_copies_too)
{
	long before = meminfo("Mlocked");
	int fd = scratch_file("/mnt", 2 * MB, 1);
	char *shared = map(2 * MB, RW, MAP_SHARED | MAP_LOCKED, fd),
	     *copy = map(2 * MB, RW, MAP_PRIVATE | MAP_LOCKED, fd);

	EQ(meminfo("Mlocked") - before, KB(4 * MB));
	OK(ftruncate(fd, MB));
	EQ(meminfo("Mlocked") - before, KB(2 * MB));
	EQ(status("VmLck"), KB(4 * MB));
	EQ(IN_CHILD(peek(copy + MB)), -SIGBUS);
	OK(ftruncate(fd, 2 * MB));
	CHECK(zeroed(shared + MB, MB) && intact(shared, MB, 1));
	EQ(meminfo("Mlocked") - before, KB(3 * MB));
}

CASE(file, a_punched_hole_unlocks_its_pages)
{
	long before = meminfo("Mlocked");
	int fd = scratch_file("/tmp", 2 * MB, 1);
	char *p = map(2 * MB, RW, MAP_SHARED | MAP_LOCKED, fd);

	OK(fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, MB / 2, MB));
	EQ(meminfo("Mlocked") - before, KB(MB));
	CHECK(intact(p, MB / 2, 1) && zeroed(p + MB / 2, MB));
}

CASE(file, many_lockers_exit_at_once)
{
	long before = meminfo("Mlocked");
	char *p = map(4 * MB, PROT_READ, MAP_SHARED, scratch_file("/mnt", 4 * MB, 1));
	pid_t lockers[32];

	for (int n = 0; n < 32; n++)
		lockers[n] = HOLD(pin(n % 2); OK(mlock(p, 4 * MB)));
	EQ(meminfo("Mlocked") - before, KB(4 * MB));
	for (int n = 0; n < 32; n++)
		OK(kill(lockers[n], SIGCONT));
	for (int n = 0; n < 32; n++)
		EQ(reap(lockers[n]), 0);
	EQ(meminfo("Mlocked"), before);
	CHECK(intact(p, 4 * MB, 1));
}

CASE(file, a_mapped_file_can_outgrow_ram)
{
	long length = ram() * 5 / 4 & -MB;

	OK(swapoff(swap_device()));
	char *p = map(length, RW, MAP_SHARED, scratch_file("/mnt", length, 0));

	fill(p, length, 1);
	CHECK(intact(p, length, 1));
}

CASE(file, truncation_races_with_mlock)
{
	int fd = scratch_file("/mnt", MB, 1);
	char *p = map(MB, RW, MAP_SHARED, fd);
	pid_t locker = SPAWN(pin(1); for (;;) {
		mlock(p, MB);
		munlock(p, MB);
	});

	for (int round = 0; round < 300; round++) {
		OK(ftruncate(fd, round % 7 * PAGE));
		OK(ftruncate(fd, MB));
		usleep(500);
	}
	OK(kill(locker, SIGKILL));
	EQ(reap(locker), -SIGKILL);
}

CASE(file, a_full_disk_loses_nothing)
{
	int kept = scratch_file("/mnt", MB, 1), fd = scratch_file("/mnt", 0, 0);
	char *block = filled(MB, 2);

	while (write(fd, block, MB) > 0)
		;
	EQ(errno, ENOSPC);
	OK(close(fd));
	drop_caches();
	CHECK(intact(map(MB, PROT_READ, MAP_SHARED, kept), MB, 1));
	scratch_file("/mnt", 8 * MB, 3);
}
