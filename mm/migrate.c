#include "mm/migrate.h"

#include "kernel/task.h"
#include "mm/anon_vma.h"
#include "mm/filemap.h"
#include "mm/inject.h"
#include "mm/ksm.h"
#include "mm/mlock.h"
#include "mm/swap_cache.h"

#define MIGRATE_BATCH 32 /* folios for one TLB flush */
#define MIGRATE_PASSES 3
#define MOVED_FLAGS                                                                   \
	(BIT(PG_uptodate) | BIT(PG_dirty) | BIT(PG_referenced) | BIT(PG_workingset) | \
	 BIT(PG_readahead) | BIT(PG_anon) | BIT(PG_swapbacked) | BIT(PG_swapcache) |  \
	 BIT(PG_maybe_shared))

struct move {
	struct folio *old, *target;
	struct anon_vma *anon_vma; /* held, as the folio does not keep it alive while unmapped */
	bool was_mapped, carries_mlock;
};

static bool migrate_one(struct rmap_walk *walk, struct vm_area_struct *vma, unsigned long address,
			pte_t *slot)
{
	struct deferred_flush *flush = walk->private;
	pte_t entry = pte_take(slot);

	pte_set(slot, make_migration_pte(entry));
	flush->cpus |= READ_ONCE(vma->mm->mmu.cpus);
	folio_remove_rmap(walk->folio, pte_nr_pages(entry));
	folio_put_many(walk->folio, pte_nr_pages(entry));
	return true;
}

void try_to_migrate(struct folio *folio, bool split_pmds, struct deferred_flush *flush)
{
	assert_folio_locked(folio);
	defer_flush(flush);
	rmap_walk(folio, &(struct rmap_walk){ .visit = migrate_one,
					      .private = flush,
					      .split_pmds = split_pmds });
	race_window();
}

static bool restore_one(struct rmap_walk *walk, struct vm_area_struct *vma, unsigned long address,
			pte_t *slot)
{
	pte_t entry = pte_without(pte_get(slot), PTE_MIGRATION);
	unsigned long pfn = folio_pfn(walk->folio) + pte_pfn(entry) - walk->pfn;
	u64 protection = pte_write(entry) ? vma_full_protection(vma) : vma_protection(vma);
	struct folio *folio = pfn_folio(pfn);
	long pages = pte_nr_pages(entry);

	folio_get_many(folio, pages);
	folio_add_rmap(folio, pages);
	mlock_vma_folio(folio, vma, pages);
	*(bool *)walk->private |= !!(vma->flags & VM_LOCKED);
	pte_set(slot, pte_with_protection(pte_with_pfn(entry, pfn), protection));
	return true;
}

bool remove_migration_entries(struct folio *folio, unsigned long old_pfn, unsigned long nr_pages)
{
	bool in_locked_vma = false;
	struct rmap_walk walk = { .visit = restore_one,
				  .private = &in_locked_vma,
				  .migration_entries = true,
				  .pfn = old_pfn,
				  .nr_pages = nr_pages };

	race_window();
	rmap_walk(folio, &walk);
	migration_wake();
	return in_locked_vma;
}

/* Hand over everything but the mappings. The cache's lock, if there is a cache, is held. */
static void take_over(struct folio *target, struct folio *old, struct address_space *mapping)
{
	folio_copy(target, old);
	atomic_or(&target->flags, old->flags & MOVED_FLAGS);
	target->mapping = old->mapping;
	target->index = old->index;
	target->swap_slot = old->swap_slot;
	target->lru = old->lru;
	target->lruvec = &folio_memcg(old)->lruvecs[target->node];

	if (mapping) {
		bool counts_dirty = mapping->kind == MAPPING_DISK && folio_test(old, PG_dirty);

		radix_store(&mapping->pages, old->index, target);
		filemap_count(mapping, old, -1);
		filemap_count(mapping, target, 1);
		folio_stat_add(old, NR_DIRTY, -counts_dirty);
		folio_stat_add(target, NR_DIRTY, counts_dirty);
		old->mapping = NULL;
	} else if (folio_test_clear(old, PG_swapcache)) {
		slot_info(old->swap_slot)->cached = target;
		folio_stat_add(old, NR_SWAPCACHED, -1);
		folio_stat_add(target, NR_SWAPCACHED, 1);
	}
}

/* Fails if anyone but its cache and the caller has a reference: they would go on using the old. */
static bool move_folio(struct folio *target, struct folio *old)
{
	struct address_space *mapping = folio_mapping(old);
	spinlock_t *lock = mapping ? &mapping->lock : NULL;
	bool alone;

	if (folio_test(old, PG_swapcache))
		lock = &swap_lock;
	if (lock)
		spin_lock(lock);
	alone = READ_ONCE(old->refcount) == (lock ? 2 : 1);
	if (alone) {
		take_over(target, old, mapping);
		folio_get_many(target, !!lock);
		atomic_sub(&old->refcount, !!lock);
	}
	if (lock)
		spin_unlock(lock);
	if (alone && folio_test(old, PG_ksm))
		ksm_folio_moved(target, old);
	return alone;
}

static void finish_move(const struct move *move, const struct migration *migration,
			struct list_head *retry)
{
	struct folio *old = move->old, *target = move->target;
	long pages = folio_nr_pages(old);
	bool moved = move_folio(target, old);
	struct folio *survivor = moved ? target : old;

	mlock_migration_end(survivor, move->carries_mlock);
	if (moved) {
		trace_folio(TRACE_MIGRATE, old, migration->cause, folio_pfn(target));
		count_events(PGMIGRATE_SUCCESS, pages);
		count_events(THP_MIGRATION_SUCCESS, pages > 1);
		if (pages > 1)
			deferred_split_cancel(old);
		/* The charge has moved too. List it first, so that its lockers can be counted. */
		old->lruvec = NULL;
		folio_get(target);
		folio_putback_lru(target);
	}
	/* Its last locked mapping may have been zapped while it was a migration entry. */
	if (!move->was_mapped || !remove_migration_entries(survivor, folio_pfn(old), pages))
		mlock_clear(survivor);
	if (moved && pages > 1)
		deferred_split_folio(target);
	if (move->anon_vma)
		anon_vma_put(move->anon_vma);
	folio_unlock_put(target);
	folio_unlock(old);
	if (moved)
		folio_put(old);
	else
		list_add_tail(&old->link, retry);
}

/* Lock @folio and see that no write is under way. With other folios locked, it must not wait. */
static bool lock_for_move(struct folio *folio, bool may_wait)
{
	if (may_wait) {
		folio_lock(folio);
		folio_wait(folio, PG_writeback);
	} else if (!folio_trylock(folio)) {
		return false;
	} else if (folio_test(folio, PG_writeback)) {
		folio_unlock(folio);
		return false;
	}
	return true;
}

/* Find the locked @folio a target. If it is huge and there is none, its pages go one by one. */
static struct folio *find_target(struct folio *folio, struct list_head *folios,
				 struct migration *migration)
{
	struct folio *target = migration->get_target(migration, folio);

	if (!target && folio_is_huge(folio)) {
		count_event(THP_MIGRATION_FAIL);
		if (split_folio(folio, folios))
			return NULL;
		count_event(THP_MIGRATION_SPLIT);
		target = migration->get_target(migration, folio);
	}
	return target;
}

static void begin_move(struct move *move, struct deferred_flush *flush)
{
	struct folio *old = move->old;
	bool has_anon_vma = folio_is_anon(old) && !folio_test(old, PG_ksm);

	folio_set(move->target, PG_locked);
	move->anon_vma = has_anon_vma ? folio_get_anon_vma(old) : NULL;
	move->was_mapped = has_anon_vma ? !!move->anon_vma : folio_mapped(old);
	if (move->was_mapped)
		try_to_migrate(old, false, flush);
	/* Only now: while it was mapped, mlock() could still have set the flag. */
	move->carries_mlock = mlock_migration_begin(old);
}

/* Allocating may reclaim, and so sleep on a disk. No entry is taken away until that is over. */
static void migrate_batch(struct list_head *folios, struct list_head *retry,
			  struct migration *migration, bool may_wait)
{
	struct deferred_flush flush = { 0 };
	struct move moves[MIGRATE_BATCH];
	unsigned int count = 0;
	struct folio *folio;

	while (count < (may_wait ? 1 : MIGRATE_BATCH) &&
	       (folio = list_first(folios, struct folio, link))) {
		struct folio *target;

		list_del(&folio->link);
		if (READ_ONCE(folio->refcount) == 1) {
			folio_putback_lru(folio);
		} else if (!lock_for_move(folio, may_wait)) {
			list_add_tail(&folio->link, retry);
		} else if (!(target = find_target(folio, folios, migration))) {
			folio_unlock(folio);
			list_add_tail(&folio->link, retry);
		} else {
			moves[count++] = (struct move){ .old = folio, .target = target };
		}
	}
	for (unsigned int i = 0; i < count; i++)
		begin_move(&moves[i], &flush);
	flush_deferred(&flush);
	for (unsigned int i = 0; i < count; i++)
		finish_move(&moves[i], migration, retry);
}

unsigned long migrate_pages(struct list_head *folios, struct migration *migration)
{
	unsigned long failed = 0;

	for (int pass = 0; pass < MIGRATE_PASSES && !list_empty(folios); pass++) {
		LIST_HEAD(retry);

		/* A batch's reference is the usual obstacle. */
		lru_drain_all();
		while (!list_empty(folios)) {
			migrate_batch(folios, &retry, migration, pass && migration->may_wait);
			cond_resched();
		}
		list_splice_tail(&retry, folios);
	}
	list_for_each(struct folio, folio, folios, link) {
		count_events(PGMIGRATE_FAIL, folio_nr_pages(folio));
		failed++;
	}
	putback_lru_list(folios);
	lru_drain();
	return failed;
}
