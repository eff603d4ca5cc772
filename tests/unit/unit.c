/* PROGRAM NAME: run one TEST. This also stands in for the kernel's panic(). */
#include "tests/unit/unit.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_TESTS = 256 };

static struct {
	const char *name;
	void (*run)(void);
} tests[MOST_TESTS];
static int test_count;
static uint64_t seed = 1, random_state;

__attribute__((noreturn, format(printf, 1, 2))) void panic(const char *format, ...)
{
	va_list values;

	va_start(values, format);
	vfprintf(stderr, format, values);
	va_end(values);
	fprintf(stderr, " (SEED=%lu)\n", seed);
	exit(1);
}

void unit_add(const char *name, void (*run)(void))
{
	CHECK(test_count < MOST_TESTS);
	tests[test_count].name = name;
	tests[test_count++].run = run;
}

void unit_equal(const char *file, int line, const char *what, long got, long want)
{
	if (got != want)
		panic("%s:%d: %s is %ld, expected %ld", file, line, what, got, want);
}

void unit_same_text(const char *file, int line, const char *got, const char *want)
{
	if (strcmp(got, want) != 0)
		panic("%s:%d: got \"%s\", expected \"%s\"", file, line, got, want);
}

/* SplitMix64. */
uint64_t random_word(void)
{
	uint64_t word = random_state += 0x9e3779b97f4a7c15;

	word = (word ^ word >> 30) * 0xbf58476d1ce4e5b9;
	word = (word ^ word >> 27) * 0x94d049bb133111eb;
	return word ^ word >> 31;
}

uint64_t random_below(uint64_t limit)
{
	return random_word() % limit;
}

void *unit_alloc(size_t size)
{
	void *memory = calloc(1, size);

	CHECK(memory);
	return memory;
}

void unit_free(void *memory)
{
	free(memory);
}

int main(int argc, char **argv)
{
	const char *chosen_seed = getenv("SEED");

	if (chosen_seed)
		seed = strtoul(chosen_seed, NULL, 0);
	random_state = seed;
	for (int n = 0; argc == 2 && n < test_count; n++) {
		if (!strcmp(tests[n].name, argv[1])) {
			tests[n].run();
			return 0;
		}
	}
	panic("usage: %s TEST", argv[0]);
}
