#include "kernel/syscall.h"
#include "kernel/task.h"
#include "mm/mmap.h"
#include "mm/overcommit.h"
#include "mm/pagewalk.h"
#include "mm/populate.h"

#define MAY_SHIFT 4 /* from VM_READ to VM_MAYREAD */

/* Spare a page its next write fault, if that would have nothing to do. */
static bool can_be_writable(pte_t entry)
{
	struct folio *folio;

	if (pte_write(entry) || pte_special(entry))
		return pte_write(entry);
	folio = pte_folio(entry);
	/* The count first, as in folio_reuse_for_write(): until it is 1, ksmd may set the flag. */
	return READ_ONCE(folio->refcount) == 1 && folio_is_anon(folio) &&
	       !folio_test(folio, PG_ksm) && !folio_is_huge(folio);
}

static int protect_entries(struct page_walk *walk, pte_t *slot, unsigned long address,
			   unsigned long end)
{
	bool *changed = walk->private, writable = walk->vma->flags & VM_WRITE;
	u64 protection = vma_protection(walk->vma);

	/* Swap and migration entries take their protection from the VMA when they come back. */
	for_each_entry(walk, slot, address, end) {
		for (pte_t entry; pte_present(entry = pte_get(slot));) {
			u64 write = writable && can_be_writable(entry) ? PTE_WRITE : 0;

			*changed = true;
			if (pte_replace(slot, entry,
					pte_with_protection(entry, protection | write)))
				break;
		}
	}
	return 0;
}

static void change_protection(struct vm_area_struct *vma)
{
	bool changed = false;
	struct page_walk walk = { .visit = protect_entries, .private = &changed };

	walk_page_range(&walk, vma, vma->start, vma->end);
	if (changed)
		tlb_flush_range(&vma->mm->mmu, vma->start, vma->end);
	flush_if_deferred(vma->mm);
}

/* Give [@start, @end) of @vma the @access. Returns the VMA that holds it now, or an ERR_PTR. */
static struct vm_area_struct *mprotect_fixup(struct vm_area_struct *vma, unsigned long start,
					     unsigned long end, unsigned int access)
{
	unsigned int old = vma->flags, flags = (old & ~VM_ACCESS) | access;
	unsigned long pages = (end - start) >> PAGE_SHIFT;

	if (access & ~(old >> MAY_SHIFT))
		return ERR_PTR(-EACCES);
	if (flags == old)
		return vma;
	if (!(access & VM_WRITE)) {
		/* Memory that has never been written needs no promise kept. */
		if (!vma->file && !vma->anon_vma)
			flags &= ~VM_ACCOUNT;
	} else if (!mm_may_grow(vma->mm, flags, pages) && mm_may_grow(vma->mm, old, pages)) {
		return ERR_PTR(-ENOMEM);
	} else if (!(old & (VM_ACCOUNT | VM_WRITE | VM_HUGETLB | VM_SHARED | VM_NORESERVE))) {
		if (commit_pages(pages))
			return ERR_PTR(-ENOMEM);
		flags |= VM_ACCOUNT;
	}
	vma = vma_isolate(vma, start, end);
	if ((IS_ERR(vma) ? flags & ~old : old & ~flags) & VM_ACCOUNT)
		uncommit_pages(pages);
	if (IS_ERR(vma))
		return vma;

	vma_set_flags(vma, flags);
	change_protection(vma);
	vma = vma_merge(vma);
	/* Locked memory is not to fault later, not even to be copied. */
	if (flags & ~old & VM_WRITE && (flags & (VM_SHARED | VM_LOCK_FLAGS)) == VM_LOCKED)
		fault_in_range(vma, start, end, true);
	return vma;
}

static int do_mprotect(struct mm_struct *mm, unsigned long start, unsigned long end,
		       unsigned long prot)
{
	struct vm_area_struct *vma = find_vma(mm, start);

	if (!vma || vma->start >= end)
		return -ENOMEM;
	if (prot & PROT_GROWSDOWN) {
		if (!(vma->flags & VM_GROWSDOWN))
			return -EINVAL;
		start = vma->start;
	} else if (prot & PROT_GROWSUP && vma->start <= start) {
		return -EINVAL;
	}
	/* As on Linux, what comes before a hole or a refusal stays changed. */
	for (; vma && vma->start <= start; vma = vma_next(vma)) {
		vma = mprotect_fixup(vma, start, min(vma->end, end), prot & VM_ACCESS);
		if (IS_ERR(vma))
			return PTR_ERR(vma);
		start = vma->end;
		if (start >= end)
			return 0;
	}
	return -ENOMEM;
}

static long sys_mprotect(unsigned long start, size_t length, unsigned long prot)
{
	struct mm_struct *mm = current->mm;
	unsigned long end = start + align_up(length, PAGE_SIZE);
	int error;

	if ((prot & PROT_GROWSDOWN && prot & PROT_GROWSUP) || page_offset(start))
		return -EINVAL;
	if (!length)
		return 0;
	if (end <= start)
		return -ENOMEM;
	if (prot & ~(VM_ACCESS | PROT_SEM | PROT_GROWSDOWN | PROT_GROWSUP))
		return -EINVAL;
	down_write(&mm->mmap_lock);
	error = do_mprotect(mm, start, end, prot);
	up_write(&mm->mmap_lock);
	return error;
}
SYSCALL(mprotect);
