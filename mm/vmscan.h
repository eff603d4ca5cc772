/* Reclaim: finding pages that have not been used for a while, and freeing them. */
#pragma once

#include "mm/gfp.h"
#include "mm/node.h"
#include "mm/scan_count.h"

struct mem_cgroup;

extern long sysctl_swappiness;

/* One call of get_scan_count(). */
struct scan_record {
	unsigned long sequence; /* from 1 */
	unsigned int node, memcg_id;
	bool by_kswapd;
	struct scan_inputs inputs;
	struct scan_count count;
};

#define NR_SCAN_RECORDS 64

/* How many calls there have been, and how many each rule has decided. */
extern unsigned long nr_scan_decisions, scan_rule_counts[NR_SCAN_RULES];

/* Fails unless @sequence is among the last NR_SCAN_RECORDS. */
bool scan_record_get(unsigned long sequence, struct scan_record *record);

/* The rest is for mm/ alone. */

/* Direct reclaim, and reclaim within a cgroup. They return how many pages were freed. */
unsigned long try_to_free_pages(gfp_t gfp, nodemask_t allowed);
unsigned long try_to_free_memcg_pages(struct mem_cgroup *memcg, unsigned long pages, gfp_t gfp,
				      int swappiness);

/* For MADV_PAGEOUT: evict these isolated folios, however recently used. Empties the list. */
void reclaim_folio_list(struct list_head *isolated);

/* If others are in the middle of freeing pages, wait a little for them and say so. */
bool wait_for_other_reclaimers(void);

void wakeup_kswapd(struct node *node);
void kswapd_start(void);
