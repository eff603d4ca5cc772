#include "mm/populate.h"

#include "kernel/lib/string.h"
#include "kernel/task.h"
#include "mm/fault.h"
#include "mm/filemap.h"
#include "mm/pagewalk.h"
#include "mm/writeback.h"

static bool entry_allows(pte_t entry, bool write)
{
	return write ? pte_present(entry) && pte_write(entry) : pte_present(entry);
}

/* The first page in [@address, @end) that would fault, or @end. */
static unsigned long first_missing(const struct mm_struct *mm, unsigned long address,
				   unsigned long end, bool write)
{
	for (unsigned long next; address < end; address = next) {
		pte_t *pmd = pmd_find(mm, address);
		pte_t entry = pmd ? pte_get(pmd) : PTE_NONE;

		next = level_end(LEVEL_PMD, address, end);
		if (!pte_is_table(entry)) {
			if (!entry_allows(entry, write))
				return address;
			continue;
		}
		for (pte_t *slot = pte_slot(pmd, address); address < next;
		     address += PAGE_SIZE, slot++)
			if (!entry_allows(pte_get(slot), write))
				return address;
	}
	return end;
}

int fault_in_range(struct vm_area_struct *vma, unsigned long start, unsigned long end, bool write)
{
	while ((start = first_missing(vma->mm, start, end, write)) < end) {
		int error = fatal_signal_pending() ? -EINTR : handle_mm_fault(vma, start, write);

		if (error)
			return error == -ENOMEM || error == -EINTR ? error : -EFAULT;
		cond_resched();
	}
	return 0;
}

static int populate_vma(struct vm_area_struct *vma, unsigned long start, unsigned long end)
{
	if (vma->flags & (VM_IO | VM_PFNMAP | VM_LOCKONFAULT))
		return 0;
	if (!(vma->flags & VM_ACCESS))
		return -EFAULT;
	/* Copy private pages now, but do not dirty a file. */
	return fault_in_range(vma, start, end, (vma->flags & (VM_WRITE | VM_SHARED)) == VM_WRITE);
}

int mm_populate(struct mm_struct *mm, unsigned long start, unsigned long end, bool keep_going)
{
	int error = 0;

	down_read(&mm->mmap_lock);
	for_each_vma_in(vma, mm, start, end) {
		error = populate_vma(vma, max(start, vma->start), min(end, vma->end));
		if (error && !keep_going)
			break;
	}
	up_read(&mm->mmap_lock);
	return keep_going ? 0 : error;
}

static pte_t as_pte(pte_t entry, unsigned long address)
{
	if (!pte_huge(entry))
		return entry;
	return pte_with_pfn(pte_without(entry, PTE_HUGE),
			    pte_pfn(entry) + level_index(LEVEL_PTE, address));
}

/* The locked entry for @address, PTE or PMD, once any migration is over; or NULL. */
static pte_t *lock_entry(struct mm_struct *mm, unsigned long address)
{
	pte_t *pmd = pmd_find(mm, address);

	while (pmd) {
		pte_t *slot = pte_is_table(pte_get(pmd)) ? pte_slot(pmd, address) : pmd;

		spin_lock(table_lock(slot));
		if (pte_is_migration(pte_get(slot)))
			migration_wait(slot);
		else if (slot == pmd && pte_is_table(pte_get(pmd)))
			spin_unlock(table_lock(slot));
		else
			return slot;
	}
	return NULL;
}

struct folio *follow_folio(struct mm_struct *mm, unsigned long address, pte_t *pte)
{
	pte_t *slot = lock_entry(mm, address);
	struct folio *folio = NULL;

	*pte = slot ? as_pte(pte_get(slot), address) : PTE_NONE;
	if (pte_maps_folio(*pte)) {
		folio = pte_folio(*pte);
		folio_get(folio);
	}
	if (slot)
		spin_unlock(table_lock(slot));
	return folio;
}

pte_t peek_pte(struct mm_struct *mm, unsigned long address)
{
	pte_t *slot = lock_entry(mm, address);
	pte_t entry = slot ? as_pte(pte_get(slot), address) : PTE_NONE;

	if (slot)
		spin_unlock(table_lock(slot));
	return entry;
}

static int stop_at_folio(struct page_walk *walk, pte_t *slot, unsigned long address,
			 unsigned long end)
{
	for_each_entry(walk, slot, address, end) {
		if (pte_maps_folio(pte_get(slot)) || pte_is_migration(pte_get(slot))) {
			walk->resume = address;
			return -EEXIST;
		}
	}
	return 0;
}

struct folio *next_mapped_folio(struct vm_area_struct *vma, unsigned long *address,
				unsigned long end)
{
	struct page_walk walk = { .visit = stop_at_folio };

	for (; walk_page_range(&walk, vma, *address, end); *address += PAGE_SIZE) {
		pte_t entry;
		struct folio *folio = follow_folio(vma->mm, *address = walk.resume, &entry);

		if (folio)
			return folio;
	}
	return NULL;
}

/* Copy within one page of @vma. Returns 0, -EAGAIN if the page has gone again, or an error. */
static int access_page(struct vm_area_struct *vma, unsigned long address, void *buffer, size_t size,
		       bool write)
{
	unsigned long page = align_down(address, PAGE_SIZE);
	int error = fault_in_range(vma, page, page + PAGE_SIZE, write);
	struct folio *folio;
	pte_t entry;
	char *bytes;

	if (error)
		return error;
	folio = follow_folio(vma->mm, page, &entry);
	bytes = phys_to_virt((pte_pfn(entry) << PAGE_SHIFT) + page_offset(address));
	if (!entry_allows(entry, write))
		error = -EAGAIN;
	else if (write)
		memcpy(bytes, buffer, size);
	else
		memcpy(buffer, bytes, size);
	if (folio && write && !error) {
		folio_lock(folio);
		folio_mark_dirty(folio);
		folio_unlock(folio);
	}
	if (folio)
		folio_put(folio);
	return error;
}

size_t access_remote_vm(struct mm_struct *mm, unsigned long address, void *buffer, size_t size,
			bool write)
{
	size_t done = 0;

	down_read(&mm->mmap_lock);
	while (done < size) {
		struct vm_area_struct *vma = vma_lookup(mm, address + done);
		size_t part = min(size - done, PAGE_SIZE - page_offset(address + done));
		int error;

		if (!vma || vma->flags & (VM_IO | VM_PFNMAP) ||
		    !(vma->flags & (write ? VM_WRITE : VM_READ)))
			break;
		error = access_page(vma, address + done, (char *)buffer + done, part, write);
		if (error && error != -EAGAIN)
			break;
		done += error ? 0 : part;
	}
	up_read(&mm->mmap_lock);
	return done;
}
