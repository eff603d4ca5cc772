/*
 * Running a process's timers. One kernel timer serves them all: it is set for the earliest moment
 * at which any could be due, which for CPU time means supposing that every thread runs flat out.
 *
 * A periodic timer rests from when it fires until its signal is taken. However short its interval,
 * it cannot interrupt the machine faster than the program can run its handler.
 */
#include "kernel/process_timer.h"

#include "kernel/lifecycle.h"
#include "kernel/time.h"
#include "mm/slab.h"

#define for_each_timer(name, process) \
	list_for_each(struct process_timer, name, &(process)->timers, link)

static u64 read_clock(struct process *process, enum timer_clock clock)
{
	if (clock == TIMER_ELAPSED)
		return clock_ns();

	struct usage usage = process_usage_locked(process);

	return clock == TIMER_USER_TIME ? usage.user_ns : usage.runtime_ns;
}

/* The earliest that @clock can have moved on by @ns. */
static u64 earliest_deadline(enum timer_clock clock, u64 ns)
{
	return deadline_in(clock == TIMER_ELAPSED ? ns : max(ns / nr_cpus, TICK_NS));
}

/* Move a periodic timer's expiry past @now, and return by how many intervals. */
static u64 catch_up(struct process_timer *timer, u64 now)
{
	if (!timer->expiry || !timer->interval || timer->expiry > now)
		return 0;

	u64 intervals = (now - timer->expiry) / timer->interval + 1;

	timer->expiry += intervals * timer->interval;
	return intervals;
}

/* Each of these two does what is due, and returns when to look again. */
static u64 run_timer(struct process *process, struct process_timer *timer)
{
	if (!timer->expiry || timer->fired || !timer->signal.info.signal)
		return NO_DEADLINE;

	u64 now = read_clock(process, timer->clock);

	if (now < timer->expiry)
		return earliest_deadline(timer->clock, timer->expiry - now);

	timer->fired = true;
	timer->expiry = timer->interval ? timer->expiry + timer->interval : 0;
	if (list_empty(&timer->signal.link))
		post_signal(process, timer->target, timer->signal.info.signal, &timer->signal);
	return NO_DEADLINE;
}

static u64 run_cpu_limit(struct process *process)
{
	struct rlimit *limit = &process->rlimits[RLIMIT_CPU];

	if (limit->soft >= TIME_MAX_NS / NSEC_PER_SEC)
		return NO_DEADLINE;

	u64 used = read_clock(process, TIMER_CPU_TIME), seconds = used / NSEC_PER_SEC;

	if (seconds >= limit->hard) {
		post_signal(process, NULL, SIGKILL, NULL);
		return NO_DEADLINE;
	}
	/* The warning is repeated every second until the hard limit. */
	if (seconds >= limit->soft) {
		post_signal(process, NULL, SIGXCPU, NULL);
		limit->soft = seconds + 1;
	}
	return earliest_deadline(TIMER_CPU_TIME, limit->soft * NSEC_PER_SEC - used);
}

static void run_timers(struct process *process)
{
	assert_locked(&process->lock);

	if (process->exiting)
		return;

	u64 deadline = run_cpu_limit(process);

	for_each_timer(timer, process)
		deadline = min(deadline, run_timer(process, timer));
	if (deadline != NO_DEADLINE)
		timer_start(&process->next_timer, deadline);
}

void process_timers_run(struct process *process)
{
	unsigned long flags = spin_lock_irqsave(&process->lock);

	run_timers(process);
	spin_unlock_irqrestore(&process->lock, flags);
}

static void next_timer_expired(struct timer *timer)
{
	process_timers_run(container_of(timer, struct process, next_timer));
}

void process_timers_init(struct process *process)
{
	list_init(&process->timers);
	timer_init(&process->next_timer, next_timer_expired);
}

struct timer_setting process_timer_get(struct process *process, struct process_timer *timer)
{
	struct process_timer ahead = *timer;
	u64 now = read_clock(process, timer->clock);
	struct timer_setting setting = { .interval = timer->interval };

	catch_up(&ahead, now);
	if (ahead.expiry > now)
		setting.value = ahead.expiry - now;
	else if (ahead.expiry && timer->signal.info.signal)
		setting.value = NSEC_PER_USEC; /* about to fire, where 0 would say it is not set */
	return setting;
}

void process_timer_set(struct process *process, struct process_timer *timer,
		       struct timer_setting setting, bool absolute)
{
	if (!setting.value)
		timer->expiry = 0;
	else if (!absolute)
		timer->expiry = read_clock(process, timer->clock) + setting.value;
	else
		timer->expiry =
			timer->wall_clock ? wall_to_deadline(setting.value) ?: 1 : setting.value;
	timer->interval = setting.value ? setting.interval : 0;
	timer->fired = false;
	timer->overrun = 0;
	run_timers(process);
}

void process_timer_delivering(struct queued_signal *signal)
{
	struct process_timer *timer = container_of(signal, struct process_timer, signal);
	u64 missed = catch_up(timer, read_clock(current->process, timer->clock));

	timer->overrun = min(missed, (u64)INT32_MAX);
	if (signal->info.code == SI_TIMER)
		signal->info.overrun = timer->overrun;
}

void process_timers_resume(struct process *process, int signal)
{
	bool resumed = false;

	for_each_timer(timer, process) {
		if (timer->fired && timer->signal.info.signal == signal &&
		    list_empty(&timer->signal.link)) {
			catch_up(timer, read_clock(process, timer->clock));
			timer->fired = false;
			resumed = true;
		}
	}
	if (resumed)
		run_timers(process);
}

static void withdraw(struct process *process, struct process_timer *timer)
{
	withdraw_signal(timer->target ? &timer->target->pending : &process->pending,
			&timer->signal);
}

void process_timers_forget_thread(struct task *task)
{
	for_each_timer(timer, task->process) {
		if (timer->target == task) {
			withdraw(task->process, timer);
			timer->target = NULL;
			timer->signal.info.signal = 0;
		}
	}
}

void process_timer_delete(struct process *process, struct process_timer *timer)
{
	withdraw(process, timer);
	list_del(&timer->link);
	process->nr_queued--;
	kfree(timer);
}

static void delete_timers_from(struct process *process, int first_id)
{
	unsigned long flags = spin_lock_irqsave(&process->lock);

	list_for_each_safe(struct process_timer, timer, &process->timers, link)
		if (timer->id >= first_id)
			process_timer_delete(process, timer);
	spin_unlock_irqrestore(&process->lock, flags);
}

void process_timers_exec(struct process *process)
{
	delete_timers_from(process, 0);
}

void process_timers_exit(struct process *process)
{
	timer_cancel(&process->next_timer);
	delete_timers_from(process, INT32_MIN);
}
