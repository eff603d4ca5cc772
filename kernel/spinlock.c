/* Waiting for a spinlock. */
#include "kernel/spinlock.h"

#include "arch/clock.h"

#define DEADLOCK_NS (60 * NSEC_PER_SEC)

void spin_lock_contended(spinlock_t *lock)
{
	u64 start = DEBUG ? clock_ns() : 0;

	if (DEBUG && lock->owner == cpu_id() + 1)
		panic("deadlock: this CPU already holds the spinlock at %p", lock);
	do {
		/* Only read while it is taken, so that the holder keeps the cache line. */
		while (READ_ONCE(lock->taken)) {
			if (DEBUG && clock_ns() - start > DEADLOCK_NS)
				panic("deadlock: CPU %d has held the spinlock at %p for a minute",
				      lock->owner - 1, lock);
			cpu_relax();
		}
	} while (!spin_trylock(lock));
}
