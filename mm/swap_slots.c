/*
 * Handing out swap slots. They go in order through clusters that were wholly free, so that pages
 * which are evicted together are written together, and can be read back together.
 */
#include "mm/memcontrol.h"
#include "mm/swap_cache.h"

spinlock_t swap_lock = SPINLOCK_INIT(RANK_SWAP);
struct swap_area swap_areas[MAX_SWAP_AREAS];
unsigned long total_swap_pages, free_swap_pages;

/* The open area with room that has the highest priority. */
static struct swap_area *best_area(void)
{
	static struct swap_area *best = swap_areas;

	/* The choice is made anew for each cluster. */
	if (best->open && best->summary.used < best->summary.pages && best->cursor % SWAP_CLUSTER)
		return best;
	for (struct swap_area *area = swap_areas; area < swap_areas + MAX_SWAP_AREAS; area++)
		if (area->open && area->summary.used < area->summary.pages &&
		    (!best->open || best->summary.used == best->summary.pages ||
		     area->summary.priority > best->summary.priority))
			best = area;
	return best;
}

/* The next empty cluster from the cursor on, or if there is none the next that is not full. */
static unsigned long next_cluster(const struct swap_area *area)
{
	unsigned long clusters = div_round_up(area->size, SWAP_CLUSTER),
		      cluster = area->cursor / SWAP_CLUSTER;
	unsigned int most_used = area->empty_clusters ? 0 : SWAP_CLUSTER - 1;

	while (area->cluster_used[cluster % clusters] > most_used)
		cluster++;
	return cluster % clusters;
}

static unsigned long take_offset(struct swap_area *area)
{
	unsigned long offset;

	do {
		if (area->cursor % SWAP_CLUSTER == 0)
			area->cursor = next_cluster(area) * SWAP_CLUSTER;
		offset = area->cursor++;
	} while (offset >= area->size || area->slots[offset].used);
	slot_mark_used(area, offset);
	return offset;
}

void slot_mark_used(struct swap_area *area, unsigned long offset)
{
	if (offset < area->size)
		area->slots[offset].used = true;
	area->empty_clusters -= !area->cluster_used[offset / SWAP_CLUSTER]++;
}

unsigned long slot_alloc(struct mem_cgroup *memcg)
{
	struct swap_area *area;
	unsigned long offset;

	assert_locked(&swap_lock);
	if (!free_swap_pages || !memcg_charge_swap(memcg))
		return 0;
	area = best_area();
	offset = take_offset(area);
	area->slots[offset].memcg_id = memcg->id;
	area->summary.used++;
	free_swap_pages--;
	return (unsigned long)(area - swap_areas) << SWAP_OFFSET_BITS | offset;
}

void slot_free(unsigned long slot)
{
	struct swap_area *area = slot_area(slot);
	struct swap_slot *info = slot_info(slot);

	assert_locked(&swap_lock);
	debug_assert(info->used && !info->count);
	memcg_uncharge_swap(info->memcg_id);
	*info = (struct swap_slot){ 0 };
	area->empty_clusters += !--area->cluster_used[slot_offset(slot) / SWAP_CLUSTER];
	area->summary.used--;
	free_swap_pages += area->open;
}

void swap_dup(unsigned long slot)
{
	spin_lock(&swap_lock);
	slot_info(slot)->count++;
	spin_unlock(&swap_lock);
}

void swap_put(unsigned long slot)
{
	struct folio *folio = NULL;

	spin_lock(&swap_lock);
	if (!--slot_info(slot)->count) {
		folio = slot_folio(slot_info(slot));
		if (folio)
			folio_get(folio);
		else
			slot_free(slot);
	}
	spin_unlock(&swap_lock);
	if (folio) {
		folio_try_free_swap(folio);
		folio_put(folio);
	}
}

unsigned int swap_put_cached(unsigned long slot)
{
	unsigned int left;

	spin_lock(&swap_lock);
	left = --slot_info(slot)->count;
	spin_unlock(&swap_lock);
	return left;
}

unsigned int swap_count(unsigned long slot)
{
	return READ_ONCE(slot_info(slot)->count);
}
