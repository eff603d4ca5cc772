/*
 * mlock=rmap, Linux's design from 2.6.28 to 5.17. Nothing is counted: to learn whether another
 * VMA still locks a page, munlock walks its reverse map. That needs the folio lock, which cannot
 * be had while unmapping, so a VMA is munlocked as a whole before it is torn down.
 */
#include "mm/inject.h"
#include "mm/mlock.h"
#include "mm/pagewalk.h"
#include "mm/populate.h"
#include "mm/rmap.h"

/*
 * Put an isolated folio on its list at once. The list is chosen before the lock is taken, so the
 * reason may be gone by the time it arrives. Nobody else would ever notice: hence the recheck.
 */
static void putback_and_recheck(struct folio *folio)
{
	if (folio_evictable(folio) || !unevictable_list_enabled) {
		folio_putback_lru(folio);
		return;
	}
	race_window();
	if (folio->lru != LRU_UNEVICTABLE) {
		count_events(UNEVICTABLE_PGS_CULLED, folio_nr_pages(folio));
		trace_folio(TRACE_CULL, folio, "mlocked", 0);
	}
	spin_lock(&folio->lruvec->lock);
	lruvec_add(folio->lruvec, folio, LRU_UNEVICTABLE);
	spin_unlock(&folio->lruvec->lock);
	if (folio_evictable(folio))
		folio_rescue(folio);
	folio_put(folio);
}

/* If it cannot be isolated, whoever has it will cull it. */
static void mlock_folio(struct folio *folio)
{
	if (!folio_set_mlocked(folio, "mapped in a locked VMA"))
		return;
	if (READ_ONCE(folio->lru_state) == LRU_PENDING)
		lru_drain_all();
	if (folio_isolate_lru(folio))
		putback_and_recheck(folio);
}

static bool relock_one(struct rmap_walk *walk, struct vm_area_struct *vma, unsigned long address,
		       pte_t *slot)
{
	if (!(vma->flags & VM_LOCKED) ||
	    !maps_whole_folio(walk->folio, pte_nr_pages(pte_get(slot))))
		return true;
	folio_set_mlocked(walk->folio, "try_to_munlock found another locked VMA");
	return false;
}

/* Set PG_mlocked again if any locked VMA maps @folio. To say no, it has to visit them all. */
static void try_to_munlock(struct folio *folio)
{
	rmap_walk(folio, &(struct rmap_walk){ .visit = relock_one });
}

static void munlock_folio(struct folio *folio)
{
	folio_lock(folio);
	if (folio_test_clear(folio, PG_mlocked)) {
		long pages = folio_nr_pages(folio);
		bool isolated = folio_isolate_lru(folio);

		folio_stat_add(folio, NR_MLOCK, -pages);
		trace_folio(TRACE_MUNLOCK, folio, "a locked VMA let go", 0);
		race_window();
		/* If not, the flag stays clear, and reclaim may have to set it again. */
		if (isolated)
			try_to_munlock(folio);
		if (!folio_test(folio, PG_mlocked))
			count_events(UNEVICTABLE_PGS_MUNLOCKED, pages);
		if (isolated)
			putback_and_recheck(folio);
		else
			folio_rescue(folio);
	}
	folio_unlock(folio);
}

static int mlock_entries(struct page_walk *walk, pte_t *slot, unsigned long address,
			 unsigned long end)
{
	for_each_entry(walk, slot, address, end) {
		pte_t entry = pte_get(slot);

		if (!pte_maps_folio(entry) ||
		    !maps_whole_folio(pte_folio(entry), pte_nr_pages(entry)))
			continue;
		if (!(walk->vma->flags & VM_LOCKONFAULT))
			folio_set(pte_folio(entry), PG_referenced);
		mlock_folio(pte_folio(entry));
	}
	return 0;
}

static void mlock_vma(struct vm_area_struct *vma)
{
	walk_page_range(&(struct page_walk){ .visit = mlock_entries }, vma, vma->start, vma->end);
}

static void munlock_vma(struct vm_area_struct *vma)
{
	for (unsigned long address = vma->start; address < vma->end;) {
		struct folio *folio = next_mapped_folio(vma, &address, vma->end);

		if (!folio)
			break;
		/* Migration may carry the flag off to another folio: then look again. */
		munlock_folio(folio);
		if (pte_pfn(peek_pte(vma->mm, address)) - folio_pfn(folio) <
		    (unsigned long)folio_nr_pages(folio))
			address += PAGE_SIZE;
		folio_put(folio);
	}
}

const struct mlock_design mlock_by_rmap = {
	.mapped = mlock_folio,
	.unmapped = mlock_clear,
	.munlock = munlock_folio,
	.mlock_vma = mlock_vma,
	.munlock_vma = munlock_vma,
	.munlocks_before_teardown = true,
	.migrates_flag = true,
};
