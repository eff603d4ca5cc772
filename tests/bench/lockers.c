/* The cost of exit for $SIZE processes that lock one file: mlock=count against mlock=rmap. */
#include "bench.h"

#define LENGTH MB

static void exit_beside(bool bystanders)
{
	int count = atoi(getenv("SIZE") ?: "16"), fd = scratch_file("/mnt", LENGTH, 1);
	long mlocked = meminfo("Mlocked");
	pid_t others[count], lockers[count];

	REPEAT(bystanders ? count : 0)
		others[round] = HOLD(map(LENGTH, PROT_READ, MAP_SHARED | MAP_POPULATE, fd));
	REPEAT(count)
		lockers[round] = HOLD(OK(mlock(map(LENGTH, PROT_READ, MAP_SHARED, fd), LENGTH)));
	EQ(meminfo("Mlocked") - mlocked, KB(LENGTH));
	TIMED(exit, REPEAT(count) release(lockers[round]));
	EQ(meminfo("Mlocked"), mlocked);
	REPEAT(bystanders ? count : 0)
		release(others[round]);
}

CASE(lockers, alone)
{
	exit_beside(false);
}

CASE(lockers, among_others)
{
	exit_beside(true);
}
