/* Faulting pages in ahead of their use, and reaching into an address space from outside. */
#pragma once

#include "mm/vma.h"

/* Make [@start, @end) of @vma present, under mmap_lock. 0, -ENOMEM, -EFAULT or -EINTR. */
int fault_in_range(struct vm_area_struct *vma, unsigned long start, unsigned long end, bool write);

/* For mlock() and MAP_POPULATE. Takes mmap_lock. Returns the first error, unless @keep_going. */
int mm_populate(struct mm_struct *mm, unsigned long start, unsigned long end, bool keep_going);

/* Copy between a kernel @buffer and @mm. Returns how many bytes could be reached. */
size_t access_remote_vm(struct mm_struct *mm, unsigned long address, void *buffer, size_t size,
			bool write);

/* The entry for the page at @address as it was a moment ago; part of a PMD comes as a PTE. */
pte_t peek_pte(struct mm_struct *mm, unsigned long address);

/* The folio that is mapped at @address, with a reference, or NULL. *@pte gets the entry. */
struct folio *follow_folio(struct mm_struct *mm, unsigned long address, pte_t *pte);

/* The first folio that @vma maps in [*@address, @end), likewise. *@address is moved to it. */
struct folio *next_mapped_folio(struct vm_area_struct *vma, unsigned long *address,
				unsigned long end);
