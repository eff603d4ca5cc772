/* Futexes: sleeping on a word of user memory, which is all that a thread library asks for. */
#pragma once

#include "kernel/lib/types.h"

void futex_init(void);

/* Wake one task that sleeps on @word, which other processes may share. */
void futex_wake_one(u32 __user *word);

/* The caller is leaving its address space: tell the next owners of the robust mutexes it holds. */
void release_robust_futexes(void);
