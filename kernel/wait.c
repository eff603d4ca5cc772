/* Wait queues. A waiter stays on its queue, woken or not, until it takes itself off. */
#include "kernel/wait.h"

void wait_queue_add(struct wait_queue *queue, struct waiter *waiter)
{
	unsigned long flags = spin_lock_irqsave(&queue->lock);

	waiter->thread = current_thread();
	list_add_tail(&waiter->link, &queue->waiters);
	spin_unlock_irqrestore(&queue->lock, flags);
}

void wait_queue_remove(struct wait_queue *queue, struct waiter *waiter)
{
	unsigned long flags = spin_lock_irqsave(&queue->lock);

	list_del(&waiter->link);
	spin_unlock_irqrestore(&queue->lock, flags);
}

void wake_up(struct wait_queue *queue)
{
	unsigned long flags;

	memory_barrier();
	if (list_empty(&queue->waiters))
		return;
	flags = spin_lock_irqsave(&queue->lock);
	list_for_each(struct waiter, waiter, &queue->waiters, link)
		thread_wake(waiter->thread);
	spin_unlock_irqrestore(&queue->lock, flags);
}

int wait_step(enum thread_state state, u64 deadline)
{
	if (state == THREAD_INTERRUPTIBLE && thread_has_work(current_thread(), WORK_SIGNAL))
		return -ERESTARTSYS;
	if (deadline != NO_DEADLINE && clock_ns() >= deadline)
		return -ETIMEDOUT;
	schedule_until(deadline);
	return 0;
}
