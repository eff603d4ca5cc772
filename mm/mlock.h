/*
 * mlock. VM_LOCKED on a VMA is the truth: reclaim never unmaps a page from such a VMA.
 * PG_mlocked and the unevictable list only save reclaim the trouble of finding that out.
 *
 * So they may err in one direction. A locked page without PG_mlocked is found by reclaim and put
 * right. An unlocked page that kept it would be stranded, as nothing scans that list.
 */
#pragma once

#include "mm/memcontrol.h"
#include "mm/trace.h"
#include "mm/vma.h"

/* The hard question is whether another VMA still locks a page that one has let go of. */
struct mlock_design {
	/* A locked VMA has come to map @folio, or has ceased to. Its page table is locked. */
	void (*mapped)(struct folio *folio);
	void (*unmapped)(struct folio *folio);
	/* The same as the second, for a caller that has a reference and can sleep. */
	void (*munlock)(struct folio *folio);
	/* @vma has just become locked, or unlocked. */
	void (*mlock_vma)(struct vm_area_struct *vma);
	void (*munlock_vma)(struct vm_area_struct *vma);

	bool munlocks_before_teardown;
	bool migrates_flag; /* rather than have the new folio locked as it is mapped */
};

/* Chosen by the boot option mlock=count or mlock=rmap. */
extern const struct mlock_design mlock_by_count, mlock_by_rmap, *mlock_design;

/* A huge folio is locked only through a PMD. Under PTEs, part of it may be for reclaim to have. */
static inline bool maps_whole_folio(const struct folio *folio, long pages)
{
	return pages == folio_nr_pages(folio);
}

/* Call these when an entry for @pages of @folio appears in @vma, and when one goes. */
static inline void mlock_vma_folio(struct folio *folio, const struct vm_area_struct *vma,
				   long pages)
{
	if (unlikely((READ_ONCE(vma->flags) & (VM_LOCKED | VM_SPECIAL)) == VM_LOCKED) &&
	    maps_whole_folio(folio, pages))
		mlock_design->mapped(folio);
}

static inline void munlock_vma_folio(struct folio *folio, const struct vm_area_struct *vma,
				     long pages)
{
	if (unlikely(READ_ONCE(vma->flags) & VM_LOCKED) && maps_whole_folio(folio, pages))
		mlock_design->unmapped(folio);
}

/* Set PG_mlocked and count it. Tells whether it was clear. */
static inline bool folio_set_mlocked(struct folio *folio, const char *cause)
{
	if (folio_test_set(folio, PG_mlocked))
		return false;
	folio_stat_add(folio, NR_MLOCK, folio_nr_pages(folio));
	count_events(UNEVICTABLE_PGS_MLOCKED, folio_nr_pages(folio));
	trace_folio(TRACE_MLOCK, folio, cause, 0);
	return true;
}

/* Clear PG_mlocked and count it as @event. Tells whether it was set. */
static inline bool folio_clear_mlocked(struct folio *folio, enum vm_event event, const char *cause)
{
	if (!folio_test_clear(folio, PG_mlocked))
		return false;
	folio_stat_add(folio, NR_MLOCK, -folio_nr_pages(folio));
	count_events(event, folio_nr_pages(folio));
	trace_folio(TRACE_MUNLOCK, folio, cause, 0);
	return true;
}

/* Reclaim has found the isolated @folio in the locked @vma. Putting it back will cull it. */
void mlock_repair(struct folio *folio, const struct vm_area_struct *vma);

/* @folio is being freed or truncated, and nobody munlocked it in time. */
void mlock_clear(struct folio *folio);

/* @vma is locked, and about to be unmapped. */
void munlock_before_teardown(struct vm_area_struct *vma);

/* Once a migrating folio is unmapped; and for whichever survives, before that is mapped. */
bool mlock_migration_begin(struct folio *folio);
void mlock_migration_end(struct folio *folio, bool carried);

/* RLIMIT_MEMLOCK: may the caller lock anything, and may it add @pages with VM_* @flags? */
bool can_do_mlock(void);
bool mlock_may_grow(const struct mm_struct *mm, unsigned int flags, unsigned long pages);

/* For mlock=count: the per-CPU batch, and what happens to a folio when that drains. */
void mlock_enqueue(struct folio *folio);
void mlock_count_up(struct lruvec *lruvec, struct folio *folio);
extern cpumask_t cpus_with_mlock_batch;

void mlock_init(void);
