#include "mm/futex_key.h"

#include "kernel/task.h"
#include "mm/fault.h"

int futex_key_of(unsigned long address, bool shared, struct futex_key *key)
{
	struct mm_struct *mm = current->mm;
	struct vm_area_struct *vma;
	int error = 0;

	*key = (struct futex_key){ mm, address };
	if (!shared)
		return address < USER_END ? 0 : -EFAULT;
	vma = lock_and_find_vma(mm, address);
	if (!vma || !(vma->flags & VM_ACCESS))
		error = -EFAULT;
	else if (vma->mapping && vma->flags & VM_MAYSHARE)
		*key = (struct futex_key){ vma->mapping, (vma_index(vma, address) << PAGE_SHIFT) +
								 page_offset(address) };
	up_read(&mm->mmap_lock);
	return error;
}
