/* A lock whose waiters sleep, uninterruptibly: an rwsem that has no readers. */
#pragma once

#include "kernel/rwsem.h"
#include "kernel/wait.h"

struct mutex {
	struct rwsem rwsem;
};

#define MUTEX_INIT(name, lock_rank)                          \
	{                                                    \
		.rwsem = RWSEM_INIT((name).rwsem, lock_rank) \
	}

#define assert_mutex_held(mutex) assert_rwsem_write_held(&(mutex)->rwsem)

static inline void mutex_init(struct mutex *mutex, enum lock_rank rank)
{
	rwsem_init(&mutex->rwsem, rank);
}

static inline void mutex_lock(struct mutex *mutex)
{
	down_write(&mutex->rwsem);
}

static inline bool mutex_trylock(struct mutex *mutex)
{
	return down_write_trylock(&mutex->rwsem);
}

static inline void mutex_unlock(struct mutex *mutex)
{
	up_write(&mutex->rwsem);
}
