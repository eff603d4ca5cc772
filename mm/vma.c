#include "mm/vma.h"

#include "kernel/lib/string.h"
#include "kernel/task.h"
#include "mm/anon_vma.h"
#include "mm/filemap.h"
#include "mm/huge_memory.h"
#include "mm/hugetlb.h"
#include "mm/mappable.h"
#include "mm/slab.h"

DEFINE_SLAB_CACHE(vma_cache, struct vm_area_struct);

long sysctl_max_map_count = 65530;

struct vm_area_struct *vma_dup(const struct vm_area_struct *vma, struct mm_struct *mm)
{
	struct vm_area_struct *copy = slab_alloc(&vma_cache, GFP_KERNEL);

	if (!copy)
		return NULL;
	*copy = *vma;
	copy->mm = mm;
	copy->just_cut = false;
	copy->anon_vma = NULL;
	copy->reserved_huge_pages = 0;
	list_init(&copy->anon_chain);
	if (copy->file)
		mappable_get(copy->file);
	return copy;
}

void vma_free(struct vm_area_struct *vma)
{
	if (vma->reserved_huge_pages)
		hugetlb_unreserve(vma->reserved_huge_pages);
	if (vma->file)
		mappable_put(vma->file);
	slab_free(&vma_cache, vma);
}

void vma_lock_rmap(struct vm_area_struct *vma)
{
	if (vma->mapping)
		spin_lock(&vma->mapping->i_mmap_lock);
	if (vma->anon_vma)
		anon_vma_lock(vma->anon_vma);
}

void vma_unlock_rmap(struct vm_area_struct *vma)
{
	if (vma->anon_vma)
		anon_vma_unlock(vma->anon_vma);
	if (vma->mapping)
		spin_unlock(&vma->mapping->i_mmap_lock);
}

static bool can_write_file(const struct vm_area_struct *vma)
{
	return vma->flags & VM_SHARED && vma->flags & VM_MAYWRITE;
}

static void link_file(struct vm_area_struct *vma)
{
	struct address_space *mapping = vma->mapping;

	if (!mapping)
		return;
	spin_lock(&mapping->i_mmap_lock);
	interval_insert(&mapping->i_mmap, &vma->file_interval, vma->pgoff,
			vma->pgoff + vma_pages(vma));
	mapping->nr_shared_writable += can_write_file(vma);
	spin_unlock(&mapping->i_mmap_lock);
}

static void unlink_rmap(struct vm_area_struct *vma)
{
	struct address_space *mapping = vma->mapping;

	anon_vma_unlink(vma);
	if (!mapping)
		return;
	spin_lock(&mapping->i_mmap_lock);
	interval_remove(&mapping->i_mmap, &vma->file_interval);
	mapping->nr_shared_writable -= can_write_file(vma);
	spin_unlock(&mapping->i_mmap_lock);
}

static void link_range(struct vm_area_struct *vma, struct vm_area_struct *prev)
{
	assert_rwsem_write_held(&vma->mm->mmap_lock);
	range_insert_after(&vma->mm->vmas, &vma->range, prev ? &prev->range : NULL);
	vma->mm->map_count++;
}

static void unlink_range(struct vm_area_struct *vma)
{
	assert_rwsem_write_held(&vma->mm->mmap_lock);
	range_remove(&vma->mm->vmas, &vma->range);
	vma->mm->map_count--;
}

void vma_link(struct vm_area_struct *vma, struct vm_area_struct *prev)
{
	link_file(vma);
	link_range(vma, prev);
}

void vma_unlink(struct vm_area_struct *vma)
{
	unlink_range(vma);
	unlink_rmap(vma);
}

void vma_resize(struct vm_area_struct *vma, unsigned long start, unsigned long end)
{
	vma_lock_rmap(vma);
	vma->pgoff += (long)(start - vma->start) / (long)PAGE_SIZE;
	range_resize(&vma->range, start, end);
	anon_vma_resized(vma);
	if (vma->mapping)
		interval_move(&vma->mapping->i_mmap, &vma->file_interval, vma->pgoff,
			      vma->pgoff + vma_pages(vma));
	vma_unlock_rmap(vma);
}

struct vm_area_struct *vma_split(struct vm_area_struct *vma, unsigned long address)
{
	struct vm_area_struct *upper;

	if (vma->flags & VM_HUGETLB && !is_aligned(address, HUGE_SIZE))
		return ERR_PTR(-EINVAL);
	upper = vma_dup(vma, vma->mm);
	if (!upper)
		return ERR_PTR(-ENOMEM);
	upper->start = address;
	upper->pgoff = vma_index(vma, address);
	if (!is_aligned(address, HUGE_SIZE))
		split_huge_pmd(vma, address);

	/* The new VMA joins the reverse map before the old one shrinks, so no page drops out. */
	if (anon_vma_clone(upper, vma)) {
		vma_free(upper);
		return ERR_PTR(-ENOMEM);
	}
	link_file(upper);
	vma_resize(vma, vma->start, address);
	link_range(upper, vma);
	if (vma->reserved_huge_pages)
		hugetlb_vma_split(vma, upper);
	vma_opened(upper);
	return upper;
}

struct vm_area_struct *vma_isolate(struct vm_area_struct *vma, unsigned long start,
				   unsigned long end)
{
	bool cuts = vma->start < start || vma->end > end;
	struct vm_area_struct *rest;

	if (vma->start < start) {
		if (vma->mm->map_count >= sysctl_max_map_count)
			return ERR_PTR(-ENOMEM);
		vma = vma_split(vma, start);
	}
	if (IS_ERR(vma))
		return vma;
	vma->just_cut = cuts;
	if (vma->end <= end)
		return vma;
	rest = vma->mm->map_count >= sysctl_max_map_count ? ERR_PTR(-ENOMEM) : vma_split(vma, end);
	return IS_ERR(rest) ? rest : vma;
}

bool vmas_continue(const struct vm_area_struct *low, const struct vm_area_struct *high)
{
	return low->end == high->start && low->file == high->file &&
	       vma_index(low, low->end) == high->pgoff && low->ops == high->ops &&
	       mempolicy_same(low->policy, high->policy);
}

/* Taking in a neighbour that has an anon_vma would make walks of that visit more for nothing. */
static bool can_join(const struct vm_area_struct *vma, const struct vm_area_struct *neighbour)
{
	/* Its owner counts such VMAs, so a border between two may move but not vanish. */
	if (vma->ops && !vma->just_cut)
		return false;
	return neighbour && vma->flags == neighbour->flags && !(vma->flags & VM_SPECIAL) &&
	       (vma->start < neighbour->start ? vmas_continue(vma, neighbour) :
						vmas_continue(neighbour, vma)) &&
	       (vma->anon_vma == neighbour->anon_vma ||
		(!vma->anon_vma && anon_chain_is_single(neighbour)));
}

/* Forget whichever of *@prev and *@next @vma cannot be merged with. */
static void choose_neighbours(const struct vm_area_struct *vma, struct vm_area_struct **prev,
			      struct vm_area_struct **next)
{
	if (!can_join(vma, *prev))
		*prev = NULL;
	if (!can_join(vma, *next) || (*prev && (*prev)->anon_vma && (*next)->anon_vma &&
				      (*prev)->anon_vma != (*next)->anon_vma))
		*next = NULL;
}

/* The survivor is one that has the anon_vma, so that nothing need be allocated. */
static struct vm_area_struct *join(struct vm_area_struct *low, struct vm_area_struct *high)
{
	struct vm_area_struct *survivor = low->anon_vma || !high->anon_vma ? low : high;
	struct vm_area_struct *other = survivor == low ? high : low;

	unlink_range(other);
	vma_resize(survivor, low->start, high->end);
	unlink_rmap(other);
	if (other->ops && other->ops->close)
		other->ops->close(other);
	vma_free(other);
	return survivor;
}

struct vm_area_struct *vma_merge_except(struct vm_area_struct *vma,
					const struct vm_area_struct *apart)
{
	struct vm_area_struct *prev = vma_prev(vma) == apart ? NULL : vma_prev(vma);
	struct vm_area_struct *next = vma_next(vma) == apart ? NULL : vma_next(vma);

	choose_neighbours(vma, &prev, &next);
	vma->just_cut = false;
	if (prev)
		vma = join(prev, vma);
	return next ? join(vma, next) : vma;
}

struct vm_area_struct *vma_below(const struct mm_struct *mm, unsigned long address)
{
	struct vm_area_struct *next = find_vma(mm, address);

	return next ? vma_prev(next) : range_vma(mm->vmas.last);
}

int vma_add(const struct vm_area_struct *model)
{
	struct vm_area_struct *below = vma_below(model->mm, model->start), *prev = below, *vma;
	struct vm_area_struct *next = below ? vma_next(below) : range_vma(model->mm->vmas.first);

	choose_neighbours(model, &prev, &next);
	if (prev && next) {
		join(prev, next);
	} else if (prev) {
		vma_resize(prev, prev->start, model->end);
	} else if (next) {
		vma_resize(next, model->start, next->end);
	} else {
		vma = vma_dup(model, model->mm);
		if (!vma)
			return -ENOMEM;
		vma->reserved_huge_pages = model->reserved_huge_pages;
		vma_link(vma, below);
	}
	mm_account(model->mm, model->flags, vma_pages(model));
	return 0;
}

static bool is_data(unsigned int flags)
{
	return (flags & (VM_WRITE | VM_SHARED | VM_GROWSDOWN)) == VM_WRITE;
}

void mm_account(struct mm_struct *mm, unsigned int flags, long pages)
{
	mm->total_vm += pages;
	mm->hiwater_vm = max(mm->hiwater_vm, mm->total_vm);
	if (flags & VM_LOCKED)
		mm->locked_vm += pages;
	if (flags & VM_GROWSDOWN)
		mm->stack_vm += pages;
	else if ((flags & (VM_EXEC | VM_WRITE)) == VM_EXEC)
		mm->exec_vm += pages;
	else if (is_data(flags))
		mm->data_vm += pages;
}

void vma_set_flags(struct vm_area_struct *vma, unsigned int flags)
{
	mm_account(vma->mm, vma->flags, -(long)vma_pages(vma));
	mm_account(vma->mm, flags, vma_pages(vma));
	WRITE_ONCE(vma->flags, flags);
}

bool mm_may_grow(const struct mm_struct *mm, unsigned int flags, unsigned long pages)
{
	return mm->total_vm + pages <= rlimit(RLIMIT_AS) >> PAGE_SHIFT &&
	       (!is_data(flags) || mm->data_vm + pages <= rlimit(RLIMIT_DATA) >> PAGE_SHIFT);
}

bool range_is_mapped(const struct mm_struct *mm, unsigned long start, unsigned long end)
{
	for_each_vma_in(vma, mm, start, end) {
		if (vma->start > start)
			return false;
		start = vma->end;
	}
	return start >= end;
}
