/* Kernel samepage merging: equal anonymous pages in VM_MERGEABLE VMAs become one, read-only. */
#pragma once

#include "mm/folio.h"

struct rmap_walk;
struct vm_area_struct;

enum { KSM_STOP, KSM_RUN, KSM_UNMERGE };

struct ksm_settings {
	long run; /* see ksm_set_run() */
	long pages_to_scan, sleep_millisecs;
};

struct ksm_counts {
	unsigned long pages_shared;  /* merged pages */
	unsigned long pages_sharing; /* further places that map them */
	unsigned long pages_unshared, pages_scanned, full_scans;
};

extern struct ksm_settings ksm_settings;

struct ksm_counts ksm_counts(void);

/* Returns 0, or -ENOMEM or -EINTR if unmerging could not finish. */
int ksm_set_run(long run);

/* Call after changing another setting. */
void ksm_wake(void);

/* The rest is for mm/ alone. */
int ksm_unmerge_range(struct vm_area_struct *vma, unsigned long start, unsigned long end);
void rmap_walk_ksm(struct folio *folio, struct rmap_walk *walk);
void ksm_folio_moved(struct folio *folio, struct folio *old);
void ksm_folio_freed(struct folio *folio);
void ksm_start(void);
