/*
 * Collapsing a page table into a huge page: by khugepaged in its own time, or by MADV_COLLAPSE.
 * The small pages are copied, so it does not matter who else has them.
 */
#include "kernel/options.h"
#include "kernel/task.h"
#include "mm/anon_vma.h"
#include "mm/fault.h"
#include "mm/mlock.h"
#include "mm/rmap.h"
#include "mm/swap_cache.h"

struct khugepaged khugepaged = {
	.pages_to_scan = 8 * HUGE_PAGES,
	.scan_sleep_millisecs = 10000,
	.max_ptes_none = HUGE_PAGES - 1,
	.max_ptes_swap = HUGE_PAGES / 8,
	.max_ptes_shared = HUGE_PAGES / 2,
};

static struct wait_queue khugepaged_wait = WAIT_QUEUE_INIT(khugepaged_wait);
static bool woken;

struct census {
	long none, swap, migrating, shared, young, writable;
};

static struct census take_census(pte_t *table)
{
	struct census census = { 0 };

	spin_lock(table_lock(table));
	for (pte_t *slot = table; slot < table + TABLE_ENTRIES; slot++) {
		pte_t entry = pte_get(slot);

		census.none += pte_none(entry) || pte_special(entry);
		census.swap += pte_is_swap(entry);
		census.migrating += pte_is_migration(entry);
		if (!pte_maps_folio(entry))
			continue;
		census.shared += folio_maybe_shared(pte_folio(entry));
		census.young += pte_young(entry) || folio_test(pte_folio(entry), PG_referenced);
		census.writable += pte_write(entry);
	}
	spin_unlock(table_lock(table));
	return census;
}

static bool is_worth_it(const struct census *census, bool forced)
{
	return census->writable &&
	       (forced || (census->young && census->none <= khugepaged.max_ptes_none &&
			   census->swap <= khugepaged.max_ptes_swap &&
			   census->shared <= khugepaged.max_ptes_shared));
}

/* The PMD for @address, if a huge page may go there; otherwise NULL. */
static pte_t *eligible_pmd(const struct vm_area_struct *vma, unsigned long address, bool forced)
{
	if (!vma || !vma->anon_vma || !thp_allowed(vma, forced) || !thp_fits(vma, address))
		return NULL;
	return pmd_find(vma->mm, address);
}

/* Take the table out of reach of the reverse map and the processors, if all its pages are here. */
static pte_t *detach_table(struct vm_area_struct *vma, pte_t *pmd, unsigned long address)
{
	pte_t *table = pte_slot(pmd, address);
	struct census census;

	anon_vma_lock(vma->anon_vma);
	census = take_census(table);
	if (census.swap || census.migrating)
		table = NULL;
	else
		pte_take(pmd);
	anon_vma_unlock(vma->anon_vma);
	if (table)
		tlb_flush_range(&vma->mm->mmu, address, address + HUGE_SIZE);
	return table;
}

static void absorb(struct vm_area_struct *vma, pte_t *table, struct folio *huge)
{
	for (unsigned long i = 0; i < HUGE_PAGES; i++) {
		pte_t entry = pte_take(&table[i]);
		struct folio *folio;

		if (!pte_maps_folio(entry)) {
			clear_page(folio_address(huge + i));
			continue;
		}
		folio = pte_folio(entry);
		copy_page(folio_address(huge + i), folio_address(pfn_frame(pte_pfn(entry))));
		mm_count(vma->mm, MM_ANONPAGES, -1);
		folio_remove_rmap(folio, 1);
		if (vma->flags & VM_LOCKED && !folio_is_huge(folio))
			mlock_design->munlock(folio);
		folio_try_free_swap(folio);
		folio_put(folio);
	}
}

/* Under mmap_lock for writing. */
static int install(struct mm_struct *mm, unsigned long address, struct folio *huge, bool forced)
{
	struct vm_area_struct *vma = vma_lookup(mm, address);
	pte_t *pmd = eligible_pmd(vma, address, forced);
	pte_t *table = pmd && pte_is_table(pte_get(pmd)) ? detach_table(vma, pmd, address) : NULL;

	if (!table)
		return -EAGAIN;
	absorb(vma, table, huge);
	trace_folio(TRACE_COLLAPSE, huge, forced ? "MADV_COLLAPSE" : "khugepaged", address);
	spin_lock(table_lock(pmd));
	huge_map_new(vma, address, pmd, huge, table);
	spin_unlock(table_lock(pmd));
	atomic_inc(&khugepaged.pages_collapsed);
	return 0;
}

static int swap_in_all(struct vm_area_struct *vma, pte_t *table, unsigned long address)
{
	int error = 0;

	for (unsigned long i = 0; i < HUGE_PAGES && !error; i++)
		if (pte_is_swap(pte_get(&table[i])))
			error = handle_mm_fault(vma, address + i * PAGE_SIZE, false);
	return error;
}

/* Called with mmap_lock held for reading, and returns so, but may drop it meanwhile. */
static int collapse(struct mm_struct *mm, unsigned long address, bool forced)
{
	struct vm_area_struct *vma = vma_lookup(mm, address);
	pte_t *pmd = eligible_pmd(vma, address, forced);
	gfp_t gfp = GFP_USER | GFP_NORETRY;
	struct census census;
	struct folio *huge;
	int error;

	if (!pmd || !pte_is_table(pmd_get_locked(pmd)))
		return pmd && pte_huge(pmd_get_locked(pmd)) ? 0 : -EINVAL;
	census = take_census(pte_slot(pmd, address));
	if (!is_worth_it(&census, forced) && !(forced && census.swap))
		return -EINVAL;

	huge = folio_alloc(gfp, HUGE_ORDER, vma_placement(vma, address, HUGE_ORDER));
	count_event(huge ? THP_COLLAPSE_ALLOC : THP_COLLAPSE_ALLOC_FAILED);
	if (!huge)
		return -ENOMEM;
	if (memcg_charge(huge, mm->memcg, gfp)) {
		error = -EBUSY;
	} else if (swap_in_all(vma, pte_slot(pmd, address), address)) {
		error = -EAGAIN;
	} else {
		memcg_count_events(mm->memcg, THP_COLLAPSE_ALLOC, 1);
		up_read(&mm->mmap_lock);
		down_write(&mm->mmap_lock);
		error = install(mm, address, huge, forced);
		downgrade_write(&mm->mmap_lock);
	}
	if (error)
		folio_put(huge);
	return error;
}

int madvise_collapse(struct vm_area_struct *vma, unsigned long start, unsigned long end)
{
	struct mm_struct *mm = vma->mm;
	int result = 0;

	if (!thp_allowed(vma, true))
		return -EINVAL;
	for (unsigned long address = align_up(start, HUGE_SIZE); address + HUGE_SIZE <= end;
	     address += HUGE_SIZE) {
		int error = fatal_signal_pending() ? -EINTR : collapse(mm, address, true);

		if (error == -ENOMEM || error == -EINTR)
			return error;
		result = error ? error : result;
		cond_resched();
	}
	return result;
}

/* Returns how much of @budget, in pages, is left. */
static long scan_mm(struct mm_struct *mm, struct mm_cursor *cursor, long budget)
{
	struct vm_area_struct *vma = NULL;

	down_read(&mm->mmap_lock);
	while (budget > 0 && !mm_is_abandoned(mm) && (vma = find_vma(mm, cursor->address))) {
		unsigned long address = align_up(max(cursor->address, vma->start), HUGE_SIZE);

		if (!vma->anon_vma || !thp_allowed(vma, false) || !thp_fits(vma, address)) {
			cursor->address = vma->end;
			continue;
		}
		cursor->address = address + HUGE_SIZE;
		budget = collapse(mm, address, false) == -ENOMEM ? 0 : budget - (long)HUGE_PAGES;
		cond_resched();
	}
	up_read(&mm->mmap_lock);
	if (!vma)
		mm_cursor_advance(cursor);
	return budget;
}

static void khugepaged_main(void *unused)
{
	struct mm_cursor cursor = { 0 };

	for (;;) {
		u64 pause =
			clamp(READ_ONCE(khugepaged.scan_sleep_millisecs), 1L, (long)UINT32_MAX) *
			NSEC_PER_MSEC;

		wait_event_idle_timeout(&khugepaged_wait, READ_ONCE(woken), pause);
		WRITE_ONCE(woken, false);
		park_if_asked();
		for (long budget = khugepaged.pages_to_scan;
		     budget > 0 && thp_enabled != THP_NEVER;) {
			struct mm_struct *mm = mm_cursor_get(&cursor);

			if (!mm) {
				khugepaged.full_scans++;
				break;
			}
			budget = scan_mm(mm, &cursor, budget);
			mm_put(mm);
		}
	}
}

void khugepaged_wake(void)
{
	WRITE_ONCE(woken, true);
	wake_up(&khugepaged_wait);
}

void khugepaged_start(void)
{
	thp_enabled = boot_option_choice("transparent_hugepage", thp_mode_names, thp_enabled);
	assert(!IS_ERR(kthread_run(khugepaged_main, NULL, "khugepaged")));
}
