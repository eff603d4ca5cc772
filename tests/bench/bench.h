/* What the workloads share. They report in lines of "# KIND NAME VALUE", for tools/bench/. */
#pragma once

#include "probe.h"
#include <time.h>

static inline double now(void)
{
	struct timespec time;

	OK(clock_gettime(CLOCK_MONOTONIC, &time));
	return time.tv_sec + time.tv_nsec / 1e9;
}

#define TIMED(name, ...)                                           \
	do {                                                       \
		double start_ = now();                             \
		__VA_ARGS__;                                       \
		printf("# time " #name " %.6f\n", now() - start_); \
	} while (0)
#define REPEAT(times) for (int round = 0; round < (times); round++)

static inline void touch_and_unmap(char *p, long length)
{
	fill(p, length, 1);
	OK(munmap(p, length));
}

/* Lock all that is available but so much, so that both kernels reclaim within the same room. */
static inline void leave_room(long room)
{
	long locked = (meminfo("MemAvailable") * 1024 - room) & -MB;

	OK(mlock(anon(locked), locked));
}
