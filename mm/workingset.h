/*
 * Refault detection. An evicted page leaves a shadow that records its lruvec's age, which counts
 * evictions and activations. When the page comes back, the difference is how much longer the
 * inactive list would have had to be to keep it. If the other lists could have spared that much,
 * the page starts out active and competes with them.
 */
#pragma once

#include "mm/lru.h"

/* A radix-tree value to leave in @folio's place. */
void *workingset_eviction(const struct folio *folio);

/* @folio is charged, but not on its way to the LRU yet. */
void workingset_refault(struct folio *folio, const void *shadow);

static inline void workingset_activation(const struct folio *folio)
{
	atomic_add(&folio->lruvec->age, folio_nr_pages(folio));
}

void workingset_init(void);
