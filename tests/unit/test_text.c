/*
 * Formatting, parsing and strings. The first is compared with the host's C library.
 *
 * Build with: kernel/lib/printf.c kernel/lib/parse.c kernel/lib/string.c -Wno-format
 * Build with: -Dsnprintf=kernel_snprintf -Dvsnprintf=kernel_vsnprintf
 */
#include "kernel/lib/parse.h"
#include "kernel/lib/printf.h"
#include "kernel/lib/string.h"
#include "tests/unit/unit.h"

int host_snprintf(char *buffer, size_t size, const char *format, ...) asm("snprintf");

#define ONE_OF(...)        \
	((const char *[]){ \
		__VA_ARGS__ })[random_below(ARRAY_SIZE(((const char *[]){ __VA_ARGS__ })))]

TEST(integers_format_as_in_the_c_library)
{
	for (int i = 0; i < 100000; i++) {
		u64 value = random_below(4) ? random_word() >> random_below(64) : -random_below(2);
		size_t size = 1 + random_below(40);
		char format[32], want[40], *got = unit_alloc(size);

		host_snprintf(format, sizeof(format), "<%%%s%s%s%s%s%s>", ONE_OF("", "-", "0", "#"),
			      ONE_OF("", "+", " ", "0", "#"), ONE_OF("", "1", "7", "24"),
			      ONE_OF("", "", ".", ".3", ".21"),
			      ONE_OF("", "hh", "h", "l", "ll", "z"),
			      ONE_OF("d", "i", "u", "o", "x", "X"));
		EQ(snprintf(got, size, format, value), host_snprintf(want, size, format, value));
		SAME_TEXT(got, want);
		unit_free(got);
	}
}

TEST(strings_take_a_width_and_a_precision)
{
	char text[64], unterminated[2] = "ab";

	snprintf(text, sizeof(text), "%-4s|%*s|%*s|%.*s|%c%%|%p", "a", 3, "b", -2, "c", 2,
		 unterminated, 'x', (void *)16);
	SAME_TEXT(text, "a   |  b|c |ab|x%|0x10");
	EQ(snprintf(NULL, 0, "%d", 1000), 4);
}

TEST(numbers_must_be_whole_and_in_range)
{
	static const char *const bad[] = { "",
					   "-",
					   "0x",
					   "08",
					   "1 2",
					   "1k",
					   "- 1",
					   "9223372036854775808",
					   "-9223372036854775809",
					   "18446744073709551617" };
	long number;

	CHECK(parse_long(" -0x1F\n", &number) && number == -31);
	CHECK(parse_long("-9223372036854775808", &number) && number == INT64_MIN);
	CHECK(parse_long("010", &number) && number == 8);
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		CHECK(!parse_long(bad[i], &number) && number == 8);
}

TEST(sizes_take_one_suffix)
{
	u64 size;

	CHECK(parse_size("3k\n", &size) && size == 3 * KiB);
	CHECK(parse_size("15E", &size) && size == 15UL << 60);
	CHECK(parse_size("0", &size) && size == 0);
	CHECK(!parse_size("16E", &size) && !parse_size("-1", &size) && !parse_size("1MM", &size));
}

TEST(memcmp_orders_by_the_first_byte_that_differs)
{
	for (size_t size = 1; size < 40; size++) {
		u8 *a = unit_alloc(size), *b = unit_alloc(size);

		EQ(memcmp(a, b, size), 0);
		for (size_t at = size; at--;) {
			(at % 2 ? a : b)[at] = 0x80 + at;
			EQ(memcmp(a, b, size) > 0, at % 2);
			EQ(memcmp(a, b, at), 0);
		}
	}
}

TEST(strlcpy_always_terminates)
{
	char text[4];

	EQ(strlcpy(text, "abcdef", sizeof(text)), 6);
	SAME_TEXT(text, "abc");
}
