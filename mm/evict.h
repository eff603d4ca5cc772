/* Between the two halves of reclaim: mm/vmscan.c chooses pages, and mm/evict.c gets rid of them. */
#pragma once

#include "mm/memcontrol.h"
#include "mm/vmscan.h"

/* The most folios that are taken off a list, or unmapped for one flush, at a time. */
#define RECLAIM_BATCH 64UL

/* One run of reclaim. */
struct scan_control {
	struct mem_cgroup *target; /* with its descendants */
	bool cgroup_reclaim;	   /* for the target's limit, and not for the machine's lack */
	bool by_kswapd;
	bool forced; /* MADV_PAGEOUT: recent use does not count */
	gfp_t gfp;
	int swappiness; /* -1 for each group's own */
	unsigned long nr_to_reclaim;

	unsigned int priority; /* a list's size is shifted right by it */
	bool may_deactivate[2], force_deactivate, skipped_deactivate;
	bool break_low, skipped_low;
	bool file_is_tiny, cache_trim_mode;

	unsigned long nr_reclaimed;
	unsigned long nr_rotated; /* found in use, since the caller last cleared this */

	/* Isolated folios that are being written, oldest first. They are freed when that ends. */
	struct list_head laundry;
	unsigned long nr_laundry;
};

/* Free what it can of the isolated @folios, start writing the dirty ones, put back the rest. */
void shrink_folio_list(struct list_head *folios, struct scan_control *sc);

/* Free the laundry that is done, and wait until no more than @keep folios are left. */
void finish_laundry(struct scan_control *sc, unsigned long keep);

/* Scan at ever higher pressure until sc->nr_to_reclaim pages are free or in the laundry. */
void shrink_nodes(struct scan_control *sc, nodemask_t nodes);

static inline void scan_control_init(struct scan_control *sc, gfp_t gfp)
{
	*sc = (struct scan_control){ .target = &root_memcg, .gfp = gfp, .swappiness = -1 };
	list_init(&sc->laundry);
}
