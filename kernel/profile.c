/* Time with interrupts off is put down to the function that turns them on again. */
#include "kernel/profile.h"

#include "kernel/lib/errno.h"
#include "kernel/lib/string.h"
#include "kernel/sched.h"
#include "kernel/symbols.h"
#include "mm/slab.h"

/* Not a round number, so as not to fall into step with what it measures. */
#define SAMPLE_NS (487 * NSEC_PER_USEC)

static bool running;
static u32 *samples; /* for each symbol, and then for user mode; never freed */
static u64 idle_at_start, idle_at_stop;

/* An idle CPU has no tick, so its samples are worked out from the time. */
static u64 total_idle_ns(void)
{
	u64 total = 0;

	for_each_cpu(cpu)
		total += sched_cpu_times(cpu).idle_ns;
	return total;
}

int profile_start(void)
{
	size_t size = (nr_symbols() + 1) * sizeof(*samples);

	if (!READ_ONCE(samples)) {
		u32 *table = kzalloc(size, GFP_KERNEL);

		if (!table)
			return -ENOMEM;
		if (!atomic_cmpxchg(&samples, NULL, table))
			kfree(table);
	}
	memset(samples, 0, size);
	idle_at_start = total_idle_ns();
	WRITE_ONCE(running, true);
	return 0;
}

void profile_stop(void)
{
	if (atomic_xchg(&running, false))
		idle_at_stop = total_idle_ns();
}

u64 tick_period_ns(void)
{
	return READ_ONCE(running) ? SAMPLE_NS : TICK_NS;
}

/* A tick that comes late stands for those that were missed, or idle time would loom too large. */
void profile_tick(const struct regs *regs, u64 elapsed_ns)
{
	int symbol;

	if (likely(!READ_ONCE(running)))
		return;
	symbol = from_user_mode(regs) ? (int)nr_symbols() : symbol_find(regs->rip);
	if (symbol >= 0)
		atomic_add(&samples[symbol], elapsed_ns / SAMPLE_NS);
}

void profile_for_each(void (*show)(void *argument, const char *name, unsigned long samples),
		      void *argument)
{
	u64 idle_ns = (READ_ONCE(running) ? total_idle_ns() : idle_at_stop) - idle_at_start;

	if (!READ_ONCE(samples))
		return;
	for (unsigned int i = 0; i < nr_symbols(); i++)
		if (samples[i])
			show(argument, symbol_name(i), samples[i]);
	show(argument, "[user]", samples[nr_symbols()]);
	show(argument, "[idle]", idle_ns / SAMPLE_NS);
}
