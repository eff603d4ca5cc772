/*
 * MADV_COLD, MADV_PAGEOUT and MADV_FREE. They leave alone what another process maps too, and
 * split a huge page that the range covers only in part.
 */
#include "mm/madvise.h"

#include "kernel/task.h"
#include "mm/mappable.h"
#include "mm/pagewalk.h"
#include "mm/rmap.h"
#include "mm/swap_cache.h"
#include "mm/vmscan.h"

struct advice {
	void (*apply)(struct advice *advice, struct folio *folio, pte_t *slot);
	bool anon_only, frees_swap;
	struct folio *to_split;
	unsigned long split_end; /* of the last huge page that was tried */
	struct list_head isolated;
};

static void drop_swap_entry(struct mm_struct *mm, pte_t *slot)
{
	swap_put(pte_swap_slot(pte_take(slot)));
	mm_count(mm, MM_SWAPENTS, -1);
}

static int advise_entries(struct page_walk *walk, pte_t *slot, unsigned long address,
			  unsigned long end)
{
	struct advice *advice = walk->private;

	for_each_entry(walk, slot, address, end) {
		pte_t entry = pte_get(slot);
		struct folio *folio;

		if (pte_is_swap(entry) && advice->frees_swap)
			drop_swap_entry(walk->vma->mm, slot);
		if (!pte_maps_folio(entry))
			continue;
		folio = pte_folio(entry);
		if (folio_maybe_shared(folio) || (advice->anon_only && !folio_is_anon(folio)))
			continue;
		if (!folio_is_huge(folio) || (walk->huge && end - address == HUGE_SIZE)) {
			advice->apply(advice, folio, slot);
		} else if (address >= advice->split_end) {
			folio_get(advice->to_split = folio);
			advice->split_end = vma_address(walk->vma, folio->index + HUGE_PAGES);
			walk->resume = address;
			return WALK_PAUSE;
		}
	}
	return 0;
}

static int between_tables(struct page_walk *walk)
{
	struct advice *advice = walk->private;
	struct folio *folio = advice->to_split;

	if (folio) {
		folio_lock(folio);
		if (folio_is_huge(folio))
			split_folio(folio, NULL);
		folio_unlock_put(folio);
		advice->to_split = NULL;
	}
	if (!list_empty(&advice->isolated))
		reclaim_folio_list(&advice->isolated);
	return fatal_signal_pending() ? -EINTR : 0;
}

static int advise(struct advice *advice, struct vm_area_struct *vma, unsigned long start,
		  unsigned long end)
{
	struct page_walk walk = { .visit = advise_entries,
				  .between = between_tables,
				  .private = advice };
	int error;

	if (vma->flags & (VM_LOCKED | VM_PFNMAP | VM_HUGETLB))
		return -EINVAL;
	list_init(&advice->isolated);
	lru_drain_all();
	error = walk_page_range(&walk, vma, start, end);
	/* Until the TLBs forget the bits that have been cleared, no access will set them again. */
	tlb_flush_range(&vma->mm->mmu, start, end);
	return error;
}

static void make_cold(struct advice *advice, struct folio *folio, pte_t *slot)
{
	pte_clear_bits(slot, PTE_ACCESSED);
	folio_deactivate(folio);
}

int madvise_cold(struct vm_area_struct *vma, unsigned long start, unsigned long end)
{
	return advise(&(struct advice){ .apply = make_cold }, vma, start, end);
}

static void isolate(struct advice *advice, struct folio *folio, pte_t *slot)
{
	pte_clear_bits(slot, PTE_ACCESSED);
	if (folio_evictable(folio) && folio_isolate_lru(folio))
		list_add_tail(&folio->link, &advice->isolated);
}

int madvise_pageout(struct vm_area_struct *vma, unsigned long start, unsigned long end)
{
	/* Evicting a stranger's file would tell the caller when others use it. */
	bool foreign = vma->mapping && !mappable_rights(vma->file).owned;

	return advise(&(struct advice){ .apply = isolate, .anon_only = foreign }, vma, start, end);
}

/* From here on, the dirty bit says whether the contents are wanted. */
static void make_lazyfree(struct advice *advice, struct folio *folio, pte_t *slot)
{
	u32 flags = READ_ONCE(folio->flags);

	/* Another process may still want it, through its swap slot or a migration entry. */
	if (unlikely(flags & (BIT(PG_ksm) | BIT(PG_swapcache) | BIT(PG_dirty) | BIT(PG_locked)))) {
		bool ours;

		if (flags & BIT(PG_ksm) || !folio_trylock(folio))
			return;
		ours = !folio_maybe_shared(folio) &&
		       (!folio_test(folio, PG_swapcache) || folio_free_swap(folio));
		if (ours)
			folio_clear(folio, PG_dirty);
		folio_unlock(folio);
		if (!ours)
			return;
	}
	pte_clear_bits(slot, PTE_ACCESSED | PTE_DIRTY);
	if (flags & BIT(PG_swapbacked))
		folio_mark_lazyfree(folio);
}

int madvise_free(struct vm_area_struct *vma, unsigned long start, unsigned long end)
{
	if (!vma_is_anonymous(vma))
		return -EINVAL;
	return advise(&(struct advice){ .apply = make_lazyfree, .frees_swap = true }, vma, start,
		      end);
}
