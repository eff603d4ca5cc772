/* Disks that fail where test_disk_failures.py has told QEMU to make them. */
#include "disk.h"

enum { FILE_SIZE = MB, BAD_PAGE = 100 * PAGE, SWAPPED = 4 * MB };

CASE(failing, a_failed_read_gives_eio_or_sigbus_and_spares_the_rest)
{
	int fd = create("/mnt/unreadable");
	char *shared = map(FILE_SIZE, RW, MAP_SHARED, fd);
	char *private = map(FILE_SIZE, RW, MAP_PRIVATE, fd);
	char buffer[2 * PAGE];

	CHECK(has_pattern(fd, BAD_PAGE, 0, 1));
	CHECK(has_pattern(fd, FILE_SIZE - BAD_PAGE - PAGE, BAD_PAGE + PAGE, 1));
	FAILS(pread(fd, buffer, PAGE, BAD_PAGE), EIO);
	EQ(pread(fd, buffer, 2 * PAGE, BAD_PAGE - PAGE), PAGE);
	FAILS(pwrite(fd, "x", 1, BAD_PAGE), EIO);
	EQ(IN_CHILD(peek(shared + BAD_PAGE)), -SIGBUS);
	EQ(IN_CHILD(private[BAD_PAGE] = 1), -SIGBUS);
	FAILS(write(create("/tmp/sink"), shared + BAD_PAGE, 1), EFAULT);
	FAILS(mlock(shared, FILE_SIZE), ENOMEM);
	OK(munlock(shared, FILE_SIZE));

	write_pattern(fd, PAGE, BAD_PAGE, 2);
	CHECK(has_pattern(fd, PAGE, BAD_PAGE, 2));
}

CASE(failing, a_failed_write_reaches_fsync_and_msync)
{
	int fd = create("/mnt/unwritable");
	char *p = map(FILE_SIZE, RW, MAP_SHARED, fd);

	write_pattern(fd, PAGE, BAD_PAGE, 2);
	FAILS(fsync(fd), EIO);
	p[BAD_PAGE] = 1;
	FAILS(msync(p, FILE_SIZE, MS_SYNC), EIO);
}

CASE(failing, a_write_that_failed_earlier_reaches_fsync_too)
{
	int fd = create("/mnt/unwritable");

	write_pattern(fd, PAGE, BAD_PAGE, 2);
	forget_caches();
	FAILS(fsync(fd), EIO);
}

CASE(failing, an_unreadable_table_or_directory_gives_eio)
{
	int fd = create("/mnt/tableless");
	char buffer[PAGE];

	CHECK(has_pattern(fd, 2 * PAGE, 0, 1));
	FAILS(pread(fd, buffer, PAGE, BAD_PAGE), EIO);
	FAILS(pwrite(fd, buffer, PAGE, BAD_PAGE), EIO);
	FAILS(open("/mnt/folder/file", O_RDONLY), EIO);
	FAILS(mkdir("/mnt/folder/new", 0755), EIO);
}

CASE(dead_disk, writers_are_told_and_memory_is_not_stuck)
{
	int fd = create("/mnt/doomed");
	char *buffer = filled(MB, 1);

	for (long at = 0; at < 2 * ram() && pwrite(fd, buffer, MB, at) > 0;)
		at += MB;
	FAILS(fsync(fd), EIO);
	pressure();
}

CASE(swap_writes_fail, the_pages_are_kept)
{
	char *private = filled(SWAPPED, 1),
	     *shared = map(SWAPPED, RW, MAP_SHARED | MAP_ANONYMOUS, -1);

	fill(shared, SWAPPED, 2);
	for (int round = 0; round < 3; round++) {
		OK(madvise(private, SWAPPED, MADV_PAGEOUT));
		OK(madvise(shared, SWAPPED, MADV_PAGEOUT));
		AT_MOST(present(private, SWAPPED), PAGES(SWAPPED) / 2);
		usleep(200000);
	}
	CHECK(intact(private, SWAPPED, 1));
	CHECK(intact(shared, SWAPPED, 2));
}

CASE(swap_writes_fail, a_hog_is_killed_and_its_neighbour_loses_nothing)
{
	char *p = filled(SWAPPED, 1);

	EQ(IN_CHILD(filled(2 * ram(), 2)), -SIGKILL);
	CHECK(intact(p, SWAPPED, 1));
	OK(swapoff(swap_device()));
}

/* A cgroup's limit empties the swap cache too, and sends nobody else's pages the same way. */
static char *swapped_out(int flags)
{
	char *p = map(2 * SWAPPED, RW, flags | MAP_ANONYMOUS, -1);

	OK(mlockall(MCL_CURRENT | MCL_ONFAULT)); /* the test's own stack and data must stay */
	OK(munlock(p, 2 * SWAPPED));
	fill(p, 2 * SWAPPED, 1);
	PUT(cgroup("squeezed", "memory.max"), "2M");
	PUT(cgroup("squeezed", "memory.max"), "max");
	EQ(cached(p, SWAPPED / 2), 0);
	return p;
}

static void fails_wherever_it_is_touched(int flags)
{
	char *p = swapped_out(flags);

	EQ(IN_CHILD(peek(p)), -SIGBUS);
	EQ(IN_CHILD(p[PAGE] = 1), -SIGBUS);
	FAILS(write(create("/tmp/sink"), p, 1), EFAULT);
	EQ(mlock(p, SWAPPED), -1);
	OK(munlock(p, SWAPPED));
}

CASE(swap_reads_fail, the_toucher_gets_sigbus_and_never_stale_bytes)
{
	make_cgroup("squeezed");
	EQ(IN_CHILD(join_cgroup("squeezed"); fails_wherever_it_is_touched(MAP_PRIVATE)), 0);
	EQ(IN_CHILD(join_cgroup("squeezed"); fails_wherever_it_is_touched(MAP_SHARED)), 0);
	EQ(meminfo("SwapFree"), meminfo("SwapTotal"));
}

/* Each file is announced once it has been synced; then it goes on growing, unsynced. */
CASE(power_cut, writes_until_the_end)
{
	for (long n = 0;; n++) {
		char folder[32], old[64], new[64];
		long size = 1 + n * 37717 % (MB / 2);

		sprintf(folder, "/mnt/%ld", n / 5);
		mkdir(folder, 0755);

		int fd = create("%s/%ld", folder, n), brief = create("%s/brief", folder);

		write_pattern(brief, size, 0, 0);
		write_pattern(fd, size, 0, n);
		OK(fsync(fd));
		printf("synced %s/%ld %ld %ld\n", folder + strlen("/mnt"), n, size, n);

		write_pattern(fd, MB / 4, size, n);
		OK(sync_file_range(fd, 0, 0, SYNC_FILE_RANGE_WRITE));
		sprintf(old, "%s/brief", folder);
		sprintf(new, "%s/replaced", folder);
		OK(rename(old, new));
		OK(close(brief));
		OK(close(fd));
	}
}
