/*
 * Tests of kernel code on the host. Each TEST runs in a process of its own.
 *
 * This header includes nothing of the C library, whose names would clash with the kernel's.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

void unit_add(const char *name, void (*run)(void));
#define TEST(name)                                                \
	static void test_##name(void);                            \
	__attribute__((constructor)) static void add_##name(void) \
	{                                                         \
		unit_add(#name, test_##name);                     \
	}                                                         \
	static void test_##name(void)

void unit_equal(const char *file, int line, const char *what, long got, long want);
void unit_same_text(const char *file, int line, const char *got, const char *want);
#define EQ(got, want) unit_equal(__FILE__, __LINE__, #got, (long)(got), (long)(want))
#define CHECK(truth) unit_equal(__FILE__, __LINE__, #truth, !!(truth), 1)
#define SAME_TEXT(got, want) unit_same_text(__FILE__, __LINE__, got, want)

/* The same numbers in every run, unless SEED in the environment chooses others. */
uint64_t random_word(void);
uint64_t random_below(uint64_t limit);

/* Zeroed memory of exactly @size bytes, so that AddressSanitizer sees any overrun. */
void *unit_alloc(size_t size);
void unit_free(void *memory);
