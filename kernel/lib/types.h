/* Integer types, compiler attributes and the arithmetic that every file uses. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef uint8_t u8;
typedef uint16_t u16;
typedef uint32_t u32;
typedef uint64_t u64;
typedef int8_t s8;
typedef int16_t s16;
typedef int32_t s32;
typedef int64_t s64;

typedef long ssize_t;
typedef long off_t;
typedef unsigned long phys_addr_t;

/* Marks a pointer that came from a user program: only copy_from_user() and its kin follow it. */
#define __user

#define __packed __attribute__((packed))
#define __aligned(bytes) __attribute__((aligned(bytes)))
#define __cacheline_aligned __aligned(64)
#define __always_inline inline __attribute__((always_inline))
#define __noinline __attribute__((noinline))
#define __must_check __attribute__((warn_unused_result))
#define __noreturn __attribute__((noreturn))
#define __printf(format_at, values_at) __attribute__((format(printf, format_at, values_at)))

#define likely(truth) __builtin_expect(!!(truth), 1)
#define unlikely(truth) __builtin_expect(!!(truth), 0)

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define BIT(n) (1UL << (n))
#define KiB (1UL << 10)
#define MiB (1UL << 20)
#define GiB (1UL << 30)

#define container_of(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))

#define min(a, b)                              \
	({                                     \
		__auto_type min_a = (a);       \
		__auto_type min_b = (b);       \
		min_a < min_b ? min_a : min_b; \
	})
#define max(a, b)                              \
	({                                     \
		__auto_type max_a = (a);       \
		__auto_type max_b = (b);       \
		max_a > max_b ? max_a : max_b; \
	})
#define clamp(value, low, high) min(max(value, low), high)

/* In these three, @alignment is a power of two. */
static inline unsigned long align_down(unsigned long value, unsigned long alignment)
{
	return value & ~(alignment - 1);
}

static inline unsigned long align_up(unsigned long value, unsigned long alignment)
{
	return align_down(value + alignment - 1, alignment);
}

static inline bool is_aligned(unsigned long value, unsigned long alignment)
{
	return !(value & (alignment - 1));
}

static inline unsigned long div_round_up(unsigned long value, unsigned long divisor)
{
	return (value + divisor - 1) / divisor;
}

/* The position of the highest set bit. @value is not 0. */
static inline unsigned int ilog2(unsigned long value)
{
	return 63 - __builtin_clzl(value);
}
