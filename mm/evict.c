/*
 * Evicting isolated folios. A batch goes through these steps together:
 *
 *	1. lock each, see that it is unused, give it a swap slot if it needs one, and unmap it
 *	2. flush the TLBs, once
 *	3. free the clean ones, and start writing the dirty ones
 *
 * Those that are being written wait in the run's laundry while it goes on scanning.
 */
#include "mm/evict.h"

#include "kernel/task.h"
#include "mm/folio_io.h"
#include "mm/inject.h"
#include "mm/rmap.h"
#include "mm/shmem.h"
#include "mm/swap_cache.h"
#include "mm/trace.h"
#include "mm/workingset.h"
#include "mm/writeback.h"

#define LONGEST_WAIT_NS NSEC_PER_SEC

enum verdict { EVICT, KEEP, ACTIVATE };

struct batch {
	unsigned int count;
	struct folio *folios[RECLAIM_BATCH];
};

/* Over all runs. */
static unsigned long total_laundry, total_reclaimed;
static struct wait_queue laundry_finished = WAIT_QUEUE_INIT(laundry_finished);

/*
 * Every mapped page starts out with its accessed bit set by the fault, so one reference proves
 * nothing. It earns another lap of the inactive list; a second earns the active list.
 */
static enum verdict folio_check_references(struct folio *folio, struct scan_control *sc)
{
	struct references references = folio_referenced(folio);
	bool second_time;

	if (references.locked)
		return ACTIVATE;
	if (!references.count) {
		if (folio_test(folio, PG_referenced))
			folio_clear(folio, PG_referenced);
		return EVICT;
	}
	sc->nr_rotated += folio_nr_pages(folio);
	second_time = folio_test_set(folio, PG_referenced);
	if (second_time || references.count > 1 ||
	    (references.executable && folio_is_file_lru(folio)))
		return ACTIVATE;
	return KEEP;
}

static bool needs_swap_slot(const struct folio *folio)
{
	return (READ_ONCE(folio->flags) & (BIT(PG_swapbacked) | BIT(PG_swapcache))) ==
	       BIT(PG_swapbacked);
}

/* Step 1. The other pages of a huge folio join @folios. */
static enum verdict unmap_folio(struct folio *folio, struct list_head *folios,
				struct scan_control *sc, struct deferred_flush *flush)
{
	enum verdict verdict;

	/* Putting it back culls it, if there is an unevictable list. */
	if (!folio_evictable(folio))
		return ACTIVATE;
	if (!sc->forced && (verdict = folio_check_references(folio, sc)) != EVICT)
		return verdict;
	if (folio_is_huge(folio)) {
		if (split_folio(folio, folios))
			return ACTIVATE;
		count_events(THP_SWPOUT_FALLBACK, !folio_is_lazyfree(folio));
	}
	if (folio_is_anon(folio) && needs_swap_slot(folio) && folio_mapped(folio) &&
	    !add_to_swap(folio))
		return ACTIVATE;
	if (folio_mapped(folio) && !try_to_unmap(folio, flush)) {
		folio_free_swap(folio);
		return ACTIVATE;
	}
	if (folio_mapping(folio) && needs_swap_slot(folio) && !shmem_move_to_swap(folio))
		return ACTIVATE;
	return EVICT;
}

/* Nobody has it but its cache and the caller, and the disk has its contents. Test in that order. */
static bool is_idle_and_clean(const struct folio *folio)
{
	return READ_ONCE(folio->refcount) == 2 &&
	       !(READ_ONCE(folio->flags) & (BIT(PG_dirty) | BIT(PG_writeback)));
}

/* Take a locked folio out of its cache. If that succeeds, the caller's is the last reference. */
static bool remove_mapping(struct folio *folio)
{
	struct address_space *mapping = folio_mapping(folio);
	spinlock_t *lock = mapping ? &mapping->lock : &swap_lock;
	bool idle;

	if (!mapping && !folio_test(folio, PG_swapcache)) {
		idle = READ_ONCE(folio->refcount) == 1;
		if (idle && folio_is_lazyfree(folio)) {
			folio_count_events(folio, PGLAZYFREED, 1);
			trace_folio(TRACE_EVICT, folio, "lazy-free", 0);
		}
		return idle;
	}
	race_window();
	spin_lock(lock);
	idle = (!mapping || mapping->kind == MAPPING_DISK) && is_idle_and_clean(folio);
	if (idle && mapping)
		filemap_remove_locked(mapping, folio, workingset_eviction(folio));
	else if (idle)
		swap_cache_remove_locked(folio, workingset_eviction(folio));
	spin_unlock(lock);
	if (idle) {
		trace_folio(TRACE_EVICT, folio, mapping ? "its file has it" : "swap has it", 0);
		folio_put(folio);
	}
	return idle;
}

static void free_batch(struct batch *dead, struct scan_control *sc)
{
	for (unsigned int i = 0; i < dead->count && !sc->forced; i++) {
		struct folio *folio = dead->folios[i];
		enum vm_event by_whom = sc->by_kswapd ? PGSTEAL_KSWAPD : PGSTEAL_DIRECT;

		count_events(by_whom, !sc->cgroup_reclaim);
		memcg_count_events(folio_memcg(folio), by_whom, 1);
		count_event(lru_is_file(folio->lru) ? PGSTEAL_FILE : PGSTEAL_ANON);
	}
	sc->nr_reclaimed += dead->count;
	atomic_add(&total_reclaimed, dead->count);
	folios_put(dead->folios, dead->count);
	dead->count = 0;
}

/* Unlock a folio that needs no writing, and add it to @dead or to @kept. */
static void try_to_free(struct folio *folio, struct batch *dead, struct list_head *kept)
{
	if (!folio_is_huge(folio) && remove_mapping(folio))
		dead->folios[dead->count++] = folio;
	else
		list_add_tail(&folio->link, kept);
	folio_unlock(folio);
}

static void add_to_laundry(struct folio *folio, struct scan_control *sc)
{
	list_add_tail(&folio->link, &sc->laundry);
	sc->nr_laundry++;
	atomic_inc(&total_laundry);
}

/* No folio is locked by now: the filesystem may need any of them to find the blocks. */
static void write_file_folios(struct list_head *dirty, struct scan_control *sc)
{
	list_for_each_safe(struct folio, folio, dirty, link) {
		if (folio_test(folio, PG_dirty) && folio_trylock(folio)) {
			if (folio_mapping(folio))
				node_stat_add(folio->node, NR_VMSCAN_WRITE,
					      folio_start_writeback(folio));
			else
				folio_unlock(folio);
		}
		add_to_laundry(folio, sc);
	}
}

static void begin_swap_out(struct folio *folio, const struct scan_control *sc)
{
	const char *reclaimer = sc->by_kswapd ? "kswapd" : "direct reclaim";

	folio_clear(folio, PG_dirty);
	folio_set_writeback(folio);
	node_stat_add(folio->node, NR_VMSCAN_WRITE, 1);
	trace_folio(TRACE_SWAP_OUT, folio, sc->forced ? "MADV_PAGEOUT" : reclaimer,
		    folio->swap_slot);
}

/* Step 3. */
static void dispose(struct batch *unmapped, struct list_head *kept, struct scan_control *sc)
{
	struct batch dead;
	unsigned int to_swap = 0;
	LIST_HEAD(dirty_files);

	dead.count = 0;
	for (unsigned int i = 0; i < unmapped->count; i++) {
		struct folio *folio = unmapped->folios[i];
		bool swaps = folio_test(folio, PG_swapcache);

		/* With no entry left that holds its slot, nobody will ever want it. */
		if (swaps && !swap_count(folio->swap_slot) && folio_free_swap(folio))
			swaps = false;
		if (!(READ_ONCE(folio->flags) & (BIT(PG_dirty) | BIT(PG_writeback))) ||
		    (!swaps && !folio_mapping(folio))) {
			try_to_free(folio, &dead, kept);
			continue;
		}
		if (swaps && !folio_test(folio, PG_writeback)) {
			begin_swap_out(folio, sc);
			unmapped->folios[to_swap++] = folio;
		}
		if (swaps)
			add_to_laundry(folio, sc);
		else
			list_add_tail(&folio->link, sc->gfp & GFP_FS ? &dirty_files : kept);
		folio_unlock(folio);
	}
	swap_transfer(BLOCK_WRITE, unmapped->folios, to_swap);
	free_batch(&dead, sc);
	write_file_folios(&dirty_files, sc);
}

static void activate(struct folio *folio)
{
	folio->lru = folio_lru_for(folio, true);
	if (!folio_evictable(folio))
		return;
	workingset_activation(folio);
	folio_count_events(folio, PGACTIVATE, folio_nr_pages(folio));
	trace_folio(TRACE_ACTIVATE, folio, "reclaim found it in use, or could not evict it", 0);
}

void shrink_folio_list(struct list_head *folios, struct scan_control *sc)
{
	LIST_HEAD(kept);

	while (!list_empty(folios)) {
		struct deferred_flush flush = { 0 };
		struct batch unmapped;
		struct folio *folio;

		unmapped.count = 0;
		while (unmapped.count < RECLAIM_BATCH &&
		       (folio = list_first(folios, struct folio, link))) {
			bool locked = folio_trylock(folio);
			enum verdict verdict;

			list_del(&folio->link);
			verdict = locked ? unmap_folio(folio, folios, sc, &flush) : KEEP;
			if (verdict == EVICT) {
				unmapped.folios[unmapped.count++] = folio;
				continue;
			}
			if (verdict == ACTIVATE)
				activate(folio);
			if (locked)
				folio_unlock(folio);
			list_add_tail(&folio->link, &kept);
		}
		flush_deferred(&flush);
		dispose(&unmapped, &kept, sc);
	}
	putback_lru_list(&kept);
}

void finish_laundry(struct scan_control *sc, unsigned long keep)
{
	unsigned long before = sc->nr_laundry;
	struct folio *folio;
	struct batch dead;
	LIST_HEAD(kept);

	dead.count = 0;
	while ((folio = list_first(&sc->laundry, struct folio, link))) {
		if (folio_test(folio, PG_writeback)) {
			if (sc->nr_laundry <= keep)
				break;
			free_batch(&dead, sc);
			folio_wait(folio, PG_writeback);
		}
		list_del(&folio->link);
		sc->nr_laundry--;
		if (folio_trylock(folio))
			try_to_free(folio, &dead, &kept);
		else
			list_add_tail(&folio->link, &kept);
		if (dead.count == RECLAIM_BATCH)
			free_batch(&dead, sc);
	}
	if (before == sc->nr_laundry)
		return;
	free_batch(&dead, sc);
	putback_lru_list(&kept);
	atomic_sub(&total_laundry, before - sc->nr_laundry);
	wake_up(&laundry_finished);
}

void reclaim_folio_list(struct list_head *isolated)
{
	struct scan_control sc;

	scan_control_init(&sc, GFP_KERNEL);
	sc.forced = true;
	current->mm_state.reclaiming = true;
	shrink_folio_list(isolated, &sc);
	finish_laundry(&sc, 0);
	current->mm_state.reclaiming = false;
}

bool wait_for_other_reclaimers(void)
{
	unsigned long before = READ_ONCE(total_reclaimed);

	/* Another CPU may be half-way through the very pages that we found missing. */
	if (!READ_ONCE(total_laundry))
		sleep_ns(NSEC_PER_MSEC);
	wait_event_timeout(&laundry_finished,
			   !READ_ONCE(total_laundry) || READ_ONCE(total_reclaimed) != before,
			   LONGEST_WAIT_NS);
	return READ_ONCE(total_reclaimed) != before;
}
