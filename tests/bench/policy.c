/*
 * How well reclaim chooses: major faults for a fixed series of accesses in a fixed room.
 *
 * Each pattern runs on anonymous memory, with swap read-ahead, and on a mapped file with
 * MADV_RANDOM, where every miss is one major fault and only the choice of victims counts.
 */
#include "bench.h"

#define ROOM (48 * MB)
#define SIZE (96 * MB)

/* xorshift64: the same series on every kernel. */
static long random_below(long limit)
{
	static uint64_t state = 0x2545f4914f6cdd1d;

	state ^= state << 13;
	state ^= state >> 7;
	state ^= state << 17;
	return state % limit;
}

static void visit(const char *p, long page)
{
	CHECK(intact(p + page * PAGE, PAGE, 1 + page));
}

/* Nine accesses in ten go to a quarter of the pages, which fits in the room. */
static void skewed(const char *p)
{
	REPEAT(200000)
		visit(p, random_below(PAGES(random_below(10) ? SIZE / 4 : SIZE)));
}

/* A loop a little larger than the room: the worst case for true LRU. */
static void looping(const char *p)
{
	REPEAT(6)
		for (long page = 0; page < PAGES(ROOM * 5 / 4); page++)
			visit(p, page);
}

/* The working set fits in the room, but moves on. The old one has to make way. */
static void shifting(const char *p)
{
	long set = PAGES(SIZE / 3);

	for (int phase = 0; phase < 4; phase++)
		REPEAT(8 * set)
			visit(p, phase % 3 * set + random_below(set));
}

static char *anonymous_memory(void)
{
	return filled(SIZE, 1);
}

static char *file_memory(void)
{
	int fd = scratch_file("/mnt", SIZE, 1);
	char *p = map(SIZE, PROT_READ, MAP_SHARED, fd);

	EQ(posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED), 0);
	OK(madvise(p, SIZE, MADV_RANDOM));
	return p;
}

static void count_faults(const char *name, void (*pattern)(const char *), char *(*memory)(void))
{
	leave_room(ROOM);
	const char *p = memory();
	long before = major_faults();

	pattern(p);
	printf("# faults %s %ld\n", name, major_faults() - before);
}

#define PATTERN(pattern)                                                   \
	CASE(policy, pattern##_anon)                                       \
	{                                                                  \
		count_faults(#pattern "_anon", pattern, anonymous_memory); \
	}                                                                  \
	CASE(policy, pattern##_file)                                       \
	{                                                                  \
		count_faults(#pattern "_file", pattern, file_memory);      \
	}

PATTERN(skewed)
PATTERN(looping)
PATTERN(shifting)
