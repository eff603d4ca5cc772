/*
 * Each page table is emptied in three steps: gather its folios, flush the TLBs once, and only
 * then let go of the folios. Until the flush, another CPU may still be writing to them.
 */
#include "mm/zap.h"

#include "mm/filemap.h"
#include "mm/inject.h"
#include "mm/mlock.h"
#include "mm/pagewalk.h"
#include "mm/rmap.h"
#include "mm/swap_cache.h"
#include "mm/writeback.h"

struct gather {
	unsigned int count;
	struct folio *folios[TABLE_ENTRIES];
};

/* Too large for a stack. Nothing sleeps between filling one and emptying it. */
static struct gather gathers[MAX_CPUS];

static __always_inline void forget_mapping(struct vm_area_struct *vma, struct folio *folio,
					   pte_t entry, long pages)
{
	if (!folio_is_anon(folio) && !folio_is_huge(folio)) {
		if (pte_dirty(entry))
			folio_mark_dirty(folio);
		if (pte_young(entry) && !(vma->flags & (VM_SEQ_READ | VM_RAND_READ)))
			folio_mark_accessed(folio);
	}
	munlock_vma_folio(folio, vma, pages);
	folio_remove_rmap(folio, pages);
}

static void zap_huge_pmd(struct vm_area_struct *vma, pte_t *pmd, unsigned long address,
			 bool keep_private)
{
	struct folio *folio = pte_folio(pte_get(pmd));

	if (keep_private && folio_is_anon(folio))
		return;
	forget_mapping(vma, folio, pte_take(pmd), HUGE_PAGES);
	mm_count(vma->mm, folio_counter(folio), -(long)HUGE_PAGES);
	if (!(vma->flags & VM_HUGETLB))
		table_free(vma->mm, table_withdraw(pmd));
	tlb_flush_page(&vma->mm->mmu, address);
	folio_put_many(folio, HUGE_PAGES);
}

/* Returns the counter that @entry was in, or NR_MM_COUNTERS if it was in none. */
static enum mm_counter zap_other_entry(pte_t *slot, pte_t entry, bool keep_private)
{
	enum mm_counter counter = NR_MM_COUNTERS;

	if (pte_is_swap(entry))
		counter = MM_SWAPENTS;
	else if (pte_is_migration(entry))
		counter = folio_counter(pte_folio(entry));
	if (keep_private && (counter == MM_SWAPENTS || counter == MM_ANONPAGES))
		return NR_MM_COUNTERS;
	pte_take(slot);
	if (counter == MM_SWAPENTS)
		swap_put(pte_swap_slot(entry));
	return counter;
}

static int zap_entries(struct page_walk *walk, pte_t *slot, unsigned long address,
		       unsigned long end)
{
	struct gather *gather = &gathers[cpu_id()];
	struct vm_area_struct *vma = walk->vma;
	bool keep_private = *(bool *)walk->private;
	long removed[NR_MM_COUNTERS + 1] = { 0 };
	unsigned long first = end, last = address;
	struct folio **gathered = gather->folios;

	if (walk->huge) {
		zap_huge_pmd(vma, slot, address, keep_private);
		return 0;
	}
	for (; address < end; address += PAGE_SIZE, slot++) {
		pte_t entry = pte_get(slot);
		struct folio *folio;

		if (pte_none(entry))
			continue;
		first = min(first, address);
		last = address;
		if (unlikely(!pte_maps_folio(entry))) {
			removed[zap_other_entry(slot, entry, keep_private)]++;
			continue;
		}
		folio = pte_folio(entry);
		if (unlikely(keep_private) && folio_is_anon(folio))
			continue;
		forget_mapping(vma, folio, pte_take(slot), 1);
		removed[folio_counter(folio)]++;
		*gathered++ = folio;
		if (unlikely(folio->flags & (BIT(PG_head) | BIT(PG_swapcache))))
			folio_lost_mapping(folio);
	}
	if (first > last)
		return 0;
	for (enum mm_counter counter = 0; counter < NR_MM_COUNTERS; counter++)
		if (removed[counter])
			mm_count(vma->mm, counter, -removed[counter]);
	/* Under the lock, so that nobody else finds an entry empty which a TLB still holds. */
	tlb_flush_range(&vma->mm->mmu, first, last + PAGE_SIZE);
	gather->count = gathered - gather->folios;
	return 0;
}

static int release_gathered(struct page_walk *walk)
{
	struct gather *gather = &gathers[cpu_id()];

	folios_put(gather->folios, gather->count);
	gather->count = 0;
	return 0;
}

void folio_lost_mapping(struct folio *folio)
{
	if (folio_is_huge(folio))
		deferred_split_folio(folio);
	else
		folio_try_free_swap(folio);
}

static void zap(struct vm_area_struct *vma, unsigned long start, unsigned long end,
		bool keep_private, bool atomic)
{
	struct page_walk walk = {
		.visit = zap_entries,
		.between = release_gathered,
		.private = &keep_private,
		.split_partial = !(vma->flags & VM_HUGETLB),
		.atomic = atomic,
	};

	mm_note_peak_rss(vma->mm);
	walk_page_range(&walk, vma, start, end);
	flush_if_deferred(vma->mm);
}

void zap_page_range(struct vm_area_struct *vma, unsigned long start, unsigned long end)
{
	zap(vma, start, end, false, false);
}

void unmap_mapping_range(struct address_space *mapping, unsigned long first, unsigned long end,
			 bool copies)
{
	race_window();
	spin_lock(&mapping->i_mmap_lock);
	interval_tree_for_each(interval, &mapping->i_mmap, first, end) {
		struct vm_area_struct *vma =
			container_of(interval, struct vm_area_struct, file_interval);

		zap(vma, vma_address(vma, max(first, interval->start)),
		    vma_address(vma, min(end, interval->end)), !copies, true);
	}
	spin_unlock(&mapping->i_mmap_lock);
}
