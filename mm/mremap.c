/* mremap(): a mapping moves by its page-table entries. The pages stay, and keep their indices. */
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "mm/anon_vma.h"
#include "mm/huge_memory.h"
#include "mm/hugetlb.h"
#include "mm/ksm.h"
#include "mm/mlock.h"
#include "mm/mmap.h"
#include "mm/overcommit.h"
#include "mm/pgtable.h"
#include "mm/populate.h"

#define MREMAP_MAYMOVE 0x1
#define MREMAP_FIXED 0x2
#define MREMAP_DONTUNMAP 0x4

#define SPARE_VMAS 3 /* a move may need so many more for a moment */

struct remap {
	struct mm_struct *mm;
	unsigned long from, old_length;
	unsigned long to, new_length;
	unsigned long flags;
	bool populate;
};

/* How much can move at once: it must stay within one table on either side. */
static unsigned long step_size(const struct remap *remap, unsigned long done)
{
	unsigned long from = remap->from + done, to = remap->to + done;
	unsigned long step = min(HUGE_SIZE - from % HUGE_SIZE, HUGE_SIZE - to % HUGE_SIZE);

	/* A gigabyte without tables is passed over whole. */
	if (!pmd_find(remap->mm, from))
		step = GiB - from % GiB;
	return min(step, remap->old_length - done);
}

/* Make all the tables that the move needs, so that it cannot fail half-way. */
static int prepare_tables(const struct remap *remap, struct vm_area_struct *vma)
{
	for (unsigned long done = 0, step; done < remap->old_length; done += step) {
		pte_t *from = pmd_find(remap->mm, remap->from + done), *to;

		step = step_size(remap, done);
		if (!from)
			continue;
		if (step < HUGE_SIZE)
			split_huge_pmd(vma, remap->from + done);
		if (pte_none(pmd_get_locked(from)))
			continue;
		to = pmd_alloc(remap->mm, remap->to + done);
		if (!to || (step < HUGE_SIZE && pmd_populate(remap->mm, to)))
			return -ENOMEM;
	}
	return 0;
}

/* A whole table or a huge page, which takes its deposited table along. */
static void move_pmd(struct vm_area_struct *vma, pte_t *from, pte_t *to)
{
	pte_t *deposit = NULL, entry;

	spin_lock(table_lock(from));
	entry = pte_take(from);
	if (pte_huge(entry) && !(vma->flags & VM_HUGETLB))
		deposit = table_withdraw(from);
	spin_unlock(table_lock(from));

	spin_lock(table_lock(to));
	debug_assert(pte_none(pte_get(to)));
	pte_set(to, entry);
	if (deposit)
		table_deposit(to, deposit);
	spin_unlock(table_lock(to));
}

/* With mmap_lock and the reverse map's locks held, nobody else can be at these entries. */
static void move_entries(const struct remap *remap, struct vm_area_struct *vma)
{
	vma_lock_rmap(vma);
	for (unsigned long done = 0, step; done < remap->old_length; done += step) {
		unsigned long from = remap->from + done, to = remap->to + done;
		pte_t *from_pmd = pmd_find(remap->mm, from), *to_pmd = pmd_find(remap->mm, to);

		step = step_size(remap, done);
		if (!from_pmd || pte_none(pte_get(from_pmd)))
			continue;
		if (step == HUGE_SIZE) {
			move_pmd(vma, from_pmd, to_pmd);
			continue;
		}
		for (unsigned long i = 0; i < step >> PAGE_SHIFT; i++)
			pte_set(pte_slot(to_pmd, to) + i, pte_take(pte_slot(from_pmd, from) + i));
	}
	tlb_flush_range(&remap->mm->mmu, remap->from, remap->from + remap->old_length);
	vma_unlock_rmap(vma);
}

/* The VMA at the new place, linked and accounted but still empty; or NULL. */
static struct vm_area_struct *copy_vma(const struct remap *remap, struct vm_area_struct *vma)
{
	unsigned long pages = remap->new_length >> PAGE_SHIFT;
	struct vm_area_struct *copy = vma_dup(vma, vma->mm);

	if (!copy)
		return NULL;
	copy->start = remap->to;
	copy->end = remap->to + remap->new_length;
	/* With no page to keep an index for, take the one that lets it merge at the new place. */
	copy->pgoff = vma->file || vma->ops || vma->anon_vma ? vma_index(vma, remap->from) :
							       remap->to >> PAGE_SHIFT;
	if (anon_vma_clone(copy, vma)) {
		vma_free(copy);
		return NULL;
	}
	vma_link(copy, vma_below(vma->mm, copy->start));
	mm_account(vma->mm, copy->flags, pages);
	vma_opened(copy);
	return copy;
}

static long move_vma(struct remap *remap, struct vm_area_struct *vma)
{
	unsigned long old_end = remap->from + remap->old_length;
	unsigned long new_pages = remap->new_length >> PAGE_SHIFT;
	bool keep = remap->flags & MREMAP_DONTUNMAP || !remap->old_length;
	unsigned long added = keep ? new_pages : new_pages - (remap->old_length >> PAGE_SHIFT);
	unsigned long promised = vma->flags & VM_ACCOUNT ? added : 0;
	struct vm_area_struct *copy;
	int error;

	if (remap->mm->map_count >= sysctl_max_map_count - SPARE_VMAS)
		return -ENOMEM;
	/* A merged page is found by its index alone, which the new place may lose. */
	if (vma->flags & VM_MERGEABLE && (error = ksm_unmerge_range(vma, remap->from, old_end)))
		return error;
	if (remap->old_length && (!keep || vma->flags & VM_LOCKED) &&
	    IS_ERR(vma = vma_isolate(vma, remap->from, old_end)))
		return PTR_ERR(vma);
	if (promised && commit_pages(promised))
		return -ENOMEM;
	copy = copy_vma(remap, vma);
	if (!copy) {
		uncommit_pages(promised);
		return -ENOMEM;
	}
	/* Whichever of the two is removed gives back its own share. */
	if (vma->flags & VM_ACCOUNT)
		atomic_add(&committed_pages, new_pages - promised);
	if (prepare_tables(remap, vma)) {
		remove_vmas(copy, copy->end);
		return -ENOMEM;
	}
	move_entries(remap, vma);
	remap->populate = copy->flags & VM_LOCKED;

	if (!keep) {
		copy->reserved_huge_pages = vma->reserved_huge_pages;
		vma->reserved_huge_pages = 0;
		remove_vmas(vma, vma->end);
	} else if (remap->old_length) {
		vma_set_flags(vma, vma->flags & ~VM_LOCK_FLAGS);
		if (vma->start == remap->from && vma->end == old_end)
			anon_vma_unlink(vma);
	}
	/* As on Linux, it stays apart from what MREMAP_DONTUNMAP has left behind. */
	vma_merge_except(copy, remap->flags & MREMAP_DONTUNMAP ? vma : NULL);
	return remap->to;
}

/* The VMA at the old place, if it may become new_length long; otherwise an ERR_PTR. */
static struct vm_area_struct *vma_to_resize(const struct remap *remap)
{
	struct vm_area_struct *vma = vma_lookup(remap->mm, remap->from);
	unsigned long growth = (remap->new_length - remap->old_length) >> PAGE_SHIFT;
	bool rigid = vma && vma->flags & (VM_DONTEXPAND | VM_PFNMAP);

	if (!vma)
		return ERR_PTR(-EFAULT);
	if ((!remap->old_length && !(vma->flags & VM_MAYSHARE)) ||
	    (remap->flags & MREMAP_DONTUNMAP && rigid))
		return ERR_PTR(-EINVAL);
	if (remap->old_length > vma->end - remap->from || (growth && rigid))
		return ERR_PTR(-EFAULT);
	if (growth && !mlock_may_grow(remap->mm, vma->flags, growth))
		return ERR_PTR(-EAGAIN);
	if (remap->flags & MREMAP_DONTUNMAP)
		growth = remap->new_length >> PAGE_SHIFT;
	return growth && !mm_may_grow(remap->mm, vma->flags, growth) ? ERR_PTR(-ENOMEM) : vma;
}

static int shrink(struct remap *remap)
{
	unsigned long end = remap->from + remap->old_length;

	if (remap->old_length <= remap->new_length)
		return 0;
	if (end < remap->from || end > USER_END)
		return -EINVAL;
	remap->old_length = remap->new_length;
	return do_munmap(remap->mm, remap->from + remap->new_length, end);
}

static unsigned long alignment_for(const struct vm_area_struct *vma, size_t length)
{
	if (vma->flags & VM_HUGETLB || (vma_is_anonymous(vma) && is_aligned(length, HUGE_SIZE)))
		return HUGE_SIZE;
	return PAGE_SIZE;
}

static long move_to_free_area(struct remap *remap, struct vm_area_struct *vma, unsigned long hint)
{
	unsigned long alignment = hint ? PAGE_SIZE : alignment_for(vma, remap->new_length);
	long to = find_unmapped_area(remap->mm, hint, remap->new_length, alignment);

	remap->to = to;
	return to < 0 ? to : move_vma(remap, vma);
}

static long mremap_to(struct remap *remap)
{
	struct vm_area_struct *vma;
	int error = 0;

	if (page_offset(remap->to) || remap->new_length > USER_END ||
	    remap->to > USER_END - remap->new_length ||
	    (remap->from + remap->old_length > remap->to &&
	     remap->to + remap->new_length > remap->from))
		return -EINVAL;
	if (remap->mm->map_count + 2 >= sysctl_max_map_count - SPARE_VMAS)
		return -ENOMEM;
	if (remap->flags & MREMAP_FIXED)
		error = do_munmap(remap->mm, remap->to, remap->to + remap->new_length);
	if (error || (error = shrink(remap)))
		return error;
	vma = vma_to_resize(remap);
	if (IS_ERR(vma))
		return PTR_ERR(vma);
	if (!(remap->flags & MREMAP_FIXED))
		return move_to_free_area(remap, vma, remap->to);
	error = check_fixed_address(remap->to, remap->new_length, PAGE_SIZE);
	return error ? error : move_vma(remap, vma);
}

static long grow(struct remap *remap)
{
	struct vm_area_struct *vma = vma_to_resize(remap);
	unsigned long end = remap->from + remap->new_length;
	unsigned long growth = (remap->new_length - remap->old_length) >> PAGE_SHIFT;

	if (IS_ERR(vma))
		return PTR_ERR(vma);
	if (remap->new_length > USER_END)
		return -ENOMEM;
	if (remap->from + remap->old_length != vma->end ||
	    end > (vma_next(vma) ? vma_next(vma)->start : USER_END))
		return remap->flags & MREMAP_MAYMOVE ? move_to_free_area(remap, vma, 0) : -ENOMEM;

	if (vma->flags & VM_ACCOUNT && commit_pages(growth))
		return -ENOMEM;
	vma_resize(vma, vma->start, end);
	mm_account(remap->mm, vma->flags, growth);
	remap->populate = vma->flags & VM_LOCKED;
	vma_merge(vma);
	return remap->from;
}

static long do_mremap(struct remap *remap)
{
	struct vm_area_struct *vma = vma_lookup(remap->mm, remap->from);
	int error;

	if (!vma)
		return -EFAULT;
	if (vma->flags & VM_HUGETLB) {
		remap->old_length = align_up(remap->old_length, HUGE_SIZE);
		remap->new_length = align_up(remap->new_length, HUGE_SIZE);
		if (!is_aligned(remap->from | remap->to, HUGE_SIZE) || !remap->new_length ||
		    remap->new_length > remap->old_length)
			return -EINVAL;
	}
	if (remap->flags & (MREMAP_FIXED | MREMAP_DONTUNMAP))
		return mremap_to(remap);
	if (remap->new_length > remap->old_length)
		return grow(remap);
	error = shrink(remap);
	return error ? error : (long)remap->from;
}

static long sys_mremap(unsigned long from, size_t old_length, size_t new_length,
		       unsigned long flags, unsigned long to)
{
	struct remap remap = {
		.mm = current->mm,
		.from = from,
		.old_length = align_up(old_length, PAGE_SIZE),
		.to = flags & (MREMAP_FIXED | MREMAP_DONTUNMAP) ? to : 0,
		.new_length = align_up(new_length, PAGE_SIZE),
		.flags = flags,
	};
	long result;

	if (flags & ~(MREMAP_MAYMOVE | MREMAP_FIXED | MREMAP_DONTUNMAP) ||
	    (flags && !(flags & MREMAP_MAYMOVE)) ||
	    (flags & MREMAP_DONTUNMAP && old_length != new_length) || page_offset(from) ||
	    !remap.new_length)
		return -EINVAL;
	down_write(&remap.mm->mmap_lock);
	result = do_mremap(&remap);
	up_write(&remap.mm->mmap_lock);
	if (remap.populate && remap.new_length > remap.old_length)
		mm_populate(remap.mm, result + remap.old_length, result + remap.new_length, true);
	return result;
}
SYSCALL(mremap);
