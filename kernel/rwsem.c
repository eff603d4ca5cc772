/*
 * The contended side of an rwsem. While RWSEM_WAITERS is set nobody can take the lock: whoever
 * releases it last gives it to the front of the queue.
 */
#include "kernel/rwsem.h"

#include "kernel/sched.h"

/* A sleep and a wake-up cost about this much, and most holders are done sooner. */
#define SPIN_NS (20 * NSEC_PER_USEC)

struct rwsem_waiter {
	struct list_head link;
	struct thread *thread;
	unsigned int claim; /* 0 once it has been granted */
};

/* Let in all who fit, from the front. */
static void grant(struct rwsem *rwsem)
{
	assert_locked(&rwsem->lock);

	list_for_each_safe(struct rwsem_waiter, waiter, &rwsem->waiters, link) {
		unsigned int holders = READ_ONCE(rwsem->state) & ~RWSEM_WAITERS;

		if (waiter->claim == RWSEM_WRITER ? holders : holders & RWSEM_WRITER)
			return;
		atomic_add(&rwsem->state, waiter->claim);
		list_del(&waiter->link);
		waiter->claim = 0;
		if (waiter->thread != current_thread())
			thread_wake(waiter->thread);
	}
	atomic_and(&rwsem->state, ~RWSEM_WAITERS);
}

void rwsem_hand_over(struct rwsem *rwsem)
{
	unsigned long flags = spin_lock_irqsave(&rwsem->lock);

	grant(rwsem);
	spin_unlock_irqrestore(&rwsem->lock, flags);
}

static bool spin_for(struct rwsem *rwsem, unsigned int claim)
{
	u64 deadline = clock_ns() + SPIN_NS;

	while (nr_cpus > 1 && !(READ_ONCE(rwsem->state) & RWSEM_WAITERS) && clock_ns() < deadline) {
		cpu_relax();
		if (claim == RWSEM_WRITER ? down_write_trylock(rwsem) : down_read_trylock(rwsem))
			return true;
	}
	return false;
}

void rwsem_wait(struct rwsem *rwsem, unsigned int claim)
{
	struct rwsem_waiter waiter = { .thread = current_thread(), .claim = claim };
	unsigned long flags;

	if (spin_for(rwsem, claim))
		return;
	flags = spin_lock_irqsave(&rwsem->lock);
	list_add_tail(&waiter.link, &rwsem->waiters);
	atomic_or(&rwsem->state, RWSEM_WAITERS);
	grant(rwsem); /* the holder may have left before it could see the flag */
	while (waiter.claim) {
		set_current_state(THREAD_UNINTERRUPTIBLE);
		spin_unlock_irqrestore(&rwsem->lock, flags);
		schedule();
		flags = spin_lock_irqsave(&rwsem->lock);
	}
	spin_unlock_irqrestore(&rwsem->lock, flags);
	if (DEBUG)
		lockorder_acquired(LOCK_SLEEPS, rwsem->rank);
}

void downgrade_write(struct rwsem *rwsem)
{
	assert_rwsem_write_held(rwsem);

	if (atomic_add(&rwsem->state, RWSEM_READER - RWSEM_WRITER) & RWSEM_WAITERS)
		rwsem_hand_over(rwsem);
}
