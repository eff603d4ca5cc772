/*
 * The only ways to touch user memory. A fault is handled as the program's own would be, and so
 * may sleep; one that cannot be resolved ends the access with an error.
 */
#pragma once

#include "arch/layout.h"
#include "kernel/lib/errno.h"
#include "kernel/lib/types.h"

static inline bool user_range_ok(const void __user *pointer, size_t size)
{
	return size <= USER_END && (unsigned long)pointer <= USER_END - size;
}

/* The caller has checked user_range_ok(). These return how many bytes were NOT done. */
size_t raw_copy_user(void *to, const void *from, size_t size);
size_t raw_clear_user(void __user *to, size_t size);

/* These return 0 or -EFAULT. */
static inline int __must_check copy_from_user(void *to, const void __user *from, size_t size)
{
	return user_range_ok(from, size) && !raw_copy_user(to, from, size) ? 0 : -EFAULT;
}

static inline int copy_to_user(void __user *to, const void *from, size_t size)
{
	return user_range_ok(to, size) && !raw_copy_user(to, from, size) ? 0 : -EFAULT;
}

static inline int clear_user(void __user *to, size_t size)
{
	return user_range_ok(to, size) && !raw_clear_user(to, size) ? 0 : -EFAULT;
}

/* An aligned value of four or eight bytes is read or written in one access. */
#define get_user(variable, pointer)                                                        \
	({                                                                                 \
		typeof(((void)0, *(pointer))) user_value = 0;                              \
		int user_error = copy_from_user(&user_value, pointer, sizeof(user_value)); \
		(variable) = user_value;                                                   \
		user_error;                                                                \
	})
#define put_user(value, pointer)                                             \
	({                                                                   \
		__auto_type user_pointer = (pointer);                        \
		typeof(*user_pointer) user_value = (value);                  \
		copy_to_user(user_pointer, &user_value, sizeof(user_value)); \
	})

long raw_strncpy_from_user(char *to, const char __user *from, size_t limit);
int raw_cmpxchg_user32(u32 __user *pointer, u32 expected, u32 value, u32 *found);

/* Returns the string's length, or @limit if that much has no terminator, or -EFAULT. */
static inline long strncpy_from_user(char *to, const char __user *from, size_t limit)
{
	/* A string that runs on faults in the last user page, which is never mapped. */
	return user_range_ok(from, 1) ? raw_strncpy_from_user(to, from, limit) : -EFAULT;
}

/* Store @value if *@pointer is @expected; *@found gets what was there. Returns 0 or -EFAULT. */
static inline int cmpxchg_user32(u32 __user *pointer, u32 expected, u32 value, u32 *found)
{
	if (!user_range_ok(pointer, sizeof(*pointer)))
		return -EFAULT;
	return raw_cmpxchg_user32(pointer, expected, value, found);
}
