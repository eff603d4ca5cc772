#include "mm/rmap.h"

#include "mm/anon_vma.h"
#include "mm/filemap.h"
#include "mm/inject.h"
#include "mm/ksm.h"
#include "mm/mlock.h"
#include "mm/swapfile.h"

/* Without a count for each subpage, min(mapcount, 512) stands for the pages that are mapped. */
void huge_change_mapcount(struct folio *folio, long pages)
{
	bool by_pmd = pages == HUGE_PAGES || pages == -(long)HUGE_PAGES;
	long after = atomic_add(&folio->mapcount, pages), before = after - pages;
	int pmd_maps = by_pmd ? atomic_add(folio_pmd_maps(folio), pages > 0 ? 1 : -1) : -1;

	if (folio_test(folio, PG_hugetlb))
		return;
	folio_stat_add(folio, NR_ANON_PAGES,
		       min(after, (long)HUGE_PAGES) - min(before, (long)HUGE_PAGES));
	if (pmd_maps == (pages > 0))
		folio_stat_add(folio, NR_ANON_TRANSPARENT_HUGEPAGES, pages);
}

static bool entry_matches(const struct rmap_walk *walk, pte_t entry)
{
	return (walk->migration_entries ? pte_is_migration(entry) : pte_maps_folio(entry)) &&
	       pte_pfn(entry) - walk->pfn < walk->nr_pages;
}

static bool visit_ptes(struct rmap_walk *walk, struct vm_area_struct *vma, pte_t *pmd,
		       unsigned long address, unsigned long end)
{
	pte_t *first = pte_slot(pmd, address);
	bool go_on = true;

	spin_lock(table_lock(first));
	for (pte_t *slot = first; go_on && address < end; address += PAGE_SIZE, slot++)
		if (entry_matches(walk, pte_get(slot)))
			go_on = walk->visit(walk, vma, address, slot);
	spin_unlock(table_lock(first));
	return go_on;
}

static bool visit_pmd(struct rmap_walk *walk, struct vm_area_struct *vma, pte_t *pmd,
		      unsigned long address)
{
	bool go_on = true;

	spin_lock(table_lock(pmd));
	if (pte_huge(pte_get(pmd)) && entry_matches(walk, pte_get(pmd))) {
		if (walk->split_pmds)
			split_huge_pmd_locked(vma, pmd, address);
		else
			go_on = walk->visit(walk, vma, address, pmd);
	}
	spin_unlock(table_lock(pmd));
	return go_on;
}

/* A VMA that covers the index may well map nothing there, or a copy: the entries decide. */
static bool visit_vma(struct rmap_walk *walk, struct vm_area_struct *vma, unsigned long index)
{
	unsigned long address = vma_address(vma, max(index, vma->pgoff));
	unsigned long end = min(vma_address(vma, index + walk->nr_pages), vma->end);

	if ((READ_ONCE(vma->flags) & walk->required_flags) != walk->required_flags)
		return true;
	for (unsigned long next; address < end; address = next) {
		pte_t *pmd = pmd_find(vma->mm, address);

		next = level_end(LEVEL_PMD, address, end);
		if (!pmd)
			continue;
		if (walk->nr_pages > 1 && !visit_pmd(walk, vma, pmd, address))
			return false;
		if (pte_is_table(pte_get(pmd)) && !visit_ptes(walk, vma, pmd, address, next))
			return false;
	}
	return true;
}

bool rmap_walk_anon_vma(struct anon_vma *anon_vma, unsigned long index, struct rmap_walk *walk)
{
	bool go_on = true;

	anon_vma_lock(anon_vma);
	interval_tree_for_each(interval, &anon_vma->vmas, index, index + walk->nr_pages) {
		go_on = visit_vma(
			walk, container_of(interval, struct anon_vma_chain, interval)->vma, index);
		if (!go_on)
			break;
	}
	anon_vma_unlock(anon_vma);
	return go_on;
}

static void rmap_walk_anon(struct folio *folio, struct rmap_walk *walk)
{
	struct anon_vma *anon_vma =
		walk->migration_entries ? folio->anon_vma : folio_get_anon_vma(folio);

	if (!anon_vma)
		return;
	rmap_walk_anon_vma(anon_vma, folio->index, walk);
	if (!walk->migration_entries)
		anon_vma_put(anon_vma);
}

static void rmap_walk_file(struct folio *folio, struct rmap_walk *walk)
{
	struct address_space *mapping = folio->mapping;

	if (!mapping)
		return;
	spin_lock(&mapping->i_mmap_lock);
	interval_tree_for_each(interval, &mapping->i_mmap, folio->index,
			       folio->index + walk->nr_pages)
		if (!visit_vma(walk, container_of(interval, struct vm_area_struct, file_interval),
			       folio->index))
			break;
	spin_unlock(&mapping->i_mmap_lock);
}

void rmap_walk(struct folio *folio, struct rmap_walk *walk)
{
	walk->folio = folio;
	if (!walk->migration_entries) {
		walk->pfn = folio_pfn(folio);
		walk->nr_pages = folio_nr_pages(folio);
	}
	if (unlikely(folio_test(folio, PG_ksm)))
		rmap_walk_ksm(folio, walk);
	else if (folio_is_anon(folio))
		rmap_walk_anon(folio, walk);
	else
		rmap_walk_file(folio, walk);
}

static bool referenced_one(struct rmap_walk *walk, struct vm_area_struct *vma,
			   unsigned long address, pte_t *slot)
{
	struct references *references = walk->private;
	pte_t entry = pte_get(slot);

	if (vma->flags & VM_LOCKED) {
		/* A huge folio under PTEs just ages, until a split lets its parts be locked. */
		if (pte_nr_pages(entry) != folio_nr_pages(walk->folio))
			return true;
		mlock_repair(walk->folio, vma);
		references->locked = true;
		return false;
	}
	/* No flush: a stale TLB entry can only hide a later use, and seldom lives that long. */
	if (pte_young(entry)) {
		pte_clear_bits(slot, PTE_ACCESSED);
		if (!(vma->flags & VM_SEQ_READ) && references->last != vma) {
			references->last = vma;
			references->count++;
			references->executable |= !!(vma->flags & VM_EXEC);
		}
	}
	return true;
}

struct references folio_referenced(struct folio *folio)
{
	struct references references = { 0 };

	assert_folio_locked(folio);
	if (folio_mapped(folio))
		rmap_walk(folio,
			  &(struct rmap_walk){ .visit = referenced_one, .private = &references });
	return references;
}

/* A lazy-free page may be dropped unless it has been written since, or is about to be. */
static bool unmap_lazyfree(struct folio *folio, struct vm_area_struct *vma, unsigned long address,
			   pte_t *slot)
{
	pte_t entry = pte_take(slot);

	tlb_flush_page(&vma->mm->mmu, address);
	if (!pte_dirty(entry) && !folio_test(folio, PG_dirty) &&
	    READ_ONCE(folio->refcount) == READ_ONCE(folio->mapcount) + 1)
		return true;
	pte_set(slot, entry);
	if (pte_dirty(entry) || folio_test(folio, PG_dirty))
		folio_set(folio, PG_swapbacked);
	return false;
}

static bool unmap_one(struct rmap_walk *walk, struct vm_area_struct *vma, unsigned long address,
		      pte_t *slot)
{
	struct deferred_flush *flush = walk->private;
	struct folio *folio = walk->folio;

	if (vma->flags & VM_LOCKED) {
		mlock_repair(folio, vma);
		return false;
	}
	mm_note_peak_rss(vma->mm);
	if (folio_is_lazyfree(folio)) {
		if (!unmap_lazyfree(folio, vma, address, slot))
			return false;
	} else {
		/* No dirty bit is lost: a folio that is mapped writable is dirty already. */
		pte_take(slot);
		flush->cpus |= READ_ONCE(vma->mm->mmu.cpus);
		if (folio_is_anon(folio)) {
			swap_dup(folio->swap_slot);
			pte_set(slot, make_swap_pte(folio->swap_slot));
			mm_count(vma->mm, MM_SWAPENTS, 1);
		}
	}
	/* A munlock that has cleared VM_LOCKED will find no entry here to go by. */
	if (unlikely(folio_test(folio, PG_mlocked)))
		mlock_clear(folio);
	mm_count(vma->mm, folio_counter(folio), -1);
	folio_remove_rmap(folio, 1);
	folio_put(folio);
	return folio_mapped(folio);
}

bool try_to_unmap(struct folio *folio, struct deferred_flush *flush)
{
	assert_folio_locked(folio);
	defer_flush(flush);
	race_window();
	rmap_walk(folio, &(struct rmap_walk){ .visit = unmap_one, .private = flush });
	return !folio_mapped(folio);
}

void flush_deferred(struct deferred_flush *flush)
{
	if (flush->cpus)
		tlb_flush_cpus(flush->cpus);
	if (flush->pending)
		atomic_dec(&deferred_flushes);
	*flush = (struct deferred_flush){ 0 };
}

static bool mkclean_one(struct rmap_walk *walk, struct vm_area_struct *vma, unsigned long address,
			pte_t *slot)
{
	if (pte_get(slot).bits & (PTE_WRITE | PTE_DIRTY)) {
		pte_clear_bits(slot, PTE_WRITE | PTE_DIRTY);
		tlb_flush_page(&vma->mm->mmu, address);
	}
	return true;
}

void folio_mkclean(struct folio *folio)
{
	assert_folio_locked(folio);
	if (folio_mapped(folio))
		rmap_walk(folio,
			  &(struct rmap_walk){ .visit = mkclean_one, .required_flags = VM_SHARED });
}
