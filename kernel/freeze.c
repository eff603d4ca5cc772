/* Bringing every other thread to rest at a point where it holds nothing, and keeping it there. */
#include "arch/smp.h"
#include "kernel/lib/string.h"
#include "kernel/log.h"
#include "kernel/sched_internal.h"
#include "kernel/wait.h"

#define FREEZE_TIMEOUT_NS (10 * NSEC_PER_SEC)
#define RETRY_NS (200 * NSEC_PER_USEC)

static struct thread *freezer;
static struct wait_queue thawed = WAIT_QUEUE_INIT(thawed);

void thread_park(void)
{
	thread_clear_work(current_thread(), WORK_PARK);
	wait_event_idle(&thawed, !READ_ONCE(freezer));
}

void park_if_asked(void)
{
	if (thread_has_work(current_thread(), WORK_PARK))
		thread_park();
}

static bool is_at_rest(const struct thread *thread)
{
	return !thread->on_cpu &&
	       (thread->state == THREAD_INTERRUPTIBLE || thread->state == THREAD_IDLE);
}

static bool try_to_freeze(void)
{
	unsigned long flags = spin_lock_irqsave(&sched_lock);
	bool all_at_rest = true;

	list_for_each(struct thread, thread, &all_threads, all_link) {
		if (thread == freezer)
			continue;
		if (!(atomic_or(&thread->work, WORK_PARK) & WORK_PARK) && thread->on_cpu)
			smp_kick(thread->cpu);
		all_at_rest &= is_at_rest(thread);
	}
	/* A thread that has just died is off the list, but an idle CPU may still be freeing it. */
	for_each_cpu(cpu)
		all_at_rest &= !READ_ONCE(sched_cpus[cpu].releasing);
	if (all_at_rest)
		sched_run_only(freezer);
	spin_unlock_irqrestore(&sched_lock, flags);
	return all_at_rest;
}

static void name_the_restless(void)
{
	unsigned long flags = spin_lock_irqsave(&sched_lock);
	char name[16] = "";

	list_for_each(struct thread, thread, &all_threads, all_link)
		if (thread != freezer && !is_at_rest(thread) && thread->name)
			strlcpy(name, thread->name, sizeof(name));
	spin_unlock_irqrestore(&sched_lock, flags);
	log_error("%s has not come to rest\n", name);
}

bool freeze_other_threads(void)
{
	u64 deadline;

	wait_event_idle(&thawed, atomic_cmpxchg(&freezer, NULL, current_thread()));
	deadline = deadline_in(FREEZE_TIMEOUT_NS);
	while (!try_to_freeze()) {
		if (clock_ns() > deadline) {
			name_the_restless();
			thaw_other_threads();
			return false;
		}
		sleep_ns(RETRY_NS);
	}
	return true;
}

void thaw_other_threads(void)
{
	unsigned long flags = spin_lock_irqsave(&sched_lock);

	sched_run_only(NULL);
	WRITE_ONCE(freezer, NULL);
	spin_unlock_irqrestore(&sched_lock, flags);
	wake_up(&thawed);
}
