/* What files hold, at any block size. Most leave their files behind, for e2fsck. */
#include "disk.h"

CASE(contents, a_sparse_file_reaches_every_depth_of_the_map)
{
	static const long places[] = { 0, 100000, 5 * MB + 1, 70 * MB, 2 * GB - 5000, 9 * GB + 3 };
	long before = usage().f_bfree;
	int fd = create("/mnt/sparse");
	char hole[PAGE];
	struct stat info;

	for (int n = 0; n < 6; n++)
		write_pattern(fd, 10000, places[n], 1);
	forget_caches();
	for (int n = 0; n < 6; n++)
		CHECK(has_pattern(fd, 10000, places[n], 1));
	EQ(pread(fd, hole, PAGE, places[5] - PAGE), PAGE);
	CHECK(zeroed(hole, PAGE));
	OK(fstat(fd, &info));
	EQ(info.st_size, places[5] + 10000);
	AT_MOST(info.st_blocks * 512, 160 * 1024);
	EQ(info.st_blocks * 512, (before - usage().f_bfree) * usage().f_bsize);
}

CASE(contents, the_largest_file_can_be_written_to_its_last_byte)
{
	int fd = create("/mnt/largest");
	long size = 0;

	for (long step = 1L << 50; step; step /= 2)
		if (!ftruncate(fd, size + step))
			size += step;
	AT_LEAST(size, 16 * GB);
	FAILS(ftruncate(fd, size + 1), EFBIG);
	FAILS(pwrite(fd, "x", 1, size), EFBIG);
	write_pattern(fd, 5000, size - 5000, 2);
	forget_caches();
	CHECK(has_pattern(fd, 5000, size - 5000, 2));
}

CASE(contents, an_unlinked_file_lives_until_it_is_closed_and_unmapped)
{
	struct statfs before = usage();
	int fd = create("/mnt/unlinked");

	OK(unlink("/mnt/unlinked"));
	write_pattern(fd, MB, 0, 3);
	forget_caches();
	CHECK(has_pattern(fd, MB, 0, 3));

	char *p = map(MB, PROT_READ, MAP_SHARED, fd);

	OK(close(fd));
	forget_caches();
	EQ(*(long *)(p + MB / 2), MB / 2 + (3L << 48));
	AT_LEAST((before.f_bfree - usage().f_bfree) * before.f_bsize, MB);
	OK(munmap(p, MB));
	EQ(usage().f_bfree, before.f_bfree);
	EQ(usage().f_ffree, before.f_ffree);
}

enum { MODEL_SIZE = 400 * 1024, MODEL_STEPS = 600 };

/* Change a file in every way there is, and an array with it. */
static void follow_a_model(int seed)
{
	static char model[MODEL_SIZE], buffer[MODEL_SIZE];
	int fd = create("/mnt/model%d", seed);
	char *mapped = map(MODEL_SIZE, RW, MAP_SHARED, fd);
	long size = 0;

	srandom(seed);
	for (int step = 1; step <= MODEL_STEPS; step++) {
		long length = 1 + random() % (random() % 4 ? 3000 : 60000);
		long at = random() % 3 ? random() : size + MODEL_SIZE - length - random() % 2000;

		at = labs(at) % (MODEL_SIZE - length);
		switch (random() % 8) {
		case 0 ... 1:
			make_pattern(model + at, length, at, step);
			EQ(pwrite(fd, model + at, length, at), length);
			size = at + length > size ? at + length : size;
			break;
		case 2 ... 3:
			if (at < size) {
				length = length < size - at ? length : size - at;
				make_pattern(model + at, length, at, step);
				memcpy(mapped + at, model + at, length);
			}
			break;
		case 4:
			size = random() % 2 ? at : at + length;
			OK(ftruncate(fd, size));
			memset(model + size, 0, MODEL_SIZE - size);
			break;
		case 5:
			OK(fallocate(fd, PUNCH, at, length));
			memset(model + at, 0, length);
			break;
		case 6:
			OK(sync_file_range(fd, 0, 0, SYNC_FILE_RANGE_WRITE));
			break;
		}
		if (step % 20)
			continue;
		OK(fsync(fd));
		OK(madvise(mapped, MODEL_SIZE, MADV_DONTNEED));
		EQ(posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED), 0);
		EQ(pread(fd, buffer, MODEL_SIZE, 0), size);
		EQ(memcmp(buffer, model, size), 0);
	}
}

CASE(contents, writes_stores_holes_and_cuts_follow_a_model)
{
	pid_t other = SPAWN(pin(1); follow_a_model(1));

	follow_a_model(2);
	EQ(reap(other), 0);
}

CASE(contents, a_write_from_a_bad_address_takes_no_blocks)
{
	int fd = create("/mnt/faulted");
	char *p = anon(PAGE);
	struct stat info;

	FAILS(pwrite(fd, p + PAGE, PAGE, MB), EFAULT);
	OK(fstat(fd, &info));
	EQ(info.st_size, 0);
	EQ(info.st_blocks, 0);
	AT_MOST(pwrite(fd, p + PAGE - 100, PAGE, 0), 100);
}

/* Blocks that were a directory's, or tables, become a file's data while they are still dirty. */
CASE(contents, freed_metadata_is_not_written_over_its_next_owner)
{
	for (int round = 1; round <= 10; round++) {
		int fd = create("/mnt/tables");

		for (long n = 0; n < 16; n++)
			write_pattern(fd, 1, n * 4 * MB, round);
		OK(mkdir("/mnt/brief", 0755));
		OK(rmdir("/mnt/brief"));
		OK(ftruncate(fd, 0));
		OK(close(fd));
		fd = create("/mnt/heir%d", round);
		write_pattern(fd, MB / 4, 0, round);
		OK(fsync(fd));
		forget_caches();
		CHECK(has_pattern(fd, MB / 4, 0, round));
		OK(close(fd));
	}
}

enum { WRITERS = 3, FILES_EACH = 40 };

/* test_ext2.py knows these names, sizes and seeds. */
static void write_branch(int writer)
{
	char folder[32];

	sprintf(folder, "/mnt/branch%d", writer);
	OK(mkdir(folder, 0755));
	for (long n = 0; n < FILES_EACH; n++) {
		int fd = create("%s/%ld", folder, n);
		long size = n * n * n * 61 + writer, seed = writer * 100 + n;

		if (n % 2) {
			OK(ftruncate(fd, size));

			char *p = map(size, RW, MAP_SHARED, fd);

			make_pattern(p, size, 0, seed);
			OK(munmap(p, size));
		} else {
			write_pattern(fd, size, 0, seed);
		}
		OK(close(fd));
	}
}

CASE(tree, is_written_under_memory_pressure)
{
	long swapped = vmstat("pswpout");
	pid_t writers[WRITERS];

	for (int n = 0; n < WRITERS; n++)
		writers[n] = SPAWN(pin(n % 2); write_branch(n));
	pressure();
	for (int n = 0; n < WRITERS; n++)
		EQ(reap(writers[n]), 0);
	AT_LEAST(vmstat("pswpout") - swapped, 1000);
}

CASE(side_by_side, two_files_grow_in_turns)
{
	int first = create("/mnt/first"), second = create("/mnt/second");

	for (long at = 0; at < 8 * MB; at += PAGE) {
		write_pattern(first, PAGE, at, 1);
		write_pattern(second, PAGE, at, 2);
	}
}
