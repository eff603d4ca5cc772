/* Taking pages away from a file. */
#pragma once

#include "mm/filemap.h"

/*
 * Change the size of a file of any kind, or punch a hole in it. Pages that go are unmapped, locked
 * or not, and their blocks freed. The caller holds the inode's lock. They return 0 or -errno.
 */
int mapping_truncate(struct address_space *mapping, off_t size);
int mapping_punch_hole(struct address_space *mapping, off_t start, off_t end);

/* Drop the pages of [@first, @end) that are clean and unused, if they are on a disk. */
void mapping_invalidate(struct address_space *mapping, unsigned long first, unsigned long end);

/* vm.drop_caches: bit 0 of @what is the page cache, and bit 1 the kernel's objects. */
void drop_caches(unsigned int what);

/* The rest is for mm/ alone. */

/* Drop pages whatever their state; the second, one that the caller has locked. */
void truncate_pages(struct address_space *mapping, unsigned long first, unsigned long end);
void truncate_folio(struct address_space *mapping, struct folio *folio);

/* The rest of the last page is about to become part of the file: make sure that it is zeroes. */
void mapping_prepare_growth(struct address_space *mapping);

/* Give back whatever a write that failed has left past the end. */
void mapping_trim(struct address_space *mapping, off_t failed_at);
