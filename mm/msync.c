/* There is one copy of each page, and dirty ones are known. So only MS_SYNC has work to do. */
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "mm/mappable.h"
#include "mm/vma.h"

#define MS_ASYNC 0x1
#define MS_INVALIDATE 0x2
#define MS_SYNC 0x4

static long sys_msync(unsigned long start, size_t length, int flags)
{
	struct mm_struct *mm = current->mm;
	unsigned long end = start + align_up(length, PAGE_SIZE);
	int hole = 0, error = 0;

	if (flags & ~(MS_ASYNC | MS_INVALIDATE | MS_SYNC) || page_offset(start) ||
	    (flags & MS_ASYNC && flags & MS_SYNC))
		return -EINVAL;
	if (end < start)
		return -ENOMEM;
	while (start < end && !error) {
		struct vm_area_struct *vma;
		struct file *file = NULL;

		down_read(&mm->mmap_lock);
		vma = find_vma(mm, start);
		if (!vma || vma->start >= end) {
			error = -ENOMEM;
		} else if (flags & MS_INVALIDATE && vma->flags & VM_LOCKED) {
			error = -EBUSY;
		} else {
			hole = vma->start > start ? -ENOMEM : hole;
			start = vma->end;
			if (flags & MS_SYNC && vma->flags & VM_SHARED && vma->file)
				file = mappable_get(vma->file);
		}
		up_read(&mm->mmap_lock);
		if (file) {
			error = mappable_sync(file);
			mappable_put(file);
		}
	}
	return error ? error : hole;
}
SYSCALL(msync);
