/* Where the CPUs' time goes, and the load average. */
#include "kernel/sched_internal.h"
#include "kernel/timer.h"

#define LOAD_PERIOD_NS (5 * NSEC_PER_SEC)
#define LOAD_ONE BIT(LOAD_SHIFT)

/* What is left of each average after one period: LOAD_ONE / e^(5 s / 1, 5 and 15 minutes). */
static const unsigned long load_decay[] = { 1884, 2014, 2037 };
static unsigned long load[ARRAY_SIZE(load_decay)];

void account_tick(struct thread *thread, bool in_user_mode, u64 elapsed_ns)
{
	struct sched_cpu *here = &sched_cpus[thread->cpu];

	if (in_user_mode) {
		thread->user_ns += elapsed_ns;
		here->user_ns += elapsed_ns;
	} else {
		thread->system_ns += elapsed_ns;
		here->system_ns += elapsed_ns;
	}
}

u64 thread_runtime_ns(struct thread *thread)
{
	unsigned long flags = spin_lock_irqsave(&sched_lock);
	u64 runtime = runtime_locked(thread);

	spin_unlock_irqrestore(&sched_lock, flags);
	return runtime;
}

struct cpu_times sched_cpu_times(unsigned int cpu)
{
	struct sched_cpu *there = &sched_cpus[cpu];

	return (struct cpu_times){ .user_ns = there->user_ns,
				   .system_ns = there->system_ns,
				   .idle_ns = thread_runtime_ns(&there->idle) };
}

struct sched_stats sched_stats(void)
{
	struct sched_stats stats = { .load = { load[0], load[1], load[2] } };
	unsigned long flags = spin_lock_irqsave(&sched_lock);

	for_each_cpu(cpu)
		stats.switches += sched_cpus[cpu].switches;
	list_for_each(struct thread, thread, &all_threads, all_link) {
		stats.nr_threads++;
		stats.nr_running += thread->state == THREAD_RUNNING;
		stats.nr_uninterruptible += thread->state == THREAD_UNINTERRUPTIBLE;
	}
	spin_unlock_irqrestore(&sched_lock, flags);
	return stats;
}

static void sample_load(struct timer *timer)
{
	struct sched_stats stats = sched_stats();
	unsigned long now = (stats.nr_running + stats.nr_uninterruptible) * LOAD_ONE;

	for (unsigned int i = 0; i < ARRAY_SIZE(load); i++) {
		unsigned long sum = load[i] * load_decay[i] + now * (LOAD_ONE - load_decay[i]);

		/* Round towards the present figure, or the average would never reach it. */
		load[i] = now >= load[i] ? div_round_up(sum, LOAD_ONE) : sum / LOAD_ONE;
	}
	timer_start(timer, deadline_in(LOAD_PERIOD_NS));
}

void load_average_init(void)
{
	static struct timer timer = { .expired = sample_load };

	timer_start(&timer, deadline_in(LOAD_PERIOD_NS));
}
