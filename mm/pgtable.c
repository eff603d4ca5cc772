#include "mm/pgtable.h"

#include "kernel/lib/errno.h"
#include "mm/page_alloc.h"
#include "mm/vmstat.h"

int deferred_flushes;
unsigned long migrations_ended;
static struct wait_queue migration_ended = WAIT_QUEUE_INIT(migration_ended);

pte_t *table_alloc(struct mm_struct *mm, enum table_level level)
{
	pte_t *table = page_alloc(GFP_KERNEL | GFP_ZERO);
	struct folio *frame;

	if (!table)
		return NULL;
	frame = virt_to_frame(table);
	frame->flags = BIT(PG_table);
	frame->table.deposit = NULL;
	spin_lock_init(&frame->table.lock, level == LEVEL_PTE ? RANK_PTE : RANK_PMD);
	node_stat_add(frame->node, NR_PAGE_TABLE_PAGES, 1);
	mm_count(mm, MM_TABLES, level != LEVEL_PGD);
	return table;
}

void table_free(struct mm_struct *mm, pte_t *table)
{
	debug_assert(!virt_to_frame(table)->table.deposit);
	node_stat_add(virt_to_frame(table)->node, NR_PAGE_TABLE_PAGES, -1);
	mm_count(mm, MM_TABLES, -1);
	page_free(table);
}

/* Give @slot a table of @level if it is empty. */
static int populate(struct mm_struct *mm, pte_t *slot, enum table_level level)
{
	pte_t *table;
	bool empty;

	if (!pte_none(pte_get(slot)))
		return 0;
	table = table_alloc(mm, level);
	if (!table)
		return -ENOMEM;
	spin_lock(table_lock(slot));
	empty = pte_none(pte_get(slot));
	if (empty)
		pte_set(slot, make_table_entry(table));
	spin_unlock(table_lock(slot));
	if (!empty)
		table_free(mm, table);
	return 0;
}

pte_t *pmd_alloc(struct mm_struct *mm, unsigned long address)
{
	pte_t *pgd = pgd_slot(mm, address), *pud;

	if (populate(mm, pgd, LEVEL_PUD))
		return NULL;
	pud = table_slot(pte_get(pgd), LEVEL_PUD, address);
	if (populate(mm, pud, LEVEL_PMD))
		return NULL;
	return table_slot(pte_get(pud), LEVEL_PMD, address);
}

int pmd_populate(struct mm_struct *mm, pte_t *pmd)
{
	return populate(mm, pmd, LEVEL_PTE);
}

void table_deposit(pte_t *pmd, pte_t *table)
{
	struct folio *owner = virt_to_frame(pmd), *spare = virt_to_frame(table);

	assert_locked(table_lock(pmd));
	spare->table.deposit = owner->table.deposit;
	owner->table.deposit = spare;
}

pte_t *table_withdraw(pte_t *pmd)
{
	struct folio *owner = virt_to_frame(pmd), *spare = owner->table.deposit;

	assert_locked(table_lock(pmd));
	owner->table.deposit = spare->table.deposit;
	spare->table.deposit = NULL;
	return folio_address(spare);
}

struct table_sweep {
	unsigned long floor, ceiling;
	struct list_head detached;
};

static void detach_tables(struct table_sweep *sweep, pte_t *slot, enum table_level level,
			  unsigned long address, unsigned long end)
{
	for (unsigned long next; address < end; address = next, slot++) {
		unsigned long base = align_down(address, level_size(level));
		pte_t entry = pte_get(slot);

		next = level_end(level, address, end);
		if (!pte_is_table(entry))
			continue;
		if (level > LEVEL_PMD)
			detach_tables(sweep, table_slot(entry, level - 1, address), level - 1,
				      address, next);
		if (base >= sweep->floor && base + level_size(level) <= sweep->ceiling) {
			pte_take(slot);
			list_add(&pfn_frame(pte_pfn(entry))->link, &sweep->detached);
		}
	}
}

void free_page_tables(struct mm_struct *mm, unsigned long start, unsigned long end,
		      unsigned long floor, unsigned long ceiling)
{
	struct table_sweep sweep = { floor, ceiling, LIST_INIT(sweep.detached) };

	if (ceiling - floor < HUGE_SIZE)
		return;
	detach_tables(&sweep, pgd_slot(mm, start), LEVEL_PGD, start, end);
	if (list_empty(&sweep.detached))
		return;
	/* A processor may be walking them. Flushing any one page drops all cached upper levels. */
	tlb_flush_page(&mm->mmu, start);
	list_for_each_safe(struct folio, frame, &sweep.detached, link)
		table_free(mm, folio_address(frame));
}

void migration_sleep(unsigned long seen)
{
	wait_event(&migration_ended, READ_ONCE(migrations_ended) != seen);
}

void migration_wake(void)
{
	atomic_inc(&migrations_ended);
	wake_up(&migration_ended);
}
