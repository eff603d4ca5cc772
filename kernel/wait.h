/*
 * Sleeping until a condition holds. The waker makes it true, then calls wake_up().
 *
 *	sleeper				waker
 *	join the queue			make the condition true
 *	set the state (a barrier)	wake_up() (a barrier)
 *	test the condition		  see the sleeper on the queue
 *	schedule()			  make it runnable
 *
 * One of them always sees the other's first step. The condition must not itself sleep.
 */
#pragma once

#include "kernel/lib/errno.h"
#include "kernel/lib/list.h"
#include "kernel/sched.h"
#include "kernel/spinlock.h"
#include "kernel/timer.h"

struct wait_queue {
	spinlock_t lock;
	struct list_head waiters;
};

/* One thread's place on one queue. To wait on many, as poll() does, have one for each. */
struct waiter {
	struct list_head link;
	struct thread *thread;
};

#define WAIT_QUEUE_INIT(name)                                                                \
	{                                                                                    \
		.lock = SPINLOCK_INIT(RANK_WAIT_QUEUE), .waiters = LIST_INIT((name).waiters) \
	}

static inline void wait_queue_init(struct wait_queue *queue)
{
	*queue = (struct wait_queue)WAIT_QUEUE_INIT(*queue);
}

/* Between these two, every wake_up() of @queue wakes the current thread. */
void wait_queue_add(struct wait_queue *queue, struct waiter *waiter);
void wait_queue_remove(struct wait_queue *queue, struct waiter *waiter);

/* Wake all the waiters. Works in any context. */
void wake_up(struct wait_queue *queue);

/*
 * One sleep of a waiting loop. Returns 0 once woken, or without sleeping -ERESTARTSYS if
 * @state is THREAD_INTERRUPTIBLE and a signal is pending, or -ETIMEDOUT if @deadline has passed.
 */
int wait_step(enum thread_state state, u64 deadline);

/* Sleep in @state until @condition holds (0), a signal (-ERESTARTSYS) or @deadline (-ETIMEDOUT). */
#define wait_event_until(queue, condition, state, deadline)                          \
	({                                                                           \
		int wait_result = 0;                                                 \
		might_sleep();                                                       \
		if (!(condition)) {                                                  \
			u64 wait_deadline = (deadline);                              \
			struct waiter wait_entry;                                    \
			wait_queue_add(queue, &wait_entry);                          \
			while (set_current_state(state), !(condition))               \
				if ((wait_result = wait_step(state, wait_deadline))) \
					break;                                       \
			set_current_state(THREAD_RUNNING);                           \
			wait_queue_remove(queue, &wait_entry);                       \
		}                                                                    \
		wait_result;                                                         \
	})

#define wait_event(queue, condition) \
	((void)wait_event_until(queue, condition, THREAD_UNINTERRUPTIBLE, NO_DEADLINE))
#define wait_event_idle(queue, condition) \
	((void)wait_event_until(queue, condition, THREAD_IDLE, NO_DEADLINE))

static inline bool wait_succeeded(int result)
{
	return !result;
}

/* These tell whether the condition came true within @ns. */
#define wait_event_timeout(queue, condition, ns) \
	wait_succeeded(wait_event_until(queue, condition, THREAD_UNINTERRUPTIBLE, deadline_in(ns)))
#define wait_event_idle_timeout(queue, condition, ns) \
	wait_succeeded(wait_event_until(queue, condition, THREAD_IDLE, deadline_in(ns)))

/* These give 0, -ERESTARTSYS or, the second, -ETIMEDOUT. */
#define wait_event_interruptible(queue, condition) \
	wait_event_until(queue, condition, THREAD_INTERRUPTIBLE, NO_DEADLINE)
#define wait_event_interruptible_timeout(queue, condition, ns) \
	wait_event_until(queue, condition, THREAD_INTERRUPTIBLE, deadline_in(ns))
