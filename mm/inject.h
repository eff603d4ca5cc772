/* Provoking the rare paths. All this compiles to nothing without DEBUG=1. */
#pragma once

#include "kernel/task.h"

/* /proc/PID/fail-nth: tells whether the current task's countdown has come to this allocation. */
static inline bool allocation_should_fail(void)
{
	return DEBUG && current_thread() && current_thread()->mmu && current->mm_state.fail_nth &&
	       !--current->mm_state.fail_nth;
}

/* /proc/tenure/race_seed: while it is not 0, race_window() dawdles now and then. */
extern long race_seed;
void race_delay(void);

/* Marks a moment at which another CPU could interfere, in a way that must be survived. */
static inline void race_window(void)
{
	if (DEBUG && race_seed)
		race_delay();
}
