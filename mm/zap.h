/* Taking pages out of page tables. */
#pragma once

#include "mm/folio.h"
#include "mm/vma.h"

/* Empty [@start, @end) of @vma. The caller holds mmap_lock. */
void zap_page_range(struct vm_area_struct *vma, unsigned long start, unsigned long end);

/* Unmap pages [@first, @end) of a file everywhere; with @copies, private copies of them too. */
void unmap_mapping_range(struct address_space *mapping, unsigned long first, unsigned long end,
			 bool copies);

/* A PTE that mapped @folio has gone for good: perhaps it can be split, or its swap slot freed. */
void folio_lost_mapping(struct folio *folio);
