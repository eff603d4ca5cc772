/*
 * A process's page tables. Each table's descriptor has the lock for the entries in it.
 *
 * A table is freed only under mmap_lock for writing, and only once the reverse map cannot lead to
 * it. So whoever holds mmap_lock or is in rmap_walk() may follow table entries without a lock.
 */
#pragma once

#include "mm/folio.h"
#include "mm/vma.h"

static inline spinlock_t *table_lock(const pte_t *slot)
{
	return &virt_to_frame(slot)->table.lock;
}

static inline struct folio *pte_folio(pte_t pte)
{
	return pfn_folio(pte_pfn(pte));
}

static inline long pte_nr_pages(pte_t pte)
{
	return unlikely(pte_huge(pte)) ? HUGE_PAGES : 1;
}

static inline pte_t *pgd_slot(const struct mm_struct *mm, unsigned long address)
{
	return (pte_t *)phys_to_virt(mm->mmu.root) + level_index(LEVEL_PGD, address);
}

/* The PMD entry for @address, or NULL if there is no table for it. */
static inline pte_t *pmd_find(const struct mm_struct *mm, unsigned long address)
{
	pte_t entry = pte_get(pgd_slot(mm, address));

	if (pte_none(entry))
		return NULL;
	entry = pte_get(table_slot(entry, LEVEL_PUD, address));
	return pte_none(entry) ? NULL : table_slot(entry, LEVEL_PMD, address);
}

/* The same, making the tables on the way; NULL if memory is short. */
pte_t *pmd_alloc(struct mm_struct *mm, unsigned long address);

/* Give @pmd a table if it is empty. Returns 0 or -ENOMEM. */
int pmd_populate(struct mm_struct *mm, pte_t *pmd);

/* The PTE for @address under @pmd, which leads to a table. */
static inline pte_t *pte_slot(const pte_t *pmd, unsigned long address)
{
	return table_slot(pte_get(pmd), LEVEL_PTE, address);
}

/* The end of the part of [@address, @end) that one entry at @level covers. */
static inline unsigned long level_end(enum table_level level, unsigned long address,
				      unsigned long end)
{
	return min(align_down(address, level_size(level)) + level_size(level), end);
}

/* An empty table for entries of @level, or NULL. */
pte_t *table_alloc(struct mm_struct *mm, enum table_level level);
void table_free(struct mm_struct *mm, pte_t *table);

/* Each transparent huge PMD has a spare table, so that splitting it cannot fail. @pmd is locked. */
void table_deposit(pte_t *pmd, pte_t *table);
pte_t *table_withdraw(pte_t *pmd);

/* Free the tables that serve [@start, @end) and lie within [@floor, @ceiling), which is empty. */
void free_page_tables(struct mm_struct *mm, unsigned long start, unsigned long end,
		      unsigned long floor, unsigned long ceiling);

/* A PMD is empty for a moment while it is being split. This does not see that moment. */
static inline pte_t pmd_get_locked(pte_t *pmd)
{
	pte_t entry;

	spin_lock(table_lock(pmd));
	entry = pte_get(pmd);
	spin_unlock(table_lock(pmd));
	return entry;
}

/*
 * A reference to the folio would make its migration fail, so waiters hold none. They note this
 * count while they have the entry locked, sleep until it changes, and look again.
 */
extern unsigned long migrations_ended;
void migration_sleep(unsigned long seen);
void migration_wake(void);

/* @slot is locked and holds a migration entry. Unlock it and wait. */
static inline void migration_wait(pte_t *slot)
{
	unsigned long seen = READ_ONCE(migrations_ended);

	spin_unlock(table_lock(slot));
	migration_sleep(seen);
}

/*
 * Reclaim takes many entries away before it flushes once. Whoever finds an entry empty and relies
 * on the TLBs agreeing calls flush_if_deferred() afterwards.
 */
extern int deferred_flushes;

static inline void flush_if_deferred(struct mm_struct *mm)
{
	if (unlikely(READ_ONCE(deferred_flushes)))
		tlb_flush_range(&mm->mmu, 0, USER_END);
}
