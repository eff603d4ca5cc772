/* One-shot timers. A deadline is a value of clock_ns(). */
#pragma once

#include "arch/clock.h"
#include "kernel/lib/list.h"

#define NO_DEADLINE UINT64_MAX

struct regs;

/* All zeroes but for the callback is a timer that is not running. */
struct timer {
	void (*expired)(struct timer *timer); /* in interrupt context; may start it again */

	/* Under timer_lock. */
	u64 deadline;
	bool pending;
	struct list_head link;
};

static inline void timer_init(struct timer *timer, void (*expired)(struct timer *))
{
	*timer = (struct timer){ .expired = expired };
}

/* @ns from now, or never if that is too far to count. */
static inline u64 deadline_in(u64 ns)
{
	u64 deadline;

	return __builtin_add_overflow(clock_ns(), ns, &deadline) ? NO_DEADLINE : deadline;
}

/* Start @timer, or move its deadline if it is pending. */
void timer_start(struct timer *timer, u64 deadline);

/* Stop @timer, and wait for its callback if that is running. Tells whether it was pending. */
bool timer_cancel(struct timer *timer);

/* schedule(), but be woken at @deadline at the latest. Tells whether there is time left. */
bool schedule_until(u64 deadline);

/* Sleep for @ns, whatever signals come. */
void sleep_ns(u64 ns);

void timers_init_cpu(void);

/* Have sched_tick() called on this CPU from now on, until it says to stop. */
void tick_start(void);
void timer_interrupt(struct regs *regs);
