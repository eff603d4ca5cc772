/*
 * Every branch of get_scan_count(). The expected counts are worked out from Linux 5.6's formulas,
 * and the comments show how.
 *
 * Build with: mm/scan_count.c
 */
#include "mm/scan_count.h"
#include "tests/unit/unit.h"

/* At priority 4 these are 2560, 5120, 1280 and 7680. A quarter of each type is 30720 and 35840. */
#define USUAL .size = { 40960, 81920, 20480, 122880 }, .online = true
#define SWAPPING(at_priority, with_swappiness) \
	.may_swap = true, .priority = (at_priority), .swappiness = (with_swappiness)

struct row {
	struct scan_inputs given;
	struct scan_count wanted;
};

static void check(const struct row *rows, size_t count)
{
	for (size_t row = 0; row < count; row++) {
		struct scan_count got = get_scan_count(&rows[row].given);
		const struct scan_count *wanted = &rows[row].wanted;

		/* The row's number stands in for the line in a failure's report. */
		unit_equal("row", row, "rule", got.rule, wanted->rule);
		unit_equal("row", row, "balance", got.balance, wanted->balance);
		for (int lru = 0; lru < 4; lru++)
			unit_equal("row", row, "nr[lru]", got.nr[lru], wanted->nr[lru]);
		for (int type = 0; type < 2; type++)
			unit_equal("row", row, "halve[type]", got.halve[type], wanted->halve[type]);
	}
}

TEST(each_rule_beats_all_that_follow_it)
{
	static const struct row rows[] = {
		{ { USUAL, .cgroup_reclaim = true, .file_is_tiny = true },
		  { RULE_NO_SWAP, SCAN_FILE, { 0, 0, 20480, 122880 } } },
		{ { USUAL, .swappiness = 200 },
		  { RULE_NO_SWAP, SCAN_FILE, { 0, 0, 20480, 122880 } } },
		{ { USUAL, SWAPPING(0, 0), .cgroup_reclaim = true, .file_is_tiny = true },
		  { RULE_CGROUP_SWAPPINESS_0, SCAN_FILE, { 0, 0, 20480, 122880 } } },
		{ { USUAL, SWAPPING(0, 1), .cgroup_reclaim = true, .file_is_tiny = true,
		    .cache_trim_mode = true },
		  { RULE_PRIORITY_0, SCAN_EQUAL, { 40960, 81920, 20480, 122880 } } },
		{ { USUAL, SWAPPING(4, 0), .file_is_tiny = true, .cache_trim_mode = true },
		  { RULE_FILE_IS_TINY, SCAN_ANON, { 2560, 5120, 0, 0 } } },
		{ { USUAL, SWAPPING(4, 200), .cache_trim_mode = true },
		  { RULE_CACHE_TRIM_MODE, SCAN_FILE, { 0, 0, 1280, 7680 } } },
		/* Priority 0 does not override a swappiness of 0: 200/201 of the file lists. */
		{ { USUAL, SWAPPING(0, 0) },
		  { RULE_PROPORTIONAL, SCAN_FRACT, { 0, 0, 20379, 122269 } } },
	};

	check(rows, ARRAY_SIZE(rows));
}

TEST(swappiness_divides_the_work_rounding_up)
{
	static const struct row rows[] = {
		/* 60/201 and 140/201: 764.2, 1528.4, 891.5 and 5349.3. */
		{ { USUAL, SWAPPING(4, 60) },
		  { RULE_PROPORTIONAL, SCAN_FRACT, { 765, 1529, 892, 5350 } } },
		{ { USUAL, SWAPPING(4, 100) },
		  { RULE_PROPORTIONAL, SCAN_FRACT, { 1274, 2548, 637, 3821 } } },
		{ { USUAL, SWAPPING(4, 200) },
		  { RULE_PROPORTIONAL, SCAN_FRACT, { 2548, 5095, 0, 0 } } },
		/* 1/201 of one page is a page, but 4095 pages shift down to none. */
		{ { { 4096, 4095, 4096, 4095 }, SWAPPING(12, 1), .online = true },
		  { RULE_PROPORTIONAL, SCAN_FRACT, { 1, 0, 1, 0 } } },
	};

	check(rows, ARRAY_SIZE(rows));
}

TEST(pages_found_in_use_shield_their_type)
{
	static const struct row rows[] = {
		/* 100 * 1000/1000 against 100 * 1000/100: 100/1101 and 1000/1101. */
		{ { USUAL, SWAPPING(4, 100), .recent_scanned = { 999, 999 },
		    .recent_rotated = { 999, 99 } },
		  { RULE_PROPORTIONAL, SCAN_FRACT, { 233, 466, 1163, 6976 } } },
		/* Anon is past a quarter and halves first: 100 * 15361/1 against 100 * 35841/2. */
		{ { USUAL, SWAPPING(4, 100), .recent_scanned = { 30721, 35840 },
		    .recent_rotated = { 1, 1 } },
		  { RULE_PROPORTIONAL, SCAN_FRACT, { 1182, 2364, 690, 4136 }, { true, false } } },
		/* File is: 100 * 30721/3 against 100 * 17921/2. */
		{ { USUAL, SWAPPING(4, 100), .recent_scanned = { 30720, 35841 },
		    .recent_rotated = { 2, 2 } },
		  { RULE_PROPORTIONAL, SCAN_FRACT, { 1366, 2731, 598, 3585 }, { false, true } } },
		/* The other rules leave the history alone. */
		{ { USUAL, SWAPPING(4, 100), .recent_scanned = { 99999, 99999 },
		    .cache_trim_mode = true },
		  { RULE_CACHE_TRIM_MODE, SCAN_FILE, { 0, 0, 1280, 7680 } } },
		/* Lists of 128 GiB overflow nothing: just under half of half of each. */
		{ { { BIT(25), BIT(25), BIT(25), BIT(25) },
		    SWAPPING(1, 100),
		    .online = true,
		    .recent_scanned = { BIT(24), BIT(24) } },
		  { RULE_PROPORTIONAL, SCAN_FRACT, { BIT(23), BIT(23), BIT(23), BIT(23) } } },
	};

	check(rows, ARRAY_SIZE(rows));
}

TEST(protection_is_proportional_with_a_floor_before_the_shift)
{
	static const struct row rows[] = {
		/* A quarter of the group is protected, so three quarters of each list are scanned.
		 */
		{ { USUAL, SWAPPING(0, 60), .protection = 1000, .cgroup_size = 4000 },
		  { RULE_PRIORITY_0, SCAN_EQUAL, { 30720, 61440, 15360, 92160 } } },
		/* Half of 2560, 5120, 1280 and 7680, and then 60/201 and 140/201 of that. */
		{ { USUAL, SWAPPING(4, 60), .protection = 2000, .cgroup_size = 4000 },
		  { RULE_PROPORTIONAL, SCAN_FRACT, { 383, 765, 446, 2675 } } },
		/* More is protected than the group holds. */
		{ { USUAL, SWAPPING(0, 60), .protection = 5000, .cgroup_size = 4000 },
		  { RULE_PRIORITY_0, SCAN_EQUAL, { 32, 32, 32, 32 } } },
		{ { USUAL, .priority = 4, .protection = 5000, .cgroup_size = 0 },
		  { RULE_NO_SWAP, SCAN_FILE, { 0, 0, 2, 2 } } },
	};

	check(rows, ARRAY_SIZE(rows));
}

TEST(a_removed_group_is_scraped_where_the_shift_leaves_nothing)
{
	static const struct row rows[] = {
		{ { { 10, 100, 0, 5000 }, SWAPPING(12, 60), .file_is_tiny = true, .online = true },
		  { RULE_FILE_IS_TINY, SCAN_ANON, { 0, 0, 0, 0 } } },
		{ { { 10, 100, 0, 5000 }, SWAPPING(12, 60), .file_is_tiny = true },
		  { RULE_FILE_IS_TINY, SCAN_ANON, { 10, 32, 0, 0 } } },
		{ { { 10, 100, 0, 5000 }, .priority = 12 },
		  { RULE_NO_SWAP, SCAN_FILE, { 0, 0, 0, 1 } } },
	};

	check(rows, ARRAY_SIZE(rows));
}
