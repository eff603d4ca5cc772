/*
 * Sleeping locks for many readers or one writer. Waiters are served in order of arrival, so
 * nobody starves, and a reader must not take the same lock twice.
 */
#pragma once

#include "kernel/lib/list.h"
#include "kernel/spinlock.h"

/* The state is two flags below a count of readers. */
#define RWSEM_WRITER 1U
#define RWSEM_WAITERS 2U
#define RWSEM_READER 4U

struct rwsem {
	unsigned int state;
	enum lock_rank rank;

	spinlock_t lock;
	struct list_head waiters;
};

#define RWSEM_INIT(name, lock_rank)                                          \
	{                                                                    \
		.rank = (lock_rank), .lock = SPINLOCK_INIT(RANK_WAIT_QUEUE), \
		.waiters = LIST_INIT((name).waiters)                         \
	}

#define assert_rwsem_held(rwsem) debug_assert(READ_ONCE((rwsem)->state) & ~RWSEM_WAITERS)
#define assert_rwsem_write_held(rwsem) debug_assert(READ_ONCE((rwsem)->state) & RWSEM_WRITER)

/* The contended halves of the functions below. A @claim is RWSEM_READER or RWSEM_WRITER. */
void rwsem_wait(struct rwsem *rwsem, unsigned int claim);
void rwsem_hand_over(struct rwsem *rwsem);

static inline void rwsem_init(struct rwsem *rwsem, enum lock_rank rank)
{
	*rwsem = (struct rwsem)RWSEM_INIT(*rwsem, rank);
}

static inline bool down_read_trylock(struct rwsem *rwsem)
{
	unsigned int state;

	do {
		state = READ_ONCE(rwsem->state);
		if (unlikely(state & (RWSEM_WRITER | RWSEM_WAITERS)))
			return false;
	} while (unlikely(!atomic_cmpxchg(&rwsem->state, state, state + RWSEM_READER)));
	if (DEBUG)
		lockorder_acquired(LOCK_SLEEPS, rwsem->rank);
	return true;
}

static inline bool down_write_trylock(struct rwsem *rwsem)
{
	if (unlikely(!atomic_cmpxchg(&rwsem->state, 0, RWSEM_WRITER)))
		return false;
	if (DEBUG)
		lockorder_acquired(LOCK_SLEEPS, rwsem->rank);
	return true;
}

static inline void down_read(struct rwsem *rwsem)
{
	if (DEBUG)
		lockorder_check(LOCK_SLEEPS, rwsem->rank);
	if (!down_read_trylock(rwsem))
		rwsem_wait(rwsem, RWSEM_READER);
}

static inline void down_write(struct rwsem *rwsem)
{
	if (DEBUG)
		lockorder_check(LOCK_SLEEPS, rwsem->rank);
	if (!down_write_trylock(rwsem))
		rwsem_wait(rwsem, RWSEM_WRITER);
}

static inline void rwsem_release(struct rwsem *rwsem, unsigned int claim)
{
	if (DEBUG)
		lockorder_released(LOCK_SLEEPS, rwsem->rank);
	if (unlikely(atomic_sub(&rwsem->state, claim) == RWSEM_WAITERS))
		rwsem_hand_over(rwsem);
}

static inline void up_read(struct rwsem *rwsem)
{
	rwsem_release(rwsem, RWSEM_READER);
}

static inline void up_write(struct rwsem *rwsem)
{
	rwsem_release(rwsem, RWSEM_WRITER);
}

/* Turn the caller's write hold into a read hold, letting no writer in between. */
void downgrade_write(struct rwsem *rwsem);
