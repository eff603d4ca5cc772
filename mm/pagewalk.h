/* The page-table walker. It serves everything that looks at a range of one VMA. */
#pragma once

#include "mm/pgtable.h"

/* From visit(): carry on from walk->resume, once the lock has been dropped and between() called. */
#define WALK_PAUSE 1

struct page_walk {
	/*
	 * Called with the lock held, for the entries that cover [@address, @end): a run of PTEs in
	 * one table, or with walk->huge a single PMD, of which the range may be only a part.
	 * Returns 0, WALK_PAUSE, or an error that ends the walk.
	 */
	int (*visit)(struct page_walk *walk, pte_t *slot, unsigned long address, unsigned long end);
	/* Optional, and called without the lock after each visit(). Returns 0 or an error. */
	int (*between)(struct page_walk *walk);
	void *private;
	bool split_partial; /* split a huge PMD that the range covers only in part */
	bool atomic; /* the caller holds a spinlock, and the VMA has no transparent huge pages */

	/* Set by the walker. */
	struct vm_area_struct *vma;
	bool huge;
	unsigned long step; /* the bytes that one entry covers */
	unsigned long resume;
};

/* The caller holds mmap_lock, or the VMA's i_mmap_lock. Places without a table are skipped. */
int walk_page_range(struct page_walk *walk, struct vm_area_struct *vma, unsigned long start,
		    unsigned long end);

/* The body of most visit() functions. It advances the two variables that it is given. */
#define for_each_entry(walk, slot, address, end) \
	for (; (address) < (end); (address) += (walk)->step, (slot)++)
