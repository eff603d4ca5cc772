/* Getting frames: from this CPU's list, then a node's buddy allocator, then by reclaim. */
#pragma once

#include "mm/gfp.h"
#include "mm/node.h"

/* Where an allocation should come from. */
struct placement {
	u8 preferred;
	nodemask_t allowed;
};

static inline struct placement placement_on(unsigned int node)
{
	return (struct placement){ node, (nodemask_t)~0U };
}

/* 2^@order frames with no reference count, or NULL. */
struct folio *alloc_frames(gfp_t gfp, unsigned int order, struct placement where);
void free_frames(struct folio *first, unsigned int order);

/* Free many single frames at once. */
void free_frame_array(struct folio **frames, unsigned int count);

/* A folio of order 0 or HUGE_ORDER with one reference, charged to nobody; or NULL. */
struct folio *folio_alloc(gfp_t gfp, unsigned int order, struct placement where);

/* Make the frames from @first on a folio with one reference. */
void folio_prepare(struct folio *first, unsigned int order);

/* One page of the direct map for the kernel's own use, or NULL. */
void *page_alloc(gfp_t gfp);
void page_free(void *page);

/* Return the frames on all per-CPU lists to the buddy allocators. */
void drain_cpu_lists(void);

/* The free frames on @cpu's list for @node, which zone.free_pages leaves out. */
unsigned long cpu_list_pages(const struct node *node, unsigned int cpu);

unsigned long total_free_pages(void);

/* Call watermarks_update() after changing either. */
extern long sysctl_min_free_kbytes, sysctl_watermark_scale_factor;
void watermarks_update(void);

void page_alloc_init(void);
