/*
 * mlock=count, Linux's design since 5.18: a folio on the unevictable list counts the locked VMAs
 * that map it, so munlock knows at once whether it is the last. The count lives in the folio's
 * list link, and is lost whenever the folio is isolated. It is never higher than the truth.
 */
#include "mm/filemap.h"
#include "mm/mlock.h"
#include "mm/pagewalk.h"

/* Add one VMA's claim. Returns how many pages that has culled. */
static __always_inline long count_up(struct lruvec *lruvec, struct folio *folio)
{
	long pages = folio_nr_pages(folio);

	assert_locked(&lruvec->lock);
	if (folio->lru_state == LRU_OFF || !unevictable_list_enabled)
		return 0;
	if (folio_on_unevictable_list(folio)) {
		folio->mlock_count++;
		return 0;
	}
	if (folio->lru_state == LRU_ON)
		lruvec_del(lruvec, folio);
	folio->lru = LRU_UNEVICTABLE;
	folio->lru_state = LRU_ON;
	folio->mlock_count = 1;
	lruvec->size[LRU_UNEVICTABLE] += pages;
	trace_folio(TRACE_CULL, folio, "mlocked", 0);
	return pages;
}

void mlock_count_up(struct lruvec *lruvec, struct folio *folio)
{
	/* Another VMA may have let go of it while it waited in the batch. */
	if (folio_test(folio, PG_mlocked))
		count_events(UNEVICTABLE_PGS_CULLED, count_up(lruvec, folio));
}

/*
 * Give up one VMA's claim, and return how many pages that has rescued. An isolated folio has no
 * count to consult, so the claim is taken for the last: whoever puts it back finds it evictable.
 */
static __always_inline long count_down(struct lruvec *lruvec, struct folio *folio)
{
	bool listed = folio_on_unevictable_list(folio);
	long pages = folio_nr_pages(folio);

	assert_locked(&lruvec->lock);
	if (listed && folio->mlock_count && --folio->mlock_count)
		return 0;
	folio_clear_mlocked(folio, UNEVICTABLE_PGS_MUNLOCKED, "the last locked VMA let go");
	if (!listed || folio_is_pinned(folio))
		return 0;
	lruvec->size[LRU_UNEVICTABLE] -= pages;
	lruvec_add(lruvec, folio, folio_lru_for(folio, false));
	trace_folio(TRACE_RESCUE, folio, "munlocked", 0);
	return pages;
}

/* A claim must be counted before it is given up, or it would be counted afterwards, for good. */
static void settle_claims(void)
{
	if (READ_ONCE(cpus_with_mlock_batch))
		lru_drain_all();
}

static void mlock_folio(struct folio *folio)
{
	folio_set_mlocked(folio, "mapped in a locked VMA");
	mlock_enqueue(folio);
}

static void munlock_folio(struct folio *folio)
{
	settle_claims();
	spin_lock(&folio->lruvec->lock);
	count_events(UNEVICTABLE_PGS_RESCUED, count_down(folio->lruvec, folio));
	spin_unlock(&folio->lruvec->lock);
}

/* The folio that @entry maps all of, or NULL. */
static inline struct folio *whole_folio(const struct page_walk *walk, pte_t entry)
{
	struct folio *frame = pfn_frame(pte_pfn(entry));

	if (!pte_maps_folio(entry))
		return NULL;
	return likely(!(frame->flags & (BIT(PG_head) | BIT(PG_tail)))) || walk->huge ? frame : NULL;
}

/* A page table is a batch in itself, so these two take the lruvec's lock once for each. */
static int mlock_entries(struct page_walk *walk, pte_t *slot, unsigned long address,
			 unsigned long end)
{
	bool is_use = !(walk->vma->flags & VM_LOCKONFAULT);
	struct lruvec *locked = NULL;
	long culled = 0;

	for_each_entry(walk, slot, address, end) {
		struct folio *folio = whole_folio(walk, pte_get(slot));

		if (!folio)
			continue;
		locked = lruvec_relock(locked, folio);
		if (is_use && !folio_test(folio, PG_referenced))
			folio_set(folio, PG_referenced);
		folio_set_mlocked(folio, "mlock()");
		culled += count_up(locked, folio);
	}
	lruvec_unlock(locked);
	count_events(UNEVICTABLE_PGS_CULLED, culled);
	return 0;
}

static int munlock_entries(struct page_walk *walk, pte_t *slot, unsigned long address,
			   unsigned long end)
{
	struct lruvec *locked = NULL;
	long rescued = 0;

	settle_claims();
	for_each_entry(walk, slot, address, end) {
		struct folio *folio = whole_folio(walk, pte_get(slot));

		if (!folio)
			continue;
		locked = lruvec_relock(locked, folio);
		rescued += count_down(locked, folio);
	}
	lruvec_unlock(locked);
	count_events(UNEVICTABLE_PGS_RESCUED, rescued);
	return 0;
}

static void mlock_vma(struct vm_area_struct *vma)
{
	walk_page_range(&(struct page_walk){ .visit = mlock_entries }, vma, vma->start, vma->end);
}

static void munlock_vma(struct vm_area_struct *vma)
{
	walk_page_range(&(struct page_walk){ .visit = munlock_entries }, vma, vma->start, vma->end);
}

const struct mlock_design mlock_by_count = {
	.mapped = mlock_folio,
	.unmapped = munlock_folio,
	.munlock = munlock_folio,
	.mlock_vma = mlock_vma,
	.munlock_vma = munlock_vma,
};
