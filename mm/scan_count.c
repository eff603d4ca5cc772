#include "mm/scan_count.h"

enum { ANON, FILE };

const char *const scan_balance_names[] = { "SCAN_EQUAL", "SCAN_FRACT", "SCAN_ANON", "SCAN_FILE" };
const char *const scan_rule_names[] = {
	[RULE_NO_SWAP] = "no_swap",
	[RULE_CGROUP_SWAPPINESS_0] = "cgroup_swappiness_0",
	[RULE_PRIORITY_0] = "priority_0",
	[RULE_FILE_IS_TINY] = "file_is_tiny",
	[RULE_CACHE_TRIM_MODE] = "cache_trim_mode",
	[RULE_PROPORTIONAL] = "proportional",
};

static const enum scan_balance balance_of[NR_SCAN_RULES] = {
	[RULE_NO_SWAP] = SCAN_FILE,	    [RULE_CGROUP_SWAPPINESS_0] = SCAN_FILE,
	[RULE_PRIORITY_0] = SCAN_EQUAL,	    [RULE_FILE_IS_TINY] = SCAN_ANON,
	[RULE_CACHE_TRIM_MODE] = SCAN_FILE, [RULE_PROPORTIONAL] = SCAN_FRACT,
};

static enum scan_rule choose_rule(const struct scan_inputs *inputs)
{
	if (!inputs->may_swap)
		return RULE_NO_SWAP;
	/* For a cgroup 0 means never. The machine as a whole would still rather swap than kill. */
	if (inputs->cgroup_reclaim && !inputs->swappiness)
		return RULE_CGROUP_SWAPPINESS_0;
	if (!inputs->priority && inputs->swappiness)
		return RULE_PRIORITY_0;
	if (inputs->file_is_tiny)
		return RULE_FILE_IS_TINY;
	if (inputs->cache_trim_mode)
		return RULE_CACHE_TRIM_MODE;
	return RULE_PROPORTIONAL;
}

/* A type gets less pressure the more of its scanned pages have turned out to be in use. */
static u64 pressure_on(int type, const struct scan_inputs *inputs, struct scan_count *count)
{
	unsigned long size = inputs->size[2 * type] + inputs->size[2 * type + 1];
	u64 weight = type == ANON ? inputs->swappiness : MAX_SWAPPINESS - inputs->swappiness;
	bool halve = count->halve[type] = inputs->recent_scanned[type] > size / 4;

	return weight * ((inputs->recent_scanned[type] >> halve) + 1) /
	       ((inputs->recent_rotated[type] >> halve) + 1);
}

/* What there is to scan of one list, before it is shared out between the types. */
static unsigned long scan_target(unsigned long size, const struct scan_inputs *inputs)
{
	unsigned long scan = size;

	if (inputs->protection) {
		scan -= size * inputs->protection / max(inputs->cgroup_size, inputs->protection);
		scan = max(scan, SWAP_CLUSTER_MAX);
	}
	scan >>= inputs->priority;
	/* A removed cgroup stays until its last page goes, so scrape those out. */
	return scan || inputs->online ? scan : min(size, SWAP_CLUSTER_MAX);
}

struct scan_count get_scan_count(const struct scan_inputs *inputs)
{
	struct scan_count count = { .rule = choose_rule(inputs) };
	u64 share[2], whole = 1;

	count.balance = balance_of[count.rule];
	share[ANON] = count.balance != SCAN_FILE;
	share[FILE] = count.balance != SCAN_ANON;
	if (count.balance == SCAN_FRACT) {
		share[ANON] = pressure_on(ANON, inputs, &count);
		share[FILE] = pressure_on(FILE, inputs, &count);
		whole = share[ANON] + share[FILE] + 1;
	}
	/* Rounding up keeps the last page of a list from being overlooked. */
	for (int lru = 0; lru < 4; lru++)
		count.nr[lru] = div_round_up(
			scan_target(inputs->size[lru], inputs) * share[lru / 2], whole);
	return count;
}
