/*
 * Page faults. A handler looks at the entry without a lock, does whatever may sleep, then locks
 * the table and looks again. If the entry has changed it gives up, and the access faults anew.
 */
#pragma once

#include "mm/mempolicy.h"
#include "mm/pgtable.h"

struct vm_fault {
	struct vm_area_struct *vma;
	unsigned long address; /* of the page */
	bool write;
	bool major; /* it had to wait for a disk */
	pte_t *pmd, *slot;
	pte_t entry; /* as it was found */
};

/*
 * The caller holds mmap_lock, and has checked that @vma allows the access. This and the handlers
 * return 0 if the access is worth trying again, -ENOMEM, or another error that means SIGBUS.
 */
int handle_mm_fault(struct vm_area_struct *vma, unsigned long address, bool write);

/* Take mmap_lock for reading, and return the VMA at @address or NULL. A stack grows to reach it. */
struct vm_area_struct *lock_and_find_vma(struct mm_struct *mm, unsigned long address);

int do_wp_page(struct vm_fault *fault);
int do_file_page(struct vm_fault *fault);
int do_special_page(struct vm_fault *fault);
int do_swap_page(struct vm_fault *fault);

/* Lock the table, unless the entry has changed. */
static inline bool fault_lock(const struct vm_fault *fault)
{
	spin_lock(table_lock(fault->slot));
	if (likely(pte_same(pte_get(fault->slot), fault->entry)))
		return true;
	spin_unlock(table_lock(fault->slot));
	return false;
}

static inline void fault_unlock(const struct vm_fault *fault)
{
	spin_unlock(table_lock(fault->slot));
}

/* A charged folio for a private page at the fault's address, or NULL. Its contents are stale. */
struct folio *fault_alloc_folio(const struct vm_fault *fault);

/* Map that at the empty, locked entry. The entry takes over the reference. */
void fault_map_new(const struct vm_fault *fault, struct folio *folio);

/* For PMD and PTE alike: can the anonymous @folio, which the caller maps, be written in place? */
bool folio_reuse_for_write(struct folio *folio, struct vm_area_struct *vma, long pages);
