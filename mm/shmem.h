/*
 * Files that live in memory: tmpfs, ramfs, System V segments and shared anonymous memory.
 * A shmem page that reclaim takes leaves the number of its swap slot in the page cache.
 */
#pragma once

#include "mm/filemap.h"

/* Commit the file's whole size in advance, until it is destroyed. Returns 0 or -ENOMEM. */
int shmem_commit(struct address_space *mapping);

/*
 * fallocate() for any file in memory, hugetlb too: fill the holes in [@start, @end). The caller
 * holds the inode's lock, and afterwards sets the size with mapping_truncate().
 */
int mapping_allocate(struct address_space *mapping, off_t start, off_t end);

/* The rest is for mm/ alone. */

/* filemap_get_folio() for a page that is not cached: locked, NULL, or -EEXIST to try again. */
struct folio *shmem_fill(struct address_space *mapping, unsigned long index, unsigned int how);

/* Move a locked, unmapped folio from its file to the swap cache, dirty. */
bool shmem_move_to_swap(struct folio *folio);

/* Bring back all pages that lie in [@first, @end) of swap. Returns 0 or -errno. */
int shmem_unuse(unsigned long first, unsigned long end);

bool quota_charge(struct page_quota *quota, unsigned long pages);
void quota_uncharge(struct page_quota *quota, unsigned long pages);

/* For mm/check.c and swapoff, as disk_mapping_next() is. */
struct address_space *memory_mapping_next(struct address_space *previous);
