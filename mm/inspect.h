/* What /proc shows of address spaces and frames. */
#pragma once

#include "mm/node.h"
#include "mm/vma.h"

#define PSS_SHIFT 12

/* In bytes; the proportional ones are shifted left by PSS_SHIFT. */
struct vma_usage {
	unsigned long rss, shared_clean, shared_dirty, private_clean, private_dirty;
	unsigned long referenced, anonymous, ksm, lazyfree, anon_huge;
	unsigned long shared_hugetlb, private_hugetlb, swap;
	u64 pss, pss_anon, pss_file, pss_shmem, pss_dirty, pss_locked, swap_pss;
	unsigned long node_pages[MAX_NODES];
};

/* Add @vma to @usage, for smaps. The caller holds mmap_lock, and has called lru_drain_all(). */
void vma_add_usage(struct vm_area_struct *vma, struct vma_usage *usage);

/* /proc/PID/pagemap for @count pages, 512 at most. Takes mmap_lock. */
void pagemap_read(struct mm_struct *mm, unsigned long address, u64 *entries, unsigned int count,
		  bool show_frames);

/* /proc/PID/clear_refs with 1 (all), 2 (anonymous), 3 (files) or 5 (the peak RSS). */
int clear_refs(struct mm_struct *mm, long what);

/* One past the last frame of RAM. */
extern unsigned long max_pfn;

/* /proc/kpageflags and /proc/kpagecount, for any frame below max_pfn. */
u64 frame_flags(unsigned long pfn);
u64 frame_map_count(unsigned long pfn);
