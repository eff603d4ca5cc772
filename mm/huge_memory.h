/*
 * Transparent huge pages, for anonymous memory. Two things can be split:
 *
 *	the PMD		into 512 PTEs of the same, whole folio. It cannot fail. mm/huge_memory.c
 *	the folio	into 512 folios. It fails if anyone else holds it. mm/huge_split.c
 */
#pragma once

#include "mm/folio.h"
#include "mm/vma.h"

struct vm_fault;

enum thp_mode { THP_ALWAYS, THP_MADVISE, THP_NEVER };

/* "always", "madvise", "never", NULL. */
extern const char *const thp_mode_names[];

/* Where huge pages are used, and where a fault may compact memory to get one. */
extern enum thp_mode thp_enabled, thp_defrag;

struct khugepaged {
	long pages_to_scan, scan_sleep_millisecs;
	long max_ptes_none, max_ptes_swap, max_ptes_shared;
	long pages_collapsed, full_scans;
};

extern struct khugepaged khugepaged;

/* Call after changing thp_enabled or a setting of khugepaged. */
void khugepaged_wake(void);

/* THPeligible. With @forced, as for MADV_COLLAPSE, thp_enabled does not matter. */
bool thp_allowed(const struct vm_area_struct *vma, bool forced);

/* The rest is for mm/ alone. */

/* Could a huge page be mapped at the aligned @address? */
bool thp_fits(const struct vm_area_struct *vma, unsigned long address);

/* These return a fault's result, or -EAGAIN to go on with small pages. */
int huge_anonymous_fault(struct vm_fault *fault);
int huge_pmd_fault(struct vm_fault *fault);

/* Map the new @folio at the empty, locked @pmd. @table is deposited. */
void huge_map_new(struct vm_area_struct *vma, unsigned long address, pte_t *pmd,
		  struct folio *folio, pte_t *table);

/* Split the PMD at @address, which is locked and maps a huge page; or whichever is there. */
void split_huge_pmd_locked(struct vm_area_struct *vma, pte_t *pmd, unsigned long address);
void split_huge_pmd(struct vm_area_struct *vma, unsigned long address);

/*
 * Split a locked folio on which the caller has one reference, and keeps it on the first page.
 * If it is isolated, so are the others, on @isolated. Returns 0 or -EBUSY.
 */
int split_folio(struct folio *folio, struct list_head *isolated);

/* Queue a partly mapped folio to be split when memory is short; take a dying one off the queue. */
void deferred_split_folio(struct folio *folio);
void deferred_split_cancel(struct folio *folio);

/* Split queued folios that are charged within @top. Returns how many pages that freed. */
unsigned long deferred_split_scan(struct mem_cgroup *top, unsigned long wanted);

int madvise_collapse(struct vm_area_struct *vma, unsigned long start, unsigned long end);
void khugepaged_start(void);
