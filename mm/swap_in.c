/* Faults on swap entries. */
#include "mm/anon_vma.h"
#include "mm/fault.h"
#include "mm/inject.h"
#include "mm/mlock.h"
#include "mm/rmap.h"
#include "mm/swap_cache.h"

long sysctl_page_cluster = 6;

/* The window doubles while faults come in order, and halves while it goes unused. */
static unsigned long window_size(struct readahead *state, unsigned long index, bool *sequential)
{
	unsigned long largest = min(BIT(sysctl_page_cluster), (unsigned long)SWAP_READ_MAX);
	unsigned long size = max((unsigned long)state->size, 1UL);

	*sequential = index == state->end || state->advice == READ_SEQUENTIAL;
	if (*sequential || (size > 1 && state->swap_hits >= size / 2))
		size *= 2;
	else
		size = max(size / 2, 1UL);
	state->swap_hits = 0;
	size = state->advice == READ_RANDOM ? 1 : min(size, largest);
	/* Other threads write this too, with a file's larger windows, so it is not read back. */
	state->size = size;
	return size;
}

/* Read the page, and its neighbours in the address space: those are what is wanted next. */
static struct folio *swap_in_with_neighbours(const struct vm_fault *fault)
{
	struct vm_area_struct *vma = fault->vma;
	unsigned long slots[SWAP_READ_MAX], address = fault->address;
	bool sequential;
	unsigned long bytes = window_size(&vma->readahead, vma_index(vma, address), &sequential)
			      << PAGE_SHIFT;
	unsigned long start = sequential ? address : address - address % bytes, end;
	unsigned int count = 0, wanted = 0;

	end = level_end(LEVEL_PMD, address, min(start + bytes, vma->end));
	start = max(max(start, vma->start), align_down(address, HUGE_SIZE));
	vma->readahead.end = vma_index(vma, end);
	for (unsigned long at = start; at < end; at += PAGE_SIZE) {
		pte_t entry = at == address ? fault->entry : pte_get(pte_slot(fault->pmd, at));

		if (at == address)
			wanted = count;
		if (pte_is_swap(entry))
			slots[count++] = pte_swap_slot(entry);
	}
	return swap_cache_read(slots, count, wanted, vma_placement(vma, address, 0));
}

/* Only a page that KSM had merged can be wanted at places that one anon_vma does not cover. */
static bool needs_own_copy(const struct folio *folio, const struct vm_fault *fault)
{
	if (folio_test(folio, PG_ksm))
		return true;
	return folio_mapped(folio) && (folio->index != vma_index(fault->vma, fault->address) ||
				       folio->anon_vma->root != fault->vma->anon_vma->root);
}

static int map_copy(struct vm_fault *fault, struct folio *folio)
{
	struct folio *copy = fault_alloc_folio(fault);

	if (!copy)
		return -ENOMEM;
	folio_copy(copy, folio);
	if (!fault_lock(fault)) {
		folio_put(copy);
		return 0;
	}
	count_event(KSM_SWPIN_COPY);
	fault_map_new(fault, copy);
	mm_count(fault->vma->mm, MM_SWAPENTS, -1);
	fault_unlock(fault);
	swap_put_cached(folio->swap_slot);
	folio_free_swap(folio);
	return 0;
}

/* A clean page that keeps its slot can be evicted again without a write. */
static bool worth_keeping_slot(const struct folio *folio, const struct vm_fault *fault)
{
	return !fault->write && !(fault->vma->flags & VM_LOCKED) &&
	       slot_area(folio->swap_slot)->open && !swap_is_filling_up(folio_memcg(folio));
}

static void map_cached(struct vm_fault *fault, struct folio *folio)
{
	struct vm_area_struct *vma = fault->vma;
	u64 bits = vma_protection(vma);
	bool alone;

	if (!fault_lock(fault))
		return;
	alone = !swap_put_cached(folio->swap_slot) && !folio_mapped(folio);
	/* Whoever else holds the slot is a relative, so the root's VMAs include theirs. */
	if (!folio_mapped(folio))
		folio_set_anon(folio, alone ? vma->anon_vma : vma->anon_vma->root, vma,
			       fault->address);
	if (!worth_keeping_slot(folio, fault) && folio_free_swap(folio) && alone)
		bits = vma_full_protection(vma) | (fault->write ? PTE_DIRTY : 0);
	trace_folio(TRACE_FAULT, folio, "swap cache", fault->address);
	folio_get(folio);
	folio_add_rmap(folio, 1);
	mlock_vma_folio(folio, vma, 1);
	mm_count(vma->mm, MM_ANONPAGES, 1);
	mm_count(vma->mm, MM_SWAPENTS, -1);
	pte_set(fault->slot, make_pte(folio_pfn(folio), bits));
	fault_unlock(fault);
}

/* A write to a page that is still shared faults once more, and is copied then. */
int do_swap_page(struct vm_fault *fault)
{
	unsigned long slot = pte_swap_slot(fault->entry);
	struct folio *folio = swap_cache_find(slot);
	int error;

	if (!folio) {
		fault->major = true;
		folio = swap_in_with_neighbours(fault);
		if (!folio || IS_ERR(folio))
			return PTR_ERR(folio);
	} else if (folio_test(folio, PG_readahead) && folio_test_clear(folio, PG_readahead)) {
		fault->vma->readahead.swap_hits++;
		count_event(SWAP_RA_HIT);
	}
	race_window();
	error = swap_cache_lock(folio, slot);
	if (!error && needs_own_copy(folio, fault))
		error = map_copy(fault, folio);
	else if (!error)
		map_cached(fault, folio);
	folio_unlock_put(folio);
	return error == -EEXIST || !pte_same(pte_get(fault->slot), fault->entry) ? 0 : error;
}
