/*
 * Mappings of hugetlb files. A shared page's reservation is a value in the file's page cache; a
 * private mapping's are a count in its VMA, which fork() does not pass on.
 */
#include "mm/hugetlb.h"

#include "kernel/mutex.h"
#include "mm/fault.h"
#include "mm/rmap.h"
#include "mm/shmem.h"

#define RESERVATION radix_make_value(1)

/* vma->private is the address space that made the mapping, or this once a page has been taken. */
#define ROBBED ((void *)1)

/* So that two faults never spend one reservation. */
static struct mutex private_lock = MUTEX_INIT(private_lock, RANK_UNORDERED);
static struct mutex file_lock = MUTEX_INIT(file_lock, RANK_UNORDERED);

static unsigned long count_entries(struct address_space *mapping, unsigned long index,
				   unsigned long end)
{
	unsigned long count = 0;

	for (; (index = filemap_seek(mapping, index, true)) < end; index++)
		count++;
	return count;
}

/* Returns how many of the @wanted holes it could mark. */
static unsigned long mark_reserved(struct address_space *mapping, unsigned long index,
				   unsigned long end, unsigned long wanted)
{
	unsigned long marked = 0;

	spin_lock(&mapping->lock);
	for (; index < end && marked < wanted; index += HUGE_PAGES)
		if (!radix_lookup(&mapping->pages, index))
			marked += radix_store(&mapping->pages, index, RESERVATION);
	spin_unlock(&mapping->lock);
	return marked;
}

static int reserve_holes(struct address_space *mapping, unsigned long index, unsigned long end)
{
	unsigned long wanted = (end - index) / HUGE_PAGES - count_entries(mapping, index, end),
		      unused;

	if (mapping_charge(mapping, wanted * HUGE_PAGES))
		return -ENOSPC;
	if (hugetlb_reserve(wanted)) {
		mapping_uncharge(mapping, wanted * HUGE_PAGES);
		return -ENOSPC;
	}
	unused = wanted - mark_reserved(mapping, index, end, wanted);
	hugetlb_unreserve(unused);
	mapping_uncharge(mapping, unused * HUGE_PAGES);
	return unused ? -ENOMEM : 0;
}

int hugetlb_reserve_file(struct address_space *mapping, unsigned long first, unsigned long end)
{
	int error;

	mutex_lock(&file_lock);
	error = reserve_holes(mapping, first * HUGE_PAGES, end * HUGE_PAGES);
	mutex_unlock(&file_lock);
	return error ? -ENOMEM : 0;
}

int hugetlb_mmap(struct address_space *mapping, struct vm_area_struct *vma)
{
	unsigned long first = vma->pgoff / HUGE_PAGES, pages = vma_pages(vma) / HUGE_PAGES;
	off_t end = (first + pages) * HUGE_SIZE;
	int error = 0;

	if (!is_aligned(vma->pgoff, HUGE_PAGES))
		return -EINVAL;
	vma->flags |= VM_HUGETLB | VM_DONTEXPAND;
	if (vma->flags & VM_NORESERVE) {
		/* Its faults take their chances. */
	} else if (vma->flags & VM_MAYSHARE) {
		error = hugetlb_reserve_file(mapping, first, first + pages);
	} else if (!(error = hugetlb_reserve(pages))) {
		vma->reserved_huge_pages = pages;
		vma->private = vma->mm;
	}
	if (!error && vma->flags & VM_WRITE && mapping_size(mapping) < end)
		WRITE_ONCE(mapping->size, end);
	return error;
}

void hugetlb_vma_split(struct vm_area_struct *low, struct vm_area_struct *high)
{
	for (unsigned long address = high->start; address < high->end && low->reserved_huge_pages;
	     address += HUGE_SIZE) {
		pte_t *pmd = pmd_find(high->mm, address);
		pte_t entry = pmd ? pte_get(pmd) : PTE_NONE;

		if (pte_none(entry) || !folio_is_anon(pte_folio(entry))) {
			low->reserved_huge_pages--;
			high->reserved_huge_pages++;
		}
	}
}

/* Swap the reservation at @index for a folio. Truncation may have been quicker. */
static struct folio *redeem(struct address_space *mapping, unsigned long index, unsigned int how)
{
	struct folio *folio = NULL;
	int error = 0;

	spin_lock(&mapping->lock);
	if (index >= mapping_end(mapping) && !(how & GET_PAST_END)) {
		error = -ENXIO;
	} else if (radix_lookup(&mapping->pages, index) != RESERVATION) {
		error = -EEXIST;
	} else {
		folio = hugetlb_take_reserved(file_placement(mapping->policy, index / HUGE_PAGES));
		folio->mapping = mapping;
		folio->index = index;
		folio_set(folio, PG_locked);
		folio_get(folio);
		radix_store(&mapping->pages, index, folio);
		filemap_count(mapping, folio, 1);
	}
	spin_unlock(&mapping->lock);
	return error ? ERR_PTR(error) : folio;
}

struct folio *hugetlb_fill(struct address_space *mapping, unsigned long index, unsigned int how)
{
	struct folio *folio;
	int error;

	if (how & GET_NO_HOLES)
		return NULL;
	mutex_lock(&file_lock);
	error = reserve_holes(mapping, index, index + HUGE_PAGES);
	folio = error ? ERR_PTR(error) : redeem(mapping, index, how);
	mutex_unlock(&file_lock);
	if (!IS_ERR(folio)) {
		folio_zero(folio);
		folio_set(folio, PG_uptodate);
	}
	return folio;
}

/* Map @folio in place of what the fault found, if that is still there. */
static void map_huge(struct vm_fault *fault, struct folio *folio, u64 bits)
{
	struct mm_struct *mm = fault->vma->mm;

	if (!fault_lock(fault))
		return;
	if (pte_none(fault->entry)) {
		mm_count(mm, MM_HUGETLBPAGES, HUGE_PAGES);
	} else {
		pte_take(fault->pmd);
		tlb_flush_page(&mm->mmu, fault->address);
		folio_remove_rmap(pte_folio(fault->entry), HUGE_PAGES);
		folio_put_many(pte_folio(fault->entry), HUGE_PAGES);
	}
	folio_get_many(folio, HUGE_PAGES);
	folio_add_rmap(folio, HUGE_PAGES);
	pte_set(fault->pmd, make_pte(folio_pfn(folio), bits | PTE_HUGE));
	fault_unlock(fault);
}

/* Give the fault a page of its own: a copy of @source, or zeroes. */
static int map_private(struct vm_fault *fault, const struct folio *source)
{
	struct vm_area_struct *vma = fault->vma;
	struct folio *folio;

	if (vma->reserved_huge_pages && !(source && folio_is_anon(source)))
		vma->reserved_huge_pages--;
	else if (hugetlb_reserve(1))
		return -ENOSPC;
	folio = hugetlb_take_reserved(vma_placement(vma, fault->address, HUGE_ORDER));
	folio_set(folio, PG_anon);
	if (source)
		folio_copy(folio, source);
	else
		folio_zero(folio);
	map_huge(fault, folio, vma_full_protection(vma) | PTE_DIRTY);
	folio_put(folio);
	return 0;
}

/* The pool has no page for a copy. The promise was made to the parent, so the children lose. */
static void rob_children(const struct vm_area_struct *owner, unsigned long index,
			 struct folio *folio)
{
	spin_lock(&owner->mapping->i_mmap_lock);
	interval_tree_for_each(interval, &owner->mapping->i_mmap, index, index + 1) {
		struct vm_area_struct *vma =
			container_of(interval, struct vm_area_struct, file_interval);
		pte_t *pmd =
			vma->mm != owner->mm ? pmd_find(vma->mm, vma_address(vma, index)) : NULL;

		if (!pmd)
			continue;
		spin_lock(table_lock(pmd));
		if (pte_huge(pte_get(pmd)) && pte_folio(pte_get(pmd)) == folio) {
			vma->private = ROBBED;
			pte_take(pmd);
			tlb_flush_page(&vma->mm->mmu, vma_address(vma, index));
			mm_count(vma->mm, MM_HUGETLBPAGES, -(long)HUGE_PAGES);
			folio_remove_rmap(folio, HUGE_PAGES);
			folio_put_many(folio, HUGE_PAGES);
		}
		spin_unlock(table_lock(pmd));
	}
	spin_unlock(&owner->mapping->i_mmap_lock);
}

static int write_fault(struct vm_fault *fault, unsigned long index)
{
	struct vm_area_struct *vma = fault->vma;
	struct folio *folio;
	int error;

	if (!fault_lock(fault))
		return 0;
	folio = pte_folio(fault->entry);
	if (vma->flags & VM_SHARED || (folio_is_anon(folio) && !folio_maybe_shared(folio))) {
		pte_set_bits(fault->pmd, PTE_WRITE | PTE_DIRTY);
		fault_unlock(fault);
		return 0;
	}
	folio_get(folio);
	fault_unlock(fault);
	error = map_private(fault, folio);
	if (error && vma->private == vma->mm && folio_is_anon(folio)) {
		rob_children(vma, index, folio);
		error = 0;
	}
	folio_put(folio);
	return error;
}

static int missing_fault(struct vm_fault *fault, unsigned long index)
{
	struct vm_area_struct *vma = fault->vma;
	bool shared = vma->flags & VM_MAYSHARE;
	struct folio *folio;
	int error = 0;

	if (vma->private == ROBBED)
		return -EFAULT;
	if (!pte_none(pte_get(fault->pmd)))
		return 0;
	folio = filemap_get_folio(vma->mapping, index, GET_LOCKED | (shared ? 0 : GET_NO_HOLES));
	if (IS_ERR(folio))
		return PTR_ERR(folio);
	if (shared || (folio && !fault->write))
		map_huge(fault, folio, shared ? vma_full_protection(vma) : vma_protection(vma));
	else
		error = map_private(fault, folio);
	if (folio)
		folio_unlock_put(folio);
	return error;
}

int hugetlb_fault(struct vm_fault *fault)
{
	unsigned long index = align_down(vma_index(fault->vma, fault->address), HUGE_PAGES);
	int error = 0;

	mutex_lock(&private_lock);
	if (pte_none(fault->entry))
		error = missing_fault(fault, index);
	else if (fault->write && !pte_write(fault->entry))
		error = write_fault(fault, index);
	mutex_unlock(&private_lock);
	return error;
}
