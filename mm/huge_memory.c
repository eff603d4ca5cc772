/* Huge PMDs: faulting them in, and splitting them into page tables. */
#include "mm/huge_memory.h"

#include "mm/anon_vma.h"
#include "mm/fault.h"
#include "mm/mlock.h"
#include "mm/pagewalk.h"
#include "mm/rmap.h"

const char *const thp_mode_names[] = { "always", "madvise", "never", NULL };
enum thp_mode thp_enabled = THP_MADVISE, thp_defrag = THP_MADVISE;

static bool mode_covers(enum thp_mode mode, const struct vm_area_struct *vma)
{
	return mode == THP_ALWAYS || (mode == THP_MADVISE && vma->flags & VM_HUGEPAGE);
}

bool thp_fits(const struct vm_area_struct *vma, unsigned long address)
{
	return address >= vma->start && address + HUGE_SIZE <= vma->end;
}

bool thp_allowed(const struct vm_area_struct *vma, bool forced)
{
	return (forced || mode_covers(thp_enabled, vma)) && vma_is_anonymous(vma) &&
	       !(vma->flags & VM_NOHUGEPAGE) && !vma->mm->thp_disabled &&
	       thp_fits(vma, align_up(vma->start, HUGE_SIZE));
}

void huge_map_new(struct vm_area_struct *vma, unsigned long address, pte_t *pmd,
		  struct folio *folio, pte_t *table)
{
	folio_set_anon(folio, vma->anon_vma, vma, address);
	folio_get_many(folio, HUGE_PAGES - 1);
	folio_add_rmap(folio, HUGE_PAGES);
	folio_add_lru(folio);
	mlock_vma_folio(folio, vma, HUGE_PAGES);
	mm_count(vma->mm, MM_ANONPAGES, HUGE_PAGES);
	table_deposit(pmd, table);
	pte_set(pmd, make_pte(folio_pfn(folio), vma_full_protection(vma) | PTE_HUGE | PTE_DIRTY));
}

static struct folio *alloc_for_fault(struct vm_area_struct *vma, unsigned long address)
{
	gfp_t gfp = (mode_covers(thp_defrag, vma) ? GFP_USER : GFP_MOVABLE) | GFP_NORETRY;
	struct folio *folio = folio_alloc(gfp, HUGE_ORDER, vma_placement(vma, address, HUGE_ORDER));

	if (folio && memcg_charge(folio, vma->mm->memcg, gfp)) {
		count_event(THP_FAULT_FALLBACK_CHARGE);
		folio_put(folio);
		folio = NULL;
	}
	if (!folio)
		count_event(THP_FAULT_FALLBACK);
	return folio;
}

/* A read gets the small zero page, which costs no memory but the table. */
int huge_anonymous_fault(struct vm_fault *fault)
{
	struct vm_area_struct *vma = fault->vma;
	unsigned long address = align_down(fault->address, HUGE_SIZE);
	struct folio *folio;
	pte_t *table;

	if (!fault->write || !thp_allowed(vma, false) || !thp_fits(vma, address))
		return -EAGAIN;
	if (anon_vma_prepare(vma))
		return -ENOMEM;
	folio = alloc_for_fault(vma, address);
	if (!folio)
		return -EAGAIN;
	table = table_alloc(vma->mm, LEVEL_PTE);
	if (table)
		folio_zero(folio);
	if (!table || !fault_lock(fault)) {
		if (table)
			table_free(vma->mm, table);
		folio_put(folio);
		return table ? 0 : -ENOMEM;
	}
	folio_count_events(folio, THP_FAULT_ALLOC, 1);
	trace_folio(TRACE_FAULT, folio, "first write, huge", address);
	huge_map_new(vma, address, fault->pmd, folio, table);
	fault_unlock(fault);
	return 0;
}

/* A write to a shared huge page splits the PMD, so that only the one small page is copied. */
int huge_pmd_fault(struct vm_fault *fault)
{
	int result = 0;

	if (!fault_lock(fault))
		return 0;
	if (pte_is_migration(fault->entry)) {
		migration_wait(fault->pmd);
		return 0;
	}
	if (fault->write && !pte_write(fault->entry)) {
		if (folio_reuse_for_write(pte_folio(fault->entry), fault->vma, HUGE_PAGES)) {
			pte_set_bits(fault->pmd, PTE_WRITE | PTE_DIRTY | PTE_ACCESSED);
		} else {
			split_huge_pmd_locked(fault->vma, fault->pmd, fault->address);
			result = -EAGAIN;
		}
	}
	fault_unlock(fault);
	return result;
}

/* The PMD's 512 references and map counts pass to the PTEs, one each. */
void split_huge_pmd_locked(struct vm_area_struct *vma, pte_t *pmd, unsigned long address)
{
	pte_t *table = table_withdraw(pmd);
	pte_t entry = pte_without(pte_take(pmd), PTE_HUGE);
	struct folio *folio = pte_folio(entry);

	/* No TLB may hold a huge and a small entry for one address at once. */
	tlb_flush_page(&vma->mm->mmu, address);
	for (unsigned long i = 0; i < HUGE_PAGES; i++)
		table[i] = pte_with_pfn(entry, pte_pfn(entry) + i);
	if (READ_ONCE(folio->refcount) == HUGE_PAGES)
		folio_clear(folio, PG_maybe_shared);
	munlock_vma_folio(folio, vma, HUGE_PAGES);
	if (!atomic_dec(folio_pmd_maps(folio)))
		folio_stat_add(folio, NR_ANON_TRANSPARENT_HUGEPAGES, -(long)HUGE_PAGES);
	count_event(THP_SPLIT_PMD);
	trace_folio(TRACE_SPLIT_PMD, folio, "part of it is treated differently",
		    align_down(address, HUGE_SIZE));
	pte_set(pmd, make_table_entry(table));
}

static int do_nothing(struct page_walk *walk, pte_t *slot, unsigned long address, unsigned long end)
{
	return 0;
}

void split_huge_pmd(struct vm_area_struct *vma, unsigned long address)
{
	if (vma->anon_vma && !vma->mapping)
		walk_page_range(&(struct page_walk){ .visit = do_nothing, .split_partial = true },
				vma, address, address + PAGE_SIZE);
}
