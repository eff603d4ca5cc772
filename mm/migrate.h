/*
 * Moving a folio to other frames behind its users' backs. Its entries become migration entries,
 * on which faults wait; the contents and the identity move; the entries are made good again.
 */
#pragma once

#include "mm/rmap.h"

struct migration {
	/* A folio of @folio's size to move it to, uncharged; or NULL. */
	struct folio *(*get_target)(struct migration *migration, const struct folio *folio);
	const char *cause;
	bool may_wait; /* for a folio's lock or its write-back */
};

/* Move the isolated @folios, and put each back, moved or not. Returns how many were not. */
unsigned long migrate_pages(struct list_head *folios, struct migration *migration);

/* The two halves, which splitting a huge folio uses too. The folio is locked and isolated. */
void try_to_migrate(struct folio *folio, bool split_pmds, struct deferred_flush *flush);

/*
 * Point the entries that name @nr_pages frames from @old_pfn on at those from @folio on. Tells
 * whether any is in a locked VMA.
 */
bool remove_migration_entries(struct folio *folio, unsigned long old_pfn, unsigned long nr_pages);
