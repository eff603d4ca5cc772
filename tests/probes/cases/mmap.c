/* The everyday corners of mmap(): its rarer flags, devices, and what a descriptor allows. */
#include "probe.h"

#define GUARD_GAP (256 * PAGE)

/* A page that grows down, with @room free below it and then a readable page. */
static char *stack_above_a_neighbour(long room)
{
	char *bottom = anon(room + 2 * PAGE), *top = bottom + PAGE + room;

	OK(munmap(bottom + PAGE, room + PAGE));
	EQ(mmap(top, PAGE, RW, ANON | MAP_FIXED | MAP_GROWSDOWN, -1, 0), top);
	return top;
}

CASE(mmap, growsdown_stops_a_guard_gap_above_its_neighbour)
{
	char *top = stack_above_a_neighbour(GUARD_GAP + 8 * PAGE);

	fill(top - 8 * PAGE, 9 * PAGE, 1);
	CHECK(vm_flag(top - 8 * PAGE, "gd"));
	EQ(smaps(top, "Size"), 36);
	EQ(IN_CHILD(peek(top - 9 * PAGE)), -SIGSEGV);
}

CASE(mmap, a_hint_inside_the_guard_gap_is_not_taken)
{
	char *top = stack_above_a_neighbour(2 * GUARD_GAP);

	CHECK(mmap(top - 2 * PAGE, PAGE, RW, ANON, -1, 0) != top - 2 * PAGE);
}

CASE(mmap, prot_growsdown_reaches_the_bottom)
{
	char *top = stack_above_a_neighbour(2 * GUARD_GAP);

	fill(top - 4 * PAGE, PAGE, 1);
	OK(mprotect(top, PAGE, PROT_READ | PROT_GROWSDOWN));
	EQ(IN_CHILD(fill(top - 4 * PAGE, PAGE, 2)), -SIGSEGV);
}

CASE(mmap, map_32bit_stays_under_2_gib)
{
	for (int n = 0; n < 4; n++)
		WITHIN(mmap(NULL, 16 * MB, RW, ANON | MAP_32BIT, -1, 0), PAGE, 2048 * MB - 16 * MB);
	FAILS(mmap(NULL, 2048 * MB, PROT_NONE, ANON | MAP_32BIT, -1, 0), ENOMEM);
}

CASE(mmap, only_shared_validate_refuses_unknown_flags)
{
	const int unknown = 0x200000, fd = scratch_file("/tmp", PAGE, 1);

	CHECK(intact(map(PAGE, RW, MAP_SHARED | unknown, fd), PAGE, 1));
	CHECK(vm_flag(map(PAGE, RW, MAP_SHARED_VALIDATE, fd), "sh"));
	FAILS(mmap(NULL, PAGE, RW, MAP_SHARED_VALIDATE | unknown, fd, 0), EOPNOTSUPP);
	FAILS(mmap(NULL, PAGE, RW, MAP_SHARED_VALIDATE | MAP_SYNC, fd, 0), EOPNOTSUPP);
	FAILS(mmap(NULL, PAGE, RW, MAP_SHARED_VALIDATE | MAP_ANONYMOUS, -1, 0), EINVAL);
}

CASE(mmap, dev_zero_is_anonymous_memory)
{
	int fd = open("/dev/zero", O_RDWR);
	char *shared = map(MB, RW, MAP_SHARED, fd), *private = map(MB, RW, MAP_PRIVATE, fd);

	CHECK(zeroed(shared, MB) && zeroed(private, MB));
	fill(private, MB, 1);
	EQ(IN_CHILD(fill(shared, MB, 2); fill(private, MB, 3)), 0);
	CHECK(intact(shared, MB, 2) && intact(private, MB, 1));
	EQ(smaps(private, "Anonymous"), KB(MB));
	CHECK(zeroed(map(MB, RW, MAP_SHARED, fd), MB));
}

CASE(mmap, a_mapping_outlives_its_descriptor_and_name)
{
	int fd = scratch_file("/mnt", 4 * PAGE, 1);
	char *p = mmap(NULL, 2 * PAGE, PROT_READ, MAP_SHARED, fd, 2 * PAGE);

	OK(close(fd));
	CHECK(intact(p, 2 * PAGE, 3));
	CHECK(strstr(slurp("/proc/self/maps"), " (deleted)\n"));
}

CASE(mmap, a_store_through_a_mapping_changes_mtime)
{
	const struct timespec long_ago[2] = { { 1000 }, { 1000 } };
	int fd = scratch_file("/mnt", PAGE, 1);
	struct stat info;

	OK(futimens(fd, long_ago));
	fill(map(PAGE, RW, MAP_SHARED, fd), PAGE, 2);
	OK(fstat(fd, &info));
	AT_LEAST(info.st_mtime, 1001);
}

CASE(mmap, a_file_can_be_written_from_its_own_mapping)
{
	for (const char *const *folder = (const char *[]){ "/tmp", "/mnt", NULL }; *folder;
	     folder++) {
		int fd = scratch_file(*folder, 2 * MB, 1);

		EQ(pwrite(fd, map(MB, RW, MAP_SHARED, fd), MB, 0), MB);
		EQ(pread(fd, map(MB, RW, MAP_SHARED, fd), MB, MB), MB);
		CHECK(intact(map(MB, PROT_READ, MAP_SHARED, fd), MB, 1 + PAGES(MB)));
	}
}

CASE(mmap, a_copy_stops_at_the_first_bad_page)
{
	int fd = scratch_file("/tmp", 4 * PAGE, 1);
	char *p = anon(2 * PAGE);

	EQ(pread(fd, p, 4 * PAGE, 0), 2 * PAGE);
	EQ(pwrite(fd, p, 4 * PAGE, 4 * PAGE), 2 * PAGE);
	FAILS(pwrite(fd, p + 2 * PAGE, PAGE, 8 * PAGE), EFAULT);
	EQ(lseek(fd, 0, SEEK_END), 6 * PAGE);
}

CASE(mmap, mremap_with_no_old_length_duplicates_a_shared_mapping)
{
	char *p = map(MB, RW, MAP_SHARED | MAP_ANONYMOUS, -1);
	char *twin = mremap(p, 0, MB, MREMAP_MAYMOVE);

	OK(twin);
	fill(p, MB, 1);
	CHECK(twin != p && intact(twin, MB, 1));
}
