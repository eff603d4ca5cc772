#include "mm/swap_cache.h"

#include "kernel/lib/errno.h"
#include "mm/folio_io.h"
#include "mm/inject.h"
#include "mm/memcontrol.h"
#include "mm/trace.h"
#include "mm/workingset.h"

static bool has_orphans;

static void insert_locked(struct folio *folio, unsigned long slot, u32 flags)
{
	slot_info(slot)->cached = folio;
	folio->swap_slot = slot;
	atomic_or(&folio->flags, BIT(PG_swapcache) | flags);
	folio_get(folio);
	folio_stat_add(folio, NR_SWAPCACHED, 1);
}

bool add_to_swap(struct folio *folio)
{
	unsigned long slot;

	assert_folio_locked(folio);
	spin_lock(&swap_lock);
	slot = slot_alloc(folio_memcg(folio));
	if (slot)
		insert_locked(folio, slot, BIT(PG_dirty) | BIT(PG_uptodate));
	spin_unlock(&swap_lock);
	return slot;
}

void swap_cache_remove_locked(struct folio *folio, void *shadow)
{
	struct swap_slot *info = slot_info(folio->swap_slot);

	assert_locked(&swap_lock);
	assert_folio_locked(folio);
	info->cached = shadow;
	if (!info->count)
		slot_free(folio->swap_slot);
	folio_clear(folio, PG_swapcache);
	folio->swap_slot = 0;
	folio_stat_add(folio, NR_SWAPCACHED, -1);
}

bool folio_free_swap(struct folio *folio)
{
	bool unused;

	if ((READ_ONCE(folio->flags) & (BIT(PG_swapcache) | BIT(PG_writeback))) !=
	    BIT(PG_swapcache))
		return false;
	spin_lock(&swap_lock);
	unused = !swap_count(folio->swap_slot);
	if (unused) {
		folio_set(folio, PG_dirty);
		swap_cache_remove_locked(folio, NULL);
	}
	spin_unlock(&swap_lock);
	if (unused)
		folio_put(folio);
	return unused;
}

void folio_try_free_swap(struct folio *folio)
{
	if (!folio_test(folio, PG_swapcache) || folio_mapped(folio))
		return;
	if (!folio_trylock(folio)) {
		WRITE_ONCE(has_orphans, true);
		return;
	}
	if (!folio_free_swap(folio) && folio_test(folio, PG_writeback))
		WRITE_ONCE(has_orphans, true);
	folio_unlock(folio);
}

struct folio *swap_cache_find(unsigned long slot)
{
	struct folio *folio;

	spin_lock(&swap_lock);
	folio = slot_info(slot) ? slot_folio(slot_info(slot)) : NULL;
	if (folio)
		folio_get(folio);
	spin_unlock(&swap_lock);
	return folio;
}

void swap_cache_sweep(struct swap_area *area, bool mapped_too)
{
	unsigned long first = (unsigned long)(area - swap_areas) << SWAP_OFFSET_BITS;

	for (unsigned long offset = 0; offset < READ_ONCE(area->size); offset++) {
		struct folio *folio = swap_cache_find(first + offset);

		if (folio && (mapped_too || !folio_mapped(folio))) {
			folio_lock(folio);
			folio_wait(folio, PG_writeback);
			folio_free_swap(folio);
			folio_unlock(folio);
		}
		if (folio)
			folio_put(folio);
		cond_resched();
	}
}

void swap_cache_drop_orphans(void)
{
	if (!atomic_xchg(&has_orphans, false))
		return;
	for (struct swap_area *area = swap_areas; area < swap_areas + MAX_SWAP_AREAS; area++)
		swap_cache_sweep(area, false);
}

/* Under swap_lock: the slot, if it has a page that is not cached. */
static struct swap_slot *slot_to_read(unsigned long slot)
{
	struct swap_slot *info = slot_info(slot);

	return info && info->count && !slot_folio(info) ? info : NULL;
}

/* The page goes back to the group that paid for it, unless that has been removed. */
static int charge_for_slot(struct folio *folio, unsigned int memcg_id, gfp_t gfp)
{
	struct mem_cgroup *memcg = memcg_find(memcg_id);
	int error = memcg_charge(folio, memcg && memcg->online ? memcg : NULL, gfp);

	memcg_put(memcg);
	return error;
}

/* A new, locked folio in the cache for @slot; NULL if none is needed; or an ERR_PTR. */
static struct folio *prepare_read(unsigned long slot, gfp_t gfp, struct placement where)
{
	struct swap_slot *info;
	struct folio *folio;
	unsigned int memcg_id;
	void *shadow;

	spin_lock(&swap_lock);
	info = slot_to_read(slot);
	memcg_id = info ? info->memcg_id : 0;
	spin_unlock(&swap_lock);
	if (!info)
		return NULL;
	folio = folio_alloc(gfp, 0, where);
	if (!folio || charge_for_slot(folio, memcg_id, gfp)) {
		if (folio)
			folio_put(folio);
		return ERR_PTR(-ENOMEM);
	}
	race_window();

	spin_lock(&swap_lock);
	info = slot_to_read(slot);
	shadow = info ? info->cached : NULL;
	if (info)
		insert_locked(folio, slot, BIT(PG_locked) | BIT(PG_swapbacked));
	spin_unlock(&swap_lock);
	if (!info) {
		folio_put(folio);
		return NULL;
	}
	if (shadow)
		workingset_refault(folio, shadow);
	folio_add_lru(folio);
	return folio;
}

/* @needed, if not NULL, has been prepared for one of the slots. Its reference is dropped. */
static void read_slots(const unsigned long *slots, unsigned int count, struct folio *needed,
		       struct placement where)
{
	struct folio *folios[SWAP_READ_MAX];
	unsigned int fresh = 0;
	bool short_of_memory = false;

	for (unsigned int i = 0; i < count; i++) {
		struct folio *folio = NULL;

		if (needed && needed->swap_slot == slots[i]) {
			trace_folio(TRACE_SWAP_IN, needed, "fault", slots[i]);
			folios[fresh++] = needed;
			needed = NULL;
		} else if (!short_of_memory) {
			folio = prepare_read(slots[i], GFP_USER | GFP_NORETRY, where);
			short_of_memory = IS_ERR(folio);
		}
		if (folio && !short_of_memory) {
			trace_folio(TRACE_SWAP_IN, folio, "read-ahead", slots[i]);
			folio_set(folio, PG_readahead);
			count_event(SWAP_RA);
			folios[fresh++] = folio;
		}
	}
	swap_transfer(BLOCK_READ, folios, fresh);
	folios_put(folios, fresh);
}

struct folio *swap_cache_read(const unsigned long *slots, unsigned int count, unsigned int wanted,
			      struct placement where)
{
	struct folio *folio = prepare_read(slots[wanted], GFP_USER, where);

	if (!folio || IS_ERR(folio))
		return folio ? folio : swap_cache_find(slots[wanted]);
	folio_get(folio);
	read_slots(slots, count, folio, where);
	return folio;
}

void swap_cache_prefetch(const unsigned long *slots, unsigned int count, struct placement where)
{
	read_slots(slots, count, NULL, where);
}

int swap_cache_lock(struct folio *folio, unsigned long slot)
{
	folio_lock(folio);
	if (!folio_test(folio, PG_swapcache) || folio->swap_slot != slot)
		return -EEXIST;
	if (likely(folio_test(folio, PG_uptodate)))
		return 0;
	/* The read has failed. Forget it, so that the next attempt asks the disk again. */
	spin_lock(&swap_lock);
	swap_cache_remove_locked(folio, NULL);
	spin_unlock(&swap_lock);
	folio_put(folio);
	return -EIO;
}
