/*
 * Files that live in memory: tmpfs, ramfs, System V segments and shared anonymous memory.
 * A shmem page that reclaim takes leaves the number of its swap slot in the page cache.
 */
#pragma once

#include "mm/filemap.h"

struct swap_area;

/* Commit the file's whole size in advance, until it is destroyed. Returns 0 or -ENOMEM. */
int shmem_commit(struct address_space *mapping);

/*
 * fallocate() for any file in memory, hugetlb too: fill the holes in [@start, @end). The caller
 * holds the inode's lock, and afterwards sets the size with mapping_truncate().
 */
int mapping_allocate(struct address_space *mapping, off_t start, off_t end);

/* The first fails at the limit. A NULL @quota has none. */
bool quota_charge(struct page_quota *quota, unsigned long pages);
void quota_uncharge(struct page_quota *quota, unsigned long pages);

/* The rest is for mm/ alone. */

/* filemap_get_folio() for a page that is not cached: locked, NULL, or -EEXIST to try again. */
struct folio *shmem_fill(struct address_space *mapping, unsigned long index, unsigned int how);

/* Start reading those of pages [@index, @end) that are in swap. */
void shmem_prefetch(struct address_space *mapping, unsigned long index, unsigned long end);

/* Move a locked, unmapped folio from its file to the swap cache, dirty. */
bool shmem_move_to_swap(struct folio *folio);

/* Bring back all pages that are in @area. Returns 0 or -errno. */
int shmem_unuse(const struct swap_area *area);

/* Count pages against the file's quota and the commit limit. The first gives 0 or -ENOSPC. */
int mapping_charge(struct address_space *mapping, unsigned long pages);
void mapping_uncharge(struct address_space *mapping, unsigned long pages);
