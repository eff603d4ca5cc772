/* What tasks have used: getrusage() and times(). */
#include "arch/uaccess.h"
#include "kernel/lifecycle.h"
#include "kernel/syscall.h"
#include "kernel/time.h"
#include "mm/mm_struct.h"

enum { RUSAGE_CHILDREN = -1, RUSAGE_SELF, RUSAGE_THREAD };

/* The fields that stay 0 are not counted. */
struct rusage {
	struct timeval user_time, system_time;
	long peak_rss_kib, integrals[3];
	long minor_faults, major_faults, swaps, blocks[2], messages[2], signals;
	long voluntary_switches, involuntary_switches;
};

struct tms {
	long user, system, children_user, children_system;
};

void usage_add(struct usage *total, const struct usage *more)
{
	total->runtime_ns += more->runtime_ns;
	total->user_ns += more->user_ns;
	total->system_ns += more->system_ns;
	total->minor_faults += more->minor_faults;
	total->major_faults += more->major_faults;
	total->voluntary_switches += more->voluntary_switches;
	total->involuntary_switches += more->involuntary_switches;
	total->peak_rss = max(total->peak_rss, more->peak_rss);
}

struct usage task_usage(struct task *task)
{
	return (struct usage){
		.runtime_ns = thread_runtime_ns(&task->thread),
		.user_ns = task->thread.user_ns,
		.system_ns = task->thread.system_ns,
		.minor_faults = task->mm_state.minor_faults,
		.major_faults = task->mm_state.major_faults,
		.voluntary_switches = task->thread.voluntary_switches,
		.involuntary_switches = task->thread.involuntary_switches,
	};
}

struct usage process_usage_locked(struct process *process)
{
	struct usage total = process->exited_usage;

	for_each_thread(task, process) {
		struct usage usage = task_usage(task);

		usage_add(&total, &usage);
	}
	return total;
}

struct usage process_usage(struct process *process)
{
	spin_lock(&tasklist_lock);
	struct usage usage = process_usage_locked(process);
	spin_unlock(&tasklist_lock);
	return usage;
}

static struct usage children_usage(void)
{
	spin_lock(&tasklist_lock);
	struct usage usage = current->process->children_usage;
	spin_unlock(&tasklist_lock);
	return usage;
}

int copy_usage_to_user(void __user *to, const struct usage *usage)
{
	struct rusage rusage = {
		.user_time = ns_to_timeval(usage->user_ns),
		.system_time = ns_to_timeval(usage->system_ns),
		.peak_rss_kib = usage->peak_rss * PAGE_SIZE / KiB,
		.minor_faults = usage->minor_faults,
		.major_faults = usage->major_faults,
		.voluntary_switches = usage->voluntary_switches,
		.involuntary_switches = usage->involuntary_switches,
	};

	return copy_to_user(to, &rusage, sizeof(rusage));
}

static long sys_getrusage(int who, struct rusage __user *to)
{
	struct usage usage;

	if (who == RUSAGE_CHILDREN) {
		usage = children_usage();
	} else if (who == RUSAGE_SELF || who == RUSAGE_THREAD) {
		usage = who == RUSAGE_SELF ? process_usage(current->process) : task_usage(current);
		usage.peak_rss =
			max(READ_ONCE(current->process->peak_rss), mm_peak_rss(current->mm));
	} else {
		return -EINVAL;
	}
	return copy_usage_to_user(to, &usage);
}
SYSCALL(getrusage);

static long sys_times(struct tms __user *to)
{
	struct usage own = process_usage(current->process), children = children_usage();
	struct tms times = { ns_to_ticks(own.user_ns), ns_to_ticks(own.system_ns),
			     ns_to_ticks(children.user_ns), ns_to_ticks(children.system_ns) };

	if (to && copy_to_user(to, &times, sizeof(times)))
		return -EFAULT;
	return ns_to_ticks(clock_ns());
}
SYSCALL(times);
