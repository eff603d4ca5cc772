/* A write to a private page that is mapped read-only: reuse it if it is ours alone, or copy it. */
#include "mm/fault.h"
#include "mm/inject.h"
#include "mm/mlock.h"
#include "mm/rmap.h"
#include "mm/swap_cache.h"
#include "mm/trace.h"
#include "mm/zap.h"

/*
 * The map count misses two kinds of sharer: one whose entry is in swap, and one whose entry has
 * just become a migration entry. The folio lock rules out the second, and lets us see to the first.
 */
static bool is_sole_mapper(struct folio *folio, long pages)
{
	bool alone;

	if (READ_ONCE(folio->mapcount) != pages || !folio_trylock(folio))
		return false;
	alone = READ_ONCE(folio->mapcount) == pages &&
		(!folio_test(folio, PG_swapcache) || folio_free_swap(folio));
	folio_unlock(folio);
	return alone;
}

bool folio_reuse_for_write(struct folio *folio, struct vm_area_struct *vma, long pages)
{
	if (!folio_is_anon(folio))
		return false;
	if (pages < folio_nr_pages(folio))
		return !folio_test(folio, PG_maybe_shared);
	if (READ_ONCE(folio->refcount) != pages && !is_sole_mapper(folio, pages))
		return false;
	/* Only now: while ksmd still held it, it could have become a KSM page. */
	if (folio_test(folio, PG_ksm))
		return false;
	if (pages > 1)
		folio_clear(folio, PG_maybe_shared);
	/* Walks of its reverse map need no longer visit our relatives. */
	WRITE_ONCE(folio->anon_vma, vma->anon_vma);
	return true;
}

/* @old is NULL for the zero page. */
static int wp_page_copy(struct vm_fault *fault, struct folio *old)
{
	struct vm_area_struct *vma = fault->vma;
	struct folio *folio = fault_alloc_folio(fault);

	if (!folio)
		return -ENOMEM;
	if (old)
		copy_page(folio_address(folio), folio_address(pfn_frame(pte_pfn(fault->entry))));
	else
		clear_page(folio_address(folio));
	race_window();
	if (!fault_lock(fault)) {
		folio_put(folio);
		return 0;
	}
	/* Flush in between, or one thread could read the old page as another writes the new. */
	pte_take(fault->slot);
	tlb_flush_page(&vma->mm->mmu, fault->address);
	trace_folio(TRACE_COW, folio, old ? "write to a shared page" : "write to the zero page",
		    fault->address);
	fault_map_new(fault, folio);
	if (old) {
		mm_count(vma->mm, folio_counter(old), -1);
		folio_remove_rmap(old, 1);
		folio_put(old);
	}
	fault_unlock(fault);

	if (old && vma->flags & VM_LOCKED && !folio_is_huge(old))
		mlock_design->munlock(old);
	if (old && unlikely(old->flags & (BIT(PG_head) | BIT(PG_swapcache) | BIT(PG_ksm)))) {
		count_events(COW_KSM, folio_test(old, PG_ksm));
		folio_lost_mapping(old);
	}
	return 0;
}

int do_wp_page(struct vm_fault *fault)
{
	struct folio *old = pte_special(fault->entry) ? NULL : pte_folio(fault->entry);
	int error;

	if (!fault_lock(fault))
		return 0;
	if (old && folio_reuse_for_write(old, fault->vma, 1)) {
		/* No flush: a CPU that has the old entry just faults, and finds nothing to do. */
		pte_set_bits(fault->slot, PTE_WRITE | PTE_DIRTY | PTE_ACCESSED);
		fault_unlock(fault);
		count_event(PGREUSE);
		return 0;
	}
	if (old)
		folio_get(old);
	fault_unlock(fault);
	error = wp_page_copy(fault, old);
	if (old)
		folio_put(old);
	return error;
}
