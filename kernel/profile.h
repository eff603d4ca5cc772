/* A sampling profiler: while it is on, the tick comes faster and counts the function that it hits.
 */
#pragma once

#include "kernel/lib/types.h"

struct regs;

/* Forget all samples and start. Returns 0 or -ENOMEM. */
int profile_start(void);
void profile_stop(void);

/* Call @show for each function that has samples, and for "[user]" and "[idle]". */
void profile_for_each(void (*show)(void *argument, const char *name, unsigned long samples),
		      void *argument);

/* For the timer: count a sample if the profiler is on; and the time from one tick to the next. */
void profile_tick(const struct regs *regs, u64 elapsed_ns);
u64 tick_period_ns(void);
