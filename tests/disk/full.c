/* A disk of a few megabytes, with few inodes. */
#include "disk.h"

/* Append until there is no room at all, and return the size. */
static long fill_disk(int fd)
{
	char buffer[700];
	long size = 0, written;

	do {
		make_pattern(buffer, sizeof(buffer), size, 1);
		written = pwrite(fd, buffer, sizeof(buffer), size);
		size += written > 0 ? written : 0;
	} while (written > 0);
	EQ(errno, ENOSPC);
	EQ(file_size(fd), size);
	return size;
}

/* What is left is too little for the next page and its tables. Directories take one block each. */
static void use_the_last_blocks(void)
{
	char name[32];

	for (int n = 0; usage().f_bfree; n++) {
		sprintf(name, "/mnt/last%d", n);
		OK(mkdir(name, 0755));
	}
}

CASE(full, everything_that_needs_a_block_is_refused_and_nothing_is_lost)
{
	int sparse = create("/mnt/sparse"), filler = create("/mnt/filler");
	char long_target[200] = { [0 ... 198] = 'x' };

	write_pattern(sparse, 100, 0, 2);
	OK(ftruncate(sparse, MB));

	char *p = map(MB, RW, MAP_SHARED, sparse);
	long size = fill_disk(filler);

	use_the_last_blocks();
	long inodes = usage().f_ffree;

	FAILS(mkdir("/mnt/folder", 0755), ENOSPC);
	FAILS(symlink(long_target, "/mnt/link"), ENOSPC);
	EQ(usage().f_ffree, inodes);
	FAILS(pwrite(sparse, "x", 1, MB / 2), ENOSPC);
	EQ(peek(p + MB / 2), 0);
	EQ(IN_CHILD(p[MB / 2] = 1), -SIGBUS);

	/* With small blocks the first page is partly a hole, which a mapping could store to. */
	EQ(IN_CHILD(p[PAGE - 1] = 1), usage().f_bsize < PAGE ? -SIGBUS : 0);
	write_pattern(sparse, 100, 0, 3);
	write_pattern(filler, 5000, 0, 1);
	OK(fsync(filler));
	forget_caches();
	CHECK(has_pattern(filler, size, 0, 1));
	CHECK(has_pattern(sparse, 100, 0, 3));

	OK(ftruncate(filler, 0));
	p[MB / 2] = 1;
	OK(msync(p, MB, MS_SYNC));
	OK(unlink("/mnt/filler"));
}

CASE(full, a_rename_that_finds_no_room_keeps_the_old_name)
{
	int filler = create("/mnt/filler");
	char name[300];
	int n = 0;

	OK(mkdir("/mnt/crowded", 0755));
	fill_disk(filler);
	do
		sprintf(name, "/mnt/crowded/%0200d", n++);
	while (!link("/mnt/filler", name));
	EQ(errno, ENOSPC);
	FAILS(rename("/mnt/filler", name), ENOSPC);
	OK(ftruncate(filler, 0));
	OK(rename("/mnt/filler", name));
}

CASE(full, the_last_blocks_are_kept_for_root)
{
	int fd = create("/mnt/reserve");

	EQ(IN_CHILD(OK(setuid(1000)); fill_disk(fd)), 0);
	AT_MOST(usage().f_bavail, 8);
	write_pattern(fd, 10 * PAGE, file_size(fd), 1);
	OK(unlink("/mnt/reserve"));
}

CASE(full, inodes_run_out)
{
	char name[32];

	for (long n = usage().f_ffree; n; n--) {
		sprintf(name, "/mnt/fifo%ld", n);
		OK(mkfifo(name, 0644));
	}
	FAILS(creat("/mnt/another", 0644), ENOSPC);
	OK(unlink("/mnt/fifo1"));
	OK(creat("/mnt/another", 0644));
}
