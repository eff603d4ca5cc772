/* Spinlocks. Only those that an interrupt handler also takes need the _irqsave form. */
#pragma once

#include "arch/cpu.h"
#include "kernel/lib/atomic.h"
#include "kernel/lockorder.h"
#include "kernel/panic.h"

/* All zeroes is a free lock of RANK_UNORDERED. */
typedef struct {
	u8 taken;
	u8 rank;
	u16 owner; /* with DEBUG=1, the holder's CPU plus one */
} spinlock_t;

#define SPINLOCK_INIT(lock_rank)    \
	{                           \
		.rank = (lock_rank) \
	}

#define assert_locked(lock) debug_assert((lock)->owner == cpu_id() + 1)

static inline void spin_lock_init(spinlock_t *lock, enum lock_rank rank)
{
	*lock = (spinlock_t)SPINLOCK_INIT(rank);
}

static inline bool spin_trylock(spinlock_t *lock)
{
	if (unlikely(atomic_xchg(&lock->taken, 1)))
		return false;
	if (DEBUG) {
		lock->owner = cpu_id() + 1;
		lockorder_acquired(LOCK_SPINS, lock->rank);
	}
	return true;
}

void spin_lock_contended(spinlock_t *lock) __attribute__((cold));

static inline void spin_lock(spinlock_t *lock)
{
	if (DEBUG)
		lockorder_check(LOCK_SPINS, lock->rank);
	if (!spin_trylock(lock))
		spin_lock_contended(lock);
}

static inline void spin_unlock(spinlock_t *lock)
{
	assert_locked(lock);
	if (DEBUG) {
		lock->owner = 0;
		lockorder_released(LOCK_SPINS, lock->rank);
	}
	WRITE_ONCE(lock->taken, 0);
}

static inline unsigned long __must_check spin_lock_irqsave(spinlock_t *lock)
{
	unsigned long flags = irq_save();

	spin_lock(lock);
	return flags;
}

static inline void spin_unlock_irqrestore(spinlock_t *lock, unsigned long flags)
{
	spin_unlock(lock);
	irq_restore(flags);
}
