/*
 * Each CPU keeps the timers that were started on it, soonest first, and sets its APIC for the
 * first of them or for the scheduler's tick. An idle CPU has no tick.
 */
#include "kernel/timer.h"

#include "arch/apic.h"
#include "kernel/profile.h"
#include "kernel/sched.h"
#include "kernel/spinlock.h"

#define MIN_TIMER_GAP_NS (50 * NSEC_PER_USEC)

static spinlock_t timer_lock = SPINLOCK_INIT(RANK_TIMER);

static struct timer_queue {
	/* Under timer_lock. */
	struct list_head timers;
	struct timer *running;

	/* The CPU's own, with interrupts off. */
	u64 next_tick, next_interrupt;
} __cacheline_aligned queues[MAX_CPUS];

void timers_init_cpu(void)
{
	struct timer_queue *queue = &queues[cpu_id()];

	list_init(&queue->timers);
	queue->next_tick = queue->next_interrupt = NO_DEADLINE;
}

/* An interrupt that comes too soon does no harm, so the APIC is never set back. */
static void interrupt_by(struct timer_queue *queue, u64 deadline)
{
	if (deadline < queue->next_interrupt) {
		queue->next_interrupt = deadline;
		apic_timer_set(deadline - min(clock_ns(), deadline));
	}
}

static bool dequeue(struct timer *timer)
{
	if (!timer->pending)
		return false;
	list_del(&timer->link);
	timer->pending = false;
	return true;
}

void timer_start(struct timer *timer, u64 deadline)
{
	unsigned long flags = spin_lock_irqsave(&timer_lock);
	struct timer_queue *queue = &queues[cpu_id()];
	struct list_head *before;

	dequeue(timer);
	/* A new deadline is usually the latest, so look from the end. */
	before = queue->timers.prev;
	while (before != &queue->timers &&
	       container_of(before, struct timer, link)->deadline > deadline)
		before = before->prev;
	list_add(&timer->link, before);
	timer->deadline = deadline;
	timer->pending = true;
	interrupt_by(queue, deadline);
	spin_unlock_irqrestore(&timer_lock, flags);
}

static bool is_running_elsewhere(const struct timer *timer)
{
	for_each_cpu(cpu)
		if (queues[cpu].running == timer && cpu != cpu_id())
			return true;
	return false;
}

bool timer_cancel(struct timer *timer)
{
	bool was_pending = false;

	for (;; cpu_relax()) {
		unsigned long flags = spin_lock_irqsave(&timer_lock);
		bool running = is_running_elsewhere(timer);

		was_pending |= dequeue(timer);
		spin_unlock_irqrestore(&timer_lock, flags);
		if (!running)
			return was_pending;
	}
}

void tick_start(void)
{
	struct timer_queue *queue = &queues[cpu_id()];

	if (queue->next_tick == NO_DEADLINE) {
		queue->next_tick = clock_ns() + tick_period_ns();
		interrupt_by(queue, queue->next_tick);
	}
}

/* Run the callbacks that are due at @now, and return the next deadline. */
static u64 run_timers(struct timer_queue *queue, u64 now)
{
	struct timer *timer;
	u64 next;

	spin_lock(&timer_lock);
	while ((timer = list_first(&queue->timers, struct timer, link)) && timer->deadline <= now) {
		dequeue(timer);
		queue->running = timer;
		spin_unlock(&timer_lock);
		timer->expired(timer);
		spin_lock(&timer_lock);
	}
	queue->running = NULL;
	next = timer ? timer->deadline : NO_DEADLINE;
	spin_unlock(&timer_lock);
	return next;
}

void timer_interrupt(struct regs *regs)
{
	struct timer_queue *queue = &queues[cpu_id()];
	u64 now = clock_ns(), next;

	queue->next_interrupt = 0; /* so that the callbacks leave the APIC alone */
	if (queue->next_tick <= now) {
		u64 period = tick_period_ns();
		u64 elapsed = ((now - queue->next_tick) / period + 1) * period;

		queue->next_tick += elapsed;
		if (sched_tick(regs, elapsed))
			profile_tick(regs, elapsed);
		else
			queue->next_tick = NO_DEADLINE;
	}
	next = min(run_timers(queue, now), queue->next_tick);
	queue->next_interrupt = NO_DEADLINE;
	/* Whatever timers programs ask for, threads get some time between two interrupts. */
	interrupt_by(queue, max(next, clock_ns() + MIN_TIMER_GAP_NS));
}

struct alarm {
	struct timer timer;
	struct thread *sleeper;
};

static void wake_sleeper(struct timer *timer)
{
	thread_wake(container_of(timer, struct alarm, timer)->sleeper);
}

bool schedule_until(u64 deadline)
{
	struct alarm alarm = { .timer.expired = wake_sleeper, .sleeper = current_thread() };

	if (deadline == NO_DEADLINE) {
		schedule();
		return true;
	}
	timer_start(&alarm.timer, deadline);
	schedule();
	timer_cancel(&alarm.timer);
	return clock_ns() < deadline;
}

void sleep_ns(u64 ns)
{
	u64 deadline = deadline_in(ns);

	do
		set_current_state(THREAD_UNINTERRUPTIBLE);
	while (schedule_until(deadline));
}
