/*
 * The buddy allocator. Free memory is kept in aligned blocks of 2^order frames, and two free
 * halves of a block are always joined.
 *
 * Each pageblock of 2 MiB is either movable or not, and serves only that kind of allocation as
 * long as it can. The kernel's own pages so stay together, and compaction can empty the rest.
 */
#pragma once

#include "mm/folio.h"

#define MAX_ORDER HUGE_ORDER

enum watermark { WMARK_MIN, WMARK_LOW, WMARK_HIGH, NR_WMARKS };

struct zone {
	unsigned long start_pfn, end_pfn; /* there may be holes between */
	unsigned long present_pages, managed_pages;
	unsigned long watermark[NR_WMARKS];

	spinlock_t lock;
	unsigned long free_pages;
	unsigned long nr_free[MAX_ORDER + 1];
	struct list_head free_lists[2][MAX_ORDER + 1]; /* indexed by "movable" */
};

void buddy_init(struct zone *zone);

/* The caller of all these holds zone->lock. */
struct folio *buddy_alloc(struct zone *zone, unsigned int order, bool movable);
void buddy_free(struct zone *zone, struct folio *block, unsigned int order);

/* Free frames [@pfn, @end) of @node, in the largest blocks that fit. */
void buddy_free_run(struct zone *zone, unsigned int node, unsigned long pfn, unsigned long end);

/* Add up to 2^@order single frames to @list, smallest blocks first. Returns how many. */
unsigned int buddy_alloc_frames(struct zone *zone, unsigned int order, bool movable,
				struct list_head *list);

/* Allocate the first frame of the free @block. */
void buddy_take_first(struct zone *zone, struct folio *block);

/* A byte for each pageblock up to the end of RAM. */
extern bool *pageblock_unmovable;

static inline bool pfn_is_movable(unsigned long pfn)
{
	return !pageblock_unmovable[pfn >> MAX_ORDER];
}
