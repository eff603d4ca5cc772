/*
 * The swap cache: the folios that have a swap slot. It makes all who share a slot get the same
 * folio, and holds one while it is being written or read. A folio enters and leaves it locked,
 * and is never mapped writable unless it is dirty.
 */
#pragma once

#include "kernel/lib/radix_tree.h"
#include "mm/page_alloc.h"
#include "mm/swapfile.h"

static inline struct folio *slot_folio(const struct swap_slot *info)
{
	return radix_is_value(info->cached) ? NULL : info->cached;
}

/* Give a locked folio a slot, and make it dirty. Fails if there is no slot for it. */
bool add_to_swap(struct folio *folio);

/* Under swap_lock: leave @shadow in @folio's place. The cache's reference is the caller's now. */
void swap_cache_remove_locked(struct folio *folio, void *shadow);

/* Take away a locked folio's slot if no entry holds that. Tells whether it did. */
bool folio_free_swap(struct folio *folio);

/* The same if it is not mapped either, for a caller that cannot wait for the lock. */
void folio_try_free_swap(struct folio *folio);

/* Make up for the times when that could not get the lock; or do it for all of @area. */
void swap_cache_drop_orphans(void);
void swap_cache_sweep(struct swap_area *area, bool mapped_too);

/* The cached folio with a reference, or NULL. */
struct folio *swap_cache_find(unsigned long slot);

#define SWAP_READ_MAX 64

/*
 * Start reading those of @slots that are not cached. Returns the folio of slots[@wanted] with a
 * reference, NULL if that slot has been freed, or an ERR_PTR.
 */
struct folio *swap_cache_read(const unsigned long *slots, unsigned int count, unsigned int wanted,
			      struct placement where);

/* The same when no page is needed yet. */
void swap_cache_prefetch(const unsigned long *slots, unsigned int count, struct placement where);

/* Lock a folio found by those. Gives 0, -EEXIST if it has lost @slot meanwhile, or -EIO. */
int swap_cache_lock(struct folio *folio, unsigned long slot);
