/* From the processor's exception to the handler for the kind of entry that caused it. */
#include "mm/fault.h"

#include "arch/entry.h"
#include "kernel/task.h"
#include "mm/anon_vma.h"
#include "mm/hugetlb.h"
#include "mm/mlock.h"
#include "mm/mmap.h"
#include "mm/rmap.h"
#include "mm/trace.h"

struct folio *fault_alloc_folio(const struct vm_fault *fault)
{
	struct folio *folio;

	if (anon_vma_prepare(fault->vma))
		return NULL;
	folio = folio_alloc(GFP_USER, 0, vma_placement(fault->vma, fault->address, 0));
	if (likely(folio) && memcg_charge(folio, fault->vma->mm->memcg, GFP_USER)) {
		folio_put(folio);
		return NULL;
	}
	return folio;
}

void fault_map_new(const struct vm_fault *fault, struct folio *folio)
{
	struct vm_area_struct *vma = fault->vma;

	folio_set_anon(folio, vma->anon_vma, vma, fault->address);
	folio_add_rmap(folio, 1);
	folio_add_lru(folio);
	mlock_vma_folio(folio, vma, 1);
	mm_count(vma->mm, MM_ANONPAGES, 1);
	pte_set(fault->slot, make_pte(folio_pfn(folio), vma_full_protection(vma) | PTE_DIRTY));
}

static int do_anonymous_page(struct vm_fault *fault)
{
	struct folio *folio;

	if (!fault->write) {
		if (fault_lock(fault)) {
			pte_set(fault->slot,
				make_pte(zero_pfn, vma_protection(fault->vma) | PTE_SPECIAL));
			fault_unlock(fault);
		}
		return 0;
	}
	folio = fault_alloc_folio(fault);
	if (!folio)
		return -ENOMEM;
	clear_page(folio_address(folio));
	if (!fault_lock(fault)) {
		folio_put(folio);
		return 0;
	}
	trace_folio(TRACE_FAULT, folio, "first write", fault->address);
	fault_map_new(fault, folio);
	fault_unlock(fault);
	return 0;
}

static int handle_pte_fault(struct vm_fault *fault)
{
	struct vm_area_struct *vma = fault->vma;
	pte_t entry;

	fault->slot = pte_slot(fault->pmd, fault->address);
	entry = fault->entry = pte_get(fault->slot);
	if (pte_none(entry) && vma_is_anonymous(vma))
		return do_anonymous_page(fault);
	if (pte_is_swap(entry))
		return do_swap_page(fault);
	if (pte_is_migration(entry)) {
		if (fault_lock(fault))
			migration_wait(fault->slot);
		return 0;
	}
	/* Another thread has been here first, or the TLB had an older entry. */
	if (!pte_none(entry) && (!fault->write || pte_write(entry)))
		return 0;
	if (!vma->mapping && vma->flags & VM_SPECIAL)
		return do_special_page(fault);
	return pte_none(entry) || vma->flags & VM_SHARED ? do_file_page(fault) : do_wp_page(fault);
}

/* There is no page table yet. Returns -EAGAIN if there is one now. */
static int handle_pmd_fault(struct vm_fault *fault)
{
	int result = -EAGAIN;

	fault->slot = fault->pmd = pmd_alloc(fault->vma->mm, fault->address);
	if (!fault->pmd)
		return -ENOMEM;
	fault->entry = pte_get(fault->pmd);
	if (fault->vma->flags & VM_HUGETLB)
		return hugetlb_fault(fault);
	if (pte_huge(fault->entry))
		result = huge_pmd_fault(fault);
	else if (pte_none(fault->entry))
		result = huge_anonymous_fault(fault);
	if (result != -EAGAIN)
		return result;
	if (pmd_populate(fault->vma->mm, fault->pmd))
		return -ENOMEM;
	return pte_is_table(pte_get(fault->pmd)) ? -EAGAIN : 0;
}

static void count_fault(const struct vm_fault *fault)
{
	struct mem_cgroup *memcg = fault->vma->mm->memcg;

	count_event(PGFAULT);
	memcg_count_events(memcg, PGFAULT, 1);
	if (likely(!fault->major)) {
		current->mm_state.minor_faults++;
		return;
	}
	current->mm_state.major_faults++;
	count_event(PGMAJFAULT);
	memcg_count_events(memcg, PGMAJFAULT, 1);
}

int handle_mm_fault(struct vm_area_struct *vma, unsigned long address, bool write)
{
	struct vm_fault fault = {
		.vma = vma,
		.address = align_down(address, PAGE_SIZE),
		.write = write,
		.pmd = pmd_find(vma->mm, address),
	};
	int result = -EAGAIN;

	assert_rwsem_held(&vma->mm->mmap_lock);
	if (unlikely(!fault.pmd || !pte_is_table(pte_get(fault.pmd))))
		result = handle_pmd_fault(&fault);
	if (likely(result == -EAGAIN))
		result = handle_pte_fault(&fault);
	count_fault(&fault);
	return result;
}

struct vm_area_struct *lock_and_find_vma(struct mm_struct *mm, unsigned long address)
{
	struct vm_area_struct *vma;

	down_read(&mm->mmap_lock);
	vma = find_vma(mm, address);
	if (likely(vma && vma->start <= address))
		return vma;
	if (!vma || !(vma->flags & VM_GROWSDOWN))
		return NULL;
	up_read(&mm->mmap_lock);
	down_write(&mm->mmap_lock);
	vma = expand_stack(mm, address);
	downgrade_write(&mm->mmap_lock);
	return vma;
}

/* On x86, whatever can be written or executed can be read. */
static bool access_allowed(const struct vm_area_struct *vma, unsigned int access)
{
	if (access & FAULT_WRITE)
		return vma->flags & VM_WRITE;
	return vma->flags & (access & FAULT_EXEC ? VM_EXEC : VM_ACCESS);
}

/* Usually the task has been killed, and dies on its way back to the instruction. */
static enum fault_outcome after_lack_of_memory(unsigned int access)
{
	if (atomic_xchg(&current->mm_state.starved, false))
		return FAULT_BUS_ERROR;
	if (!(access & FAULT_FROM_USER) && task_is_dying(current))
		return FAULT_BUS_ERROR;
	return FAULT_HANDLED;
}

enum fault_outcome do_page_fault(unsigned long address, unsigned int access)
{
	struct mm_struct *mm = current->mm;
	struct vm_area_struct *vma;
	int error;

	if (unlikely(!mm))
		return FAULT_UNMAPPED;
	vma = lock_and_find_vma(mm, address);
	if (unlikely(!vma || !access_allowed(vma, access))) {
		up_read(&mm->mmap_lock);
		return vma ? FAULT_FORBIDDEN : FAULT_UNMAPPED;
	}
	error = handle_mm_fault(vma, address, access & FAULT_WRITE);
	up_read(&mm->mmap_lock);
	if (likely(!error))
		return FAULT_HANDLED;
	return error == -ENOMEM ? after_lack_of_memory(access) : FAULT_BUS_ERROR;
}
