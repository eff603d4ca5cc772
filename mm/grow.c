/* The two mappings that grow: the heap, by brk(), and the stack, by faults below it. */
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "mm/mlock.h"
#include "mm/mmap.h"
#include "mm/overcommit.h"
#include "mm/populate.h"

#define INITIAL_STACK_ROOM (128 * KiB)
#define VM_DATA (VM_READ | VM_WRITE | VM_MAYREAD | VM_MAYWRITE | VM_MAYEXEC | VM_ACCOUNT)

static int map_anonymous(struct mm_struct *mm, unsigned long start, unsigned long end,
			 unsigned int flags)
{
	struct vm_area_struct model = { .mm = mm, .flags = flags, .pgoff = start >> PAGE_SHIFT };

	model.start = start;
	model.end = end;
	return mmap_region(&model);
}

static bool move_break(struct mm_struct *mm, unsigned long brk)
{
	const struct mm_layout *layout = &mm->layout;
	unsigned long old_end = align_up(layout->brk, PAGE_SIZE), end = align_up(brk, PAGE_SIZE);
	unsigned int flags = VM_DATA | mm->default_flags;

	if (brk < layout->start_brk || brk > USER_END ||
	    brk - layout->start_brk + (layout->end_data - layout->start_data) > rlimit(RLIMIT_DATA))
		return false;
	if (end == old_end)
		return true;
	if (end < old_end)
		return find_vma(mm, end) && find_vma(mm, end)->start < old_end &&
		       !do_munmap(mm, end, old_end);
	return area_is_free(mm, old_end, end + PAGE_SIZE) &&
	       mlock_may_grow(mm, flags, (end - old_end) >> PAGE_SHIFT) &&
	       !map_anonymous(mm, old_end, end, flags);
}

/* Failure is told by returning the old break. */
static long sys_brk(unsigned long brk)
{
	struct mm_struct *mm = current->mm;
	unsigned long old;
	bool locked;

	down_write(&mm->mmap_lock);
	old = mm->layout.brk;
	brk = mm->layout.brk = move_break(mm, brk) ? brk : old;
	locked = mm->default_flags & VM_LOCKED;
	up_write(&mm->mmap_lock);
	if (locked && brk > old)
		mm_populate(mm, align_up(old, PAGE_SIZE), align_up(brk, PAGE_SIZE), true);
	return brk;
}
SYSCALL(brk);

int vm_map_stack(size_t used, bool executable)
{
	struct mm_struct *mm = current->mm;
	size_t needed = align_up(used, PAGE_SIZE);
	size_t size = min(needed + INITIAL_STACK_ROOM, align_down(rlimit(RLIMIT_STACK), PAGE_SIZE));
	int error;

	down_write(&mm->mmap_lock);
	error = map_anonymous(mm, USER_END - max(size, needed), USER_END,
			      VM_DATA | VM_GROWSDOWN | (executable ? VM_EXEC : 0));
	up_write(&mm->mmap_lock);
	return error;
}

struct vm_area_struct *expand_stack(struct mm_struct *mm, unsigned long address)
{
	struct vm_area_struct *vma = find_vma(mm, address), *prev;
	unsigned long start = align_down(address, PAGE_SIZE), pages;

	if (!vma || vma->start <= address)
		return vma;
	if (!(vma->flags & VM_GROWSDOWN) || start < (unsigned long)sysctl_mmap_min_addr)
		return NULL;
	prev = vma_prev(vma);
	if (prev && prev->flags & VM_ACCESS && !(prev->flags & VM_GROWSDOWN) &&
	    start - prev->end < STACK_GUARD_GAP)
		return NULL;
	pages = (vma->start - start) >> PAGE_SHIFT;
	if (pages > vma->pgoff || vma->end - start > rlimit(RLIMIT_STACK) ||
	    !mm_may_grow(mm, vma->flags, pages) || !mlock_may_grow(mm, vma->flags, pages) ||
	    (vma->flags & VM_ACCOUNT && commit_pages(pages)))
		return NULL;
	vma_resize(vma, start, vma->end);
	mm_account(mm, vma->flags, pages);
	return vma;
}
