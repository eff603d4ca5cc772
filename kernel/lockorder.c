/* With DEBUG=1, counting the locks held of each rank and checking every new one against them. */
#include "kernel/lockorder.h"

#include "kernel/panic.h"
#include "kernel/sched_internal.h"

#define RANK(name) [RANK_##name] = "RANK_" #name

static const char *const rank_names[NR_LOCK_RANKS] = {
	RANK(UNORDERED), RANK(INODE),	   RANK(MMAP),	     RANK(I_MMAP), RANK(ANON_VMA),
	RANK(PMD),	 RANK(PTE),	   RANK(PAGE_CACHE), RANK(SWAP),   RANK(BATCH),
	RANK(LRU),	 RANK(MM_LIST),	   RANK(SLAB),	     RANK(PCP),	   RANK(ZONE),
	RANK(DEVICE),	 RANK(WAIT_QUEUE), RANK(TIMER),	     RANK(SCHED),  RANK(LOG),
	RANK(CONSOLE),
};

/* A handler's locks are ordered among themselves, not against those of the code it interrupts. */
static struct held_locks held_spinlocks[MAX_CPUS][2];

static struct held_locks *held(enum lock_kind kind)
{
	return kind == LOCK_SLEEPS ? &current_thread()->held_locks :
				     &held_spinlocks[cpu_id()][in_interrupt()];
}

static bool may_nest(enum lock_rank rank)
{
	return rank == RANK_INODE || rank == RANK_MMAP || rank == RANK_PMD || rank == RANK_PTE;
}

void lockorder_check_sleep(void)
{
	/* The idle thread boots the machine, and allocates before it can turn interrupts on. */
	if (in_interrupt() || (!irqs_enabled() && !is_idle_thread(current_thread())))
		panic("sleeping in an interrupt handler, or with interrupts off");
	for (int rank = 0; rank < NR_LOCK_RANKS; rank++)
		if (held(LOCK_SPINS)->count[rank])
			panic("sleeping while holding a spinlock of %s", rank_names[rank]);
}

void lockorder_check(enum lock_kind kind, enum lock_rank rank)
{
	const struct held_locks *locks = held(kind);

	if (kind == LOCK_SLEEPS)
		lockorder_check_sleep();
	if (rank == RANK_UNORDERED)
		return;
	if (rank < RANK_DEVICE ? in_interrupt() : irqs_enabled())
		panic("a lock of %s is taken %s", rank_names[rank],
		      in_interrupt() ? "by an interrupt handler" : "with interrupts on");
	for (int later = rank + may_nest(rank); later < NR_LOCK_RANKS; later++)
		if (locks->count[later])
			panic("lock order: taking %s while holding %s", rank_names[rank],
			      rank_names[later]);
}

void lockorder_acquired(enum lock_kind kind, enum lock_rank rank)
{
	held(kind)->count[rank]++;
}

void lockorder_released(enum lock_kind kind, enum lock_rank rank)
{
	if (!held(kind)->count[rank]--)
		panic("releasing a lock of %s that is not held", rank_names[rank]);
}
