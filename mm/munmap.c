/* Removing mappings. */
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "mm/mlock.h"
#include "mm/mmap.h"
#include "mm/overcommit.h"
#include "mm/pgtable.h"
#include "mm/zap.h"

void remove_vmas(struct vm_area_struct *vma, unsigned long end)
{
	struct mm_struct *mm = vma->mm;
	unsigned long floor = vma_prev(vma) ? vma_prev(vma)->end : 0;

	for (struct vm_area_struct *next; vma && vma->start < end; vma = next) {
		next = vma_next(vma);
		if (vma->flags & VM_LOCKED)
			munlock_before_teardown(vma);
		zap_page_range(vma, vma->start, vma->end);
		vma_unlink(vma);
		mm_account(mm, vma->flags, -(long)vma_pages(vma));
		if (vma->flags & VM_ACCOUNT)
			uncommit_pages(vma_pages(vma));
		if (vma->ops && vma->ops->close)
			vma->ops->close(vma);
		/* Each VMA's own range, so that the gaps of a sparse address space cost nothing. */
		free_page_tables(mm, vma->start, vma->end, floor,
				 next ? next->start : USER_END + PAGE_SIZE);
		vma_free(vma);
	}
}

int do_munmap(struct mm_struct *mm, unsigned long start, unsigned long end)
{
	struct vm_area_struct *first = find_vma(mm, start), *last;

	if (!first || first->start >= end)
		return 0;
	if (first->start < start) {
		if (first->end > end && mm->map_count >= sysctl_max_map_count)
			return -ENOMEM;
		first = vma_split(first, start);
		if (IS_ERR(first))
			return PTR_ERR(first);
	}
	last = first->end >= end ? first : vma_lookup(mm, end - 1);
	if (last && last->end > end && IS_ERR(last = vma_split(last, end)))
		return PTR_ERR(last);
	remove_vmas(first, end);
	return 0;
}

int vm_munmap(unsigned long address, size_t length)
{
	struct mm_struct *mm = current->mm;
	int error;

	if (page_offset(address) || address > USER_END || length > USER_END - address || !length)
		return -EINVAL;
	down_write(&mm->mmap_lock);
	error = do_munmap(mm, address, address + align_up(length, PAGE_SIZE));
	up_write(&mm->mmap_lock);
	return error;
}

static long sys_munmap(unsigned long address, size_t length)
{
	return vm_munmap(address, length);
}
SYSCALL(munmap);
