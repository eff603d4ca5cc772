/* Times as programs see them. Inside the kernel a time is a count of nanoseconds. */
#pragma once

#include "arch/clock.h"

/* The unit of times() and /proc. */
#define USER_HZ 100
/* Longer times are cut to this, 146 years, so that adding two cannot overflow. */
#define TIME_MAX_NS ((u64)INT64_MAX / 2)

struct timespec {
	long sec, nsec;
};

struct timeval {
	long sec, usec;
};

static inline struct timespec ns_to_timespec(u64 ns)
{
	return (struct timespec){ ns / NSEC_PER_SEC, ns % NSEC_PER_SEC };
}

static inline struct timeval ns_to_timeval(u64 ns)
{
	return (struct timeval){ ns / NSEC_PER_SEC, ns % NSEC_PER_SEC / NSEC_PER_USEC };
}

static inline unsigned long ns_to_ticks(u64 ns)
{
	return ns / (NSEC_PER_SEC / USER_HZ);
}

/* Nanoseconds since 1970. */
u64 wall_clock_ns(void);

enum clock_id {
	CLOCK_REALTIME,
	CLOCK_MONOTONIC,
	CLOCK_PROCESS_CPUTIME_ID,
	CLOCK_THREAD_CPUTIME_ID,
	CLOCK_MONOTONIC_RAW,
	CLOCK_REALTIME_COARSE,
	CLOCK_MONOTONIC_COARSE,
	CLOCK_BOOTTIME,
};

static inline bool clock_is_wall(int clock)
{
	return clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE;
}

/* The machine never suspends and its rate is never adjusted, so these are all one clock. */
static inline bool clock_is_elapsed(int clock)
{
	return clock == CLOCK_MONOTONIC || clock == CLOCK_MONOTONIC_RAW ||
	       clock == CLOCK_MONOTONIC_COARSE || clock == CLOCK_BOOTTIME;
}

#define TIMER_ABSTIME 1

/* When clock_ns() reads this, the wall clock will read @wall_ns. 0 if that is before boot. */
u64 wall_to_deadline(u64 wall_ns);

/*
 * A timed wait that was interrupted without a handler running, as by a stop, is started again
 * and must keep its first deadline. It leaves that in task->restart_deadline; this takes it.
 */
u64 take_restart_deadline(void);

/* Returns true at @deadline, or false as soon as a signal is pending. */
bool sleep_interruptibly_until(u64 deadline);

/* Convert a program's time: 0, or -EINVAL if it is negative or malformed. */
int timespec_to_ns(struct timespec time, u64 *ns);
int timeval_to_ns(struct timeval time, u64 *ns);

/* The same across the user boundary, where they can also give -EFAULT. */
int get_user_timespec(const struct timespec __user *from, u64 *ns);
int put_user_timespec(struct timespec __user *to, u64 ns);
