/*
 * Atomic operations on ordinary integers and pointers of any width.
 * Those that modify are full barriers; READ_ONCE acquires and WRITE_ONCE releases.
 */
#pragma once

#include "kernel/lib/types.h"

#define READ_ONCE(variable) __atomic_load_n(&(variable), __ATOMIC_ACQUIRE)
#define WRITE_ONCE(variable, value) __atomic_store_n(&(variable), value, __ATOMIC_RELEASE)
#define memory_barrier() __atomic_thread_fence(__ATOMIC_SEQ_CST)

/* These give the new value. */
#define atomic_add(pointer, amount) __atomic_add_fetch(pointer, amount, __ATOMIC_SEQ_CST)
#define atomic_sub(pointer, amount) __atomic_sub_fetch(pointer, amount, __ATOMIC_SEQ_CST)
#define atomic_inc(pointer) atomic_add(pointer, 1)
#define atomic_dec(pointer) atomic_sub(pointer, 1)

/* These give the old value. */
#define atomic_or(pointer, bits) __atomic_fetch_or(pointer, bits, __ATOMIC_SEQ_CST)
#define atomic_and(pointer, bits) __atomic_fetch_and(pointer, bits, __ATOMIC_SEQ_CST)
#define atomic_xchg(pointer, value) __atomic_exchange_n(pointer, value, __ATOMIC_SEQ_CST)

/* Store @value if *@pointer is still @expected, and tell whether it was. */
#define atomic_cmpxchg(pointer, expected, value) \
	__sync_bool_compare_and_swap(pointer, expected, value)

/* Take a reference, unless the last one has already gone. */
static inline bool atomic_inc_not_zero(int *count)
{
	for (int seen = READ_ONCE(*count); seen; seen = READ_ONCE(*count))
		if (atomic_cmpxchg(count, seen, seen + 1))
			return true;
	return false;
}
