/* Locks whose waiters sleep, uninterruptibly. */
#pragma once

#include "kernel/wait.h"

struct mutex {
	struct thread *owner;
	enum lock_rank rank;
	struct wait_queue waiters;
};

#define MUTEX_INIT(name, lock_rank)                                             \
	{                                                                       \
		.rank = (lock_rank), .waiters = WAIT_QUEUE_INIT((name).waiters) \
	}

#define assert_mutex_held(mutex) debug_assert((mutex)->owner == current_thread())

void mutex_init(struct mutex *mutex, enum lock_rank rank);
void mutex_lock(struct mutex *mutex);
bool mutex_trylock(struct mutex *mutex);
void mutex_unlock(struct mutex *mutex);
