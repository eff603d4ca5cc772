/*
 * The lock order. A lock may be taken only while every lock already held comes earlier in this
 * list. A trylock cannot deadlock and is exempt. DEBUG=1 checks this, and that nobody sleeps
 * while holding a spinlock.
 *
 * The folio lock, which is a bit and has no rank, comes between RANK_MMAP and RANK_I_MMAP.
 */
#pragma once

#include "kernel/lib/types.h"

enum lock_rank {
	RANK_UNORDERED, /* not checked */

	/* Locks that sleep. */
	RANK_INODE, /* may nest */
	RANK_MMAP,  /* may nest */

	/* Spinlocks. */
	RANK_I_MMAP,
	RANK_ANON_VMA,
	RANK_PMD, /* may nest */
	RANK_PTE, /* may nest */
	RANK_PAGE_CACHE,
	RANK_SWAP,
	RANK_BATCH,
	RANK_LRU,
	RANK_MM_LIST,
	RANK_SLAB,
	RANK_PCP,
	RANK_ZONE,

	/* Spinlocks that interrupt handlers take too. */
	RANK_DEVICE,
	RANK_WAIT_QUEUE,
	RANK_TIMER,
	RANK_SCHED,
	RANK_LOG,
	RANK_CONSOLE,

	NR_LOCK_RANKS
};

/* How many locks of each rank a CPU (spinlocks) or a thread (the others) holds. */
struct held_locks {
	u8 count[NR_LOCK_RANKS];
};

enum lock_kind { LOCK_SPINS, LOCK_SLEEPS };

/* The locks call these, with DEBUG=1 only. */
void lockorder_check(enum lock_kind kind, enum lock_rank rank);
void lockorder_acquired(enum lock_kind kind, enum lock_rank rank);
void lockorder_released(enum lock_kind kind, enum lock_rank rank);
void lockorder_check_sleep(void);

/* States that the caller may sleep, whether or not it will this time. */
static inline void might_sleep(void)
{
	if (DEBUG)
		lockorder_check_sleep();
}
