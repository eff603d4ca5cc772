/* NUMA policies: which node a new page should come from. */
#pragma once

#include "mm/page_alloc.h"
#include "mm/vma.h"

struct placement policy_placement(struct mempolicy policy, unsigned long interleave_index);

/* For a page of a file, whose own @policy goes before the task's. */
struct placement file_placement(struct mempolicy policy, unsigned long index);

static inline struct placement vma_placement(const struct vm_area_struct *vma,
					     unsigned long address, unsigned int order)
{
	if (likely(nr_nodes() == 1))
		return placement_on(0);
	return file_placement(vma->policy, vma_index(vma, address) >> order);
}

/* Read a mask of @max_node - 1 bits. It may name nodes that do not exist. */
int nodemask_from_user(u64 *nodes, const unsigned long __user *mask, unsigned long max_node);

#define MPOL_MF_MOVE 0x2
#define MPOL_MF_MOVE_ALL 0x4 /* shared pages too */

/* Under mmap_lock, move what does not suit @policy. Returns how many folios stay. */
long move_misplaced(struct mm_struct *mm, unsigned long start, unsigned long end,
		    struct mempolicy policy, unsigned int flags);
