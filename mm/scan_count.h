/* How much of each LRU list to scan. This is arithmetic alone, and also compiles on the host. */
#pragma once

#include "kernel/lib/types.h"

#define DEF_PRIORITY 12
#define SWAP_CLUSTER_MAX 32UL
#define MAX_SWAPPINESS 200

enum scan_balance { SCAN_EQUAL, SCAN_FRACT, SCAN_ANON, SCAN_FILE };

/* In the order in which they are tried. */
enum scan_rule {
	RULE_NO_SWAP,
	RULE_CGROUP_SWAPPINESS_0,
	RULE_PRIORITY_0,
	RULE_FILE_IS_TINY,
	RULE_CACHE_TRIM_MODE,
	RULE_PROPORTIONAL,
	NR_SCAN_RULES
};

extern const char *const scan_balance_names[], *const scan_rule_names[];

/* Arrays of four follow enum lru_list; arrays of two are anon, then file. */
struct scan_inputs {
	unsigned long size[4];
	unsigned long recent_scanned[2], recent_rotated[2];
	unsigned int priority, swappiness;
	bool may_swap; /* it is allowed, and there is room */
	bool cgroup_reclaim;
	bool file_is_tiny, cache_trim_mode;
	bool online;
	unsigned long protection, cgroup_size;
};

struct scan_count {
	enum scan_rule rule;
	enum scan_balance balance;
	unsigned long nr[4];
	bool halve[2]; /* the caller is to halve that type's recent_scanned and recent_rotated */
};

struct scan_count get_scan_count(const struct scan_inputs *inputs);
