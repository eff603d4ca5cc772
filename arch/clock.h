/* Time, from the cycle counter, which is taken to run at one rate and in step on all CPUs. */
#pragma once

#include "arch/cpu.h"

#define NSEC_PER_USEC 1000UL
#define NSEC_PER_MSEC 1000000UL
#define NSEC_PER_SEC 1000000000UL

#define CLOCK_SHIFT 32

/* Fixed once clock_init() has run. */
struct clock {
	u64 base;	  /* the cycle counter at time 0, when the boot loader handed over */
	u64 mult;	  /* nanoseconds for each cycle, shifted left by CLOCK_SHIFT */
	u64 boot_wall_ns; /* time 0 in nanoseconds since 1970, from the real-time clock */
	u64 tsc_hz;
};

extern struct clock boot_clock;

static inline u64 clock_read(const struct clock *clock)
{
	return (unsigned __int128)(read_tsc() - clock->base) * clock->mult >> CLOCK_SHIFT;
}

/* Nanoseconds since boot. */
static inline u64 clock_ns(void)
{
	return clock_read(&boot_clock);
}

/* Spin for @ns. For hardware that needs a pause; a thread that can sleep uses sleep_ns(). */
void delay_ns(u64 ns);

/* Spin until @condition holds or @ns have passed, and tell whether it holds. */
#define poll_until(condition, ns)                                         \
	({                                                                \
		u64 poll_deadline = clock_ns() + (ns);                    \
		bool poll_late, poll_met;                                 \
		do {                                                      \
			poll_late = clock_ns() > poll_deadline;           \
			poll_met = (condition);                           \
		} while (!poll_met && !poll_late && (cpu_relax(), true)); \
		poll_met;                                                 \
	})

/* Start time at 0, with a guessed rate that is good enough for time-outs. */
void clock_early_init(void);

/* Measure the rate and read the date. */
void clock_init(void);

/* How fast a counter that wraps at @mask goes up, watched for @ns. 0 if it stands still. */
u64 clock_measure_hz(u32 (*read)(void), u32 mask, u64 ns);
