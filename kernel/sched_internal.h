/* What the scheduler shares with its statistics and with the freezer. */
#pragma once

#include "kernel/sched.h"
#include "kernel/spinlock.h"

struct sched_cpu {
	struct thread idle;
	bool releasing; /* it is freeing a thread that has died */
	u64 switched_at;
	unsigned long switches;
	u64 user_ns, system_ns;
} __cacheline_aligned;

extern spinlock_t sched_lock;
extern struct sched_cpu sched_cpus[MAX_CPUS];
extern struct list_head all_threads; /* started and not dead, without the idle threads */

static inline bool is_idle_thread(const struct thread *thread)
{
	return thread == &sched_cpus[thread->cpu].idle;
}

static inline u64 runtime_locked(const struct thread *thread)
{
	s64 this_turn = thread->on_cpu ? clock_ns() - sched_cpus[thread->cpu].switched_at : 0;

	/* Another CPU's clock may be a little ahead. */
	return thread->runtime_ns + max(this_turn, 0L);
}

/* Give a CPU to none but @thread; NULL lifts that. Needs sched_lock. */
void sched_run_only(struct thread *thread);

void account_tick(struct thread *thread, bool in_user_mode, u64 elapsed_ns);
