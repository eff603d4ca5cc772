/* madvise(). Some advice changes a VMA's flags; the rest acts on its pages at once. */
#include "mm/madvise.h"

#include "kernel/syscall.h"
#include "kernel/task.h"
#include "mm/filemap.h"
#include "mm/huge_memory.h"
#include "mm/ksm.h"
#include "mm/mappable.h"
#include "mm/mempolicy.h"
#include "mm/pagewalk.h"
#include "mm/populate.h"
#include "mm/shmem.h"
#include "mm/swap_cache.h"
#include "mm/zap.h"

enum {
	MADV_NORMAL,
	MADV_RANDOM,
	MADV_SEQUENTIAL,
	MADV_WILLNEED,
	MADV_DONTNEED,
	MADV_FREE = 8,
	MADV_REMOVE,
	MADV_DONTFORK,
	MADV_DOFORK,
	MADV_MERGEABLE,
	MADV_UNMERGEABLE,
	MADV_HUGEPAGE,
	MADV_NOHUGEPAGE,
	MADV_DONTDUMP,
	MADV_DODUMP,
	MADV_WIPEONFORK,
	MADV_KEEPONFORK,
	MADV_COLD,
	MADV_PAGEOUT,
	MADV_POPULATE_READ,
	MADV_POPULATE_WRITE,
	MADV_DONTNEED_LOCKED,
	MADV_COLLAPSE,
	NR_ADVICE
};

struct behaviour {
	/* May drop mmap_lock for a while, so the VMA is not to be used afterwards. */
	int (*act)(struct vm_area_struct *vma, unsigned long start, unsigned long end);
	unsigned int set, clear;
	bool stops_at_hole;
};

static int madvise_dontneed_locked(struct vm_area_struct *vma, unsigned long start,
				   unsigned long end)
{
	if (vma->flags & VM_PFNMAP || (vma->flags & VM_HUGETLB && !is_aligned(start, HUGE_SIZE)))
		return -EINVAL;
	zap_page_range(vma, start, vma->flags & VM_HUGETLB ? align_down(end, HUGE_SIZE) : end);
	return 0;
}

static int madvise_dontneed(struct vm_area_struct *vma, unsigned long start, unsigned long end)
{
	return vma->flags & VM_LOCKED ? -EINVAL : madvise_dontneed_locked(vma, start, end);
}

static int madvise_remove(struct vm_area_struct *vma, unsigned long start, unsigned long end)
{
	struct mm_struct *mm = vma->mm;
	off_t offset = vma_index(vma, start) << PAGE_SHIFT;
	struct file *file;
	int error;

	if (vma->flags & VM_LOCKED || !vma->file)
		return -EINVAL;
	if (!(vma->flags & VM_SHARED) || !(vma->flags & VM_MAYWRITE))
		return -EACCES;
	/* The inode's lock comes before mmap_lock. */
	file = mappable_get(vma->file);
	up_read(&mm->mmap_lock);
	error = mappable_punch_hole(file, offset, end - start);
	mappable_put(file);
	down_read(&mm->mmap_lock);
	return error;
}

struct prefetch {
	unsigned int count;
	unsigned long slots[SWAP_READ_MAX];
};

static int collect_slots(struct page_walk *walk, pte_t *slot, unsigned long address,
			 unsigned long end)
{
	struct prefetch *prefetch = walk->private;

	for_each_entry(walk, slot, address, end) {
		walk->resume = address;
		if (prefetch->count == SWAP_READ_MAX)
			return WALK_PAUSE;
		if (pte_is_swap(pte_get(slot)))
			prefetch->slots[prefetch->count++] = pte_swap_slot(pte_get(slot));
	}
	return 0;
}

static int read_slots(struct page_walk *walk)
{
	struct prefetch *prefetch = walk->private;

	if (prefetch->count)
		swap_cache_prefetch(prefetch->slots, prefetch->count,
				    vma_placement(walk->vma, walk->resume, 0));
	prefetch->count = 0;
	return fatal_signal_pending() ? -EINTR : 0;
}

static int madvise_willneed(struct vm_area_struct *vma, unsigned long start, unsigned long end)
{
	struct prefetch prefetch = { 0 };
	struct page_walk walk = { .visit = collect_slots,
				  .between = read_slots,
				  .private = &prefetch };

	if (vma->mapping && vma->mapping->kind == MAPPING_SHMEM)
		shmem_prefetch(vma->mapping, vma_index(vma, start), vma_index(vma, end));
	else if (vma->mapping)
		readahead_range(vma->mapping, vma_index(vma, start), vma_index(vma, end));
	return vma->anon_vma ? walk_page_range(&walk, vma, start, end) : 0;
}

static int populate(struct vm_area_struct *vma, unsigned long start, unsigned long end, bool write)
{
	if (vma->flags & (VM_IO | VM_PFNMAP) || !(vma->flags & (write ? VM_WRITE : VM_READ)))
		return -EINVAL;
	return fault_in_range(vma, start, end, write);
}

static int madvise_populate_read(struct vm_area_struct *vma, unsigned long start, unsigned long end)
{
	return populate(vma, start, end, false);
}

static int madvise_populate_write(struct vm_area_struct *vma, unsigned long start,
				  unsigned long end)
{
	return populate(vma, start, end, true);
}

static const struct behaviour behaviours[NR_ADVICE] = {
	[MADV_NORMAL] = { .clear = VM_RAND_READ | VM_SEQ_READ },
	[MADV_RANDOM] = { .set = VM_RAND_READ, .clear = VM_SEQ_READ },
	[MADV_SEQUENTIAL] = { .set = VM_SEQ_READ, .clear = VM_RAND_READ },
	[MADV_DONTFORK] = { .set = VM_DONTCOPY },
	[MADV_DOFORK] = { .clear = VM_DONTCOPY },
	[MADV_MERGEABLE] = { .set = VM_MERGEABLE },
	[MADV_UNMERGEABLE] = { .clear = VM_MERGEABLE },
	[MADV_HUGEPAGE] = { .set = VM_HUGEPAGE, .clear = VM_NOHUGEPAGE },
	[MADV_NOHUGEPAGE] = { .set = VM_NOHUGEPAGE, .clear = VM_HUGEPAGE },
	[MADV_DONTDUMP] = { .set = VM_DONTDUMP },
	[MADV_DODUMP] = { .clear = VM_DONTDUMP },
	[MADV_WIPEONFORK] = { .set = VM_WIPEONFORK },
	[MADV_KEEPONFORK] = { .clear = VM_WIPEONFORK },
	[MADV_WILLNEED] = { madvise_willneed },
	[MADV_DONTNEED] = { madvise_dontneed },
	[MADV_DONTNEED_LOCKED] = { madvise_dontneed_locked },
	[MADV_FREE] = { madvise_free },
	[MADV_REMOVE] = { madvise_remove },
	[MADV_COLD] = { madvise_cold },
	[MADV_PAGEOUT] = { madvise_pageout },
	[MADV_POPULATE_READ] = { madvise_populate_read, .stops_at_hole = true },
	[MADV_POPULATE_WRITE] = { madvise_populate_write, .stops_at_hole = true },
	[MADV_COLLAPSE] = { madvise_collapse },
};

static bool refuses(const struct vm_area_struct *vma, int advice)
{
	switch (advice) {
	case MADV_DOFORK:
		return vma->flags & VM_IO;
	case MADV_DODUMP:
		return vma->flags & VM_SPECIAL && !(vma->flags & VM_HUGETLB);
	case MADV_WIPEONFORK:
		return vma->file || vma->flags & VM_SHARED;
	default:
		return false;
	}
}

static int change_flags(struct vm_area_struct *vma, unsigned long start, unsigned long end,
			int advice)
{
	unsigned int flags = (vma->flags & ~behaviours[advice].clear) | behaviours[advice].set;
	int error = refuses(vma, advice) ? -EINVAL : 0;

	if (error || flags == vma->flags ||
	    (advice == MADV_MERGEABLE && flags & (VM_MAYSHARE | VM_SPECIAL)))
		return error;
	if (advice == MADV_UNMERGEABLE && (error = ksm_unmerge_range(vma, start, end)))
		return error == -ENOMEM ? -EAGAIN : error;
	vma = vma_isolate(vma, start, end);
	if (IS_ERR(vma))
		return PTR_ERR(vma) == -ENOMEM ? -EAGAIN : PTR_ERR(vma);
	vma_set_flags(vma, flags);
	vma->readahead.advice = flags & VM_RAND_READ ? READ_RANDOM :
				flags & VM_SEQ_READ  ? READ_SEQUENTIAL :
						       READ_NORMAL;
	vma_merge(vma);
	return 0;
}

/* A hole is reported, but does not keep the advice from the rest. */
static int advise_range(struct mm_struct *mm, unsigned long start, unsigned long end, int advice)
{
	const struct behaviour *behaviour = &behaviours[advice];
	int result = 0;

	for (unsigned long next; start < end; start = next) {
		struct vm_area_struct *vma = find_vma(mm, start);
		int error;

		if (!vma || vma->start >= end || (vma->start > start && behaviour->stops_at_hole))
			return -ENOMEM;
		if (vma->start > start)
			result = -ENOMEM;
		start = max(start, vma->start);
		next = min(end, vma->end);
		error = behaviour->act ? behaviour->act(vma, start, next) :
					 change_flags(vma, start, next, advice);
		if (error)
			return error;
	}
	return result;
}

static long sys_madvise(unsigned long start, size_t length, int advice)
{
	struct mm_struct *mm = current->mm;
	unsigned long end = start + align_up(length, PAGE_SIZE);
	const struct behaviour *behaviour =
		advice >= 0 && advice < NR_ADVICE ? &behaviours[advice] : NULL;
	int error;

	if (!behaviour || !(behaviour->act || behaviour->set || behaviour->clear) ||
	    page_offset(start) || end < start || (length && end == start))
		return -EINVAL;
	if (behaviour->act) {
		down_read(&mm->mmap_lock);
		error = advise_range(mm, start, end, advice);
		up_read(&mm->mmap_lock);
	} else {
		down_write(&mm->mmap_lock);
		error = advise_range(mm, start, end, advice);
		up_write(&mm->mmap_lock);
	}
	return error;
}
SYSCALL(madvise);
