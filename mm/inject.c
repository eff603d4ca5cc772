#include "mm/inject.h"

#define ONE_WINDOW_IN 16
#define LONGEST_DELAY_NS 200000

long race_seed;

void race_delay(void)
{
	static u64 calls;
	/* splitmix64: the same seed gives the same series of delays. */
	u64 random = race_seed + atomic_inc(&calls) * 0x9e3779b97f4a7c15;
	u64 until;

	random = (random ^ random >> 30) * 0xbf58476d1ce4e5b9;
	random = (random ^ random >> 27) * 0x94d049bb133111eb;
	random ^= random >> 31;
	if (random % ONE_WINDOW_IN)
		return;
	for (until = clock_ns() + (random >> 8) % LONGEST_DELAY_NS; clock_ns() < until;)
		cpu_relax();
}
