#include "mm/pagewalk.h"

#include "kernel/sched.h"
#include "mm/huge_memory.h"

/* Lock and return the entries under @pmd, or NULL if there are none. */
static pte_t *lock_entries(struct page_walk *walk, pte_t *pmd, unsigned long address,
			   unsigned long end)
{
	for (;;) {
		pte_t entry = pte_get(pmd);

		if (pte_is_table(entry)) {
			pte_t *slot = table_slot(entry, LEVEL_PTE, address);

			spin_lock(table_lock(slot));
			return slot;
		}
		/* Even if it looks empty: whoever is splitting it keeps it so for a moment. */
		spin_lock(table_lock(pmd));
		entry = pte_get(pmd);
		if (pte_is_migration(entry)) {
			migration_wait(pmd);
			continue;
		}
		if (pte_huge(entry) && (!walk->split_partial || end - address == HUGE_SIZE))
			return pmd;
		if (pte_huge(entry))
			split_huge_pmd_locked(walk->vma, pmd, address);
		spin_unlock(table_lock(pmd));
		if (pte_none(entry))
			return NULL;
	}
}

int walk_page_range(struct page_walk *walk, struct vm_area_struct *vma, unsigned long start,
		    unsigned long end)
{
	walk->vma = vma;
	for (unsigned long address = start, next; address < end; address = next) {
		pte_t *pmd = pmd_find(vma->mm, address), *slot;
		int result;

		if (!pmd) {
			bool has_pud = !pte_none(pte_get(pgd_slot(vma->mm, address)));

			next = level_end(has_pud ? LEVEL_PUD : LEVEL_PGD, address, end);
			continue;
		}
		next = level_end(LEVEL_PMD, address, end);
		slot = lock_entries(walk, pmd, address, next);
		if (!slot)
			continue;
		walk->huge = slot == pmd;
		walk->step = walk->huge ? HUGE_SIZE : PAGE_SIZE;
		result = walk->visit(walk, slot, address, next);
		spin_unlock(table_lock(slot));

		if (result == WALK_PAUSE)
			next = walk->resume;
		if (result >= 0 && walk->between)
			result = walk->between(walk);
		if (result < 0)
			return result;
		if (!walk->atomic)
			cond_resched();
	}
	return 0;
}
