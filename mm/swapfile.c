/* swapon and swapoff. */
#include "mm/swapfile.h"

#include "kernel/block.h"
#include "kernel/lib/string.h"
#include "kernel/lib/swap_header.h"
#include "kernel/log.h"
#include "kernel/mutex.h"
#include "kernel/task.h"
#include "mm/fault.h"
#include "mm/memcontrol.h"
#include "mm/pagewalk.h"
#include "mm/shmem.h"
#include "mm/slab.h"
#include "mm/swap_cache.h"

/* Keeps swapon and swapoff apart. */
static struct mutex swapon_lock = MUTEX_INIT(swapon_lock, RANK_UNORDERED);

static struct swap_area *area_on(const struct block_device *disk)
{
	for (struct swap_area *area = swap_areas; area < swap_areas + MAX_SWAP_AREAS; area++)
		if (area->disk == disk)
			return area;
	return NULL;
}

static int lowest_priority(void)
{
	int lowest = SWAP_DEFAULT_PRIORITY;

	for (struct swap_area *area = swap_areas; area < swap_areas + MAX_SWAP_AREAS; area++)
		if (area->disk)
			lowest = min(lowest, area->summary.priority);
	return lowest;
}

static void set_open(struct swap_area *area, bool open)
{
	long sign = open ? 1 : -1;

	spin_lock(&swap_lock);
	area->open = open;
	total_swap_pages += sign * area->summary.pages;
	free_swap_pages += sign * (area->summary.pages - area->summary.used);
	spin_unlock(&swap_lock);
}

/* The header, the bad pages and the rest of the last cluster count as used for good. */
static int build_area(struct swap_area *area, const struct swap_header *header)
{
	unsigned long clusters;

	area->size = min(header->last_page + 1UL, BIT(SWAP_OFFSET_BITS));
	clusters = area->empty_clusters = div_round_up(area->size, SWAP_CLUSTER);
	area->slots = kzalloc(area->size * sizeof(*area->slots), GFP_KERNEL);
	area->cluster_used = kzalloc(clusters, GFP_KERNEL);
	if (!area->slots || !area->cluster_used)
		return -ENOMEM;
	slot_mark_used(area, 0);
	area->summary.pages = area->size - 1;
	for (unsigned int i = 0; i < header->nr_bad_pages; i++) {
		if (header->bad_pages[i] < area->size && !area->slots[header->bad_pages[i]].used) {
			slot_mark_used(area, header->bad_pages[i]);
			area->summary.pages--;
		}
	}
	for (unsigned long offset = area->size; offset < clusters * SWAP_CLUSTER; offset++)
		slot_mark_used(area, offset);
	return area->summary.pages ? 0 : -EINVAL;
}

static int read_area(struct swap_area *area)
{
	unsigned long disk_pages = area->disk->sectors / (PAGE_SIZE / SECTOR_SIZE);
	struct swap_header *header = page_alloc(GFP_KERNEL | GFP_ZERO);
	const char *fault;
	int error = 0;

	if (!header)
		return -ENOMEM;
	if (disk_pages)
		error = block_rw_sync(area->disk, BLOCK_READ, 0, header, PAGE_SIZE);
	if (!error && (fault = swap_header_fault(header, disk_pages))) {
		log_warn("swapon: %s: %s\n", area->disk->name, fault);
		error = -EINVAL;
	}
	if (!error)
		error = build_area(area, header);
	page_free(header);
	return error;
}

static void discard_area(struct swap_area *area)
{
	kfree(area->slots);
	kfree(area->cluster_used);
	block_release(area->disk);
}

int swap_on(struct block_device *disk, const char *name, int priority)
{
	struct swap_area fresh = { .disk = disk }, *area;
	int error = disk->read_only ? -EROFS : block_claim(disk, swap_areas);

	if (error)
		return error;
	mutex_lock(&swapon_lock);
	area = area_on(NULL);
	error = area ? read_area(&fresh) : -EPERM;
	if (error) {
		discard_area(&fresh);
	} else {
		strlcpy(fresh.summary.name, name, SWAP_NAME_SIZE);
		fresh.summary.priority = priority >= 0 ? priority : lowest_priority() - 1;
		spin_lock(&swap_lock);
		*area = fresh;
		spin_unlock(&swap_lock);
		set_open(area, true);
		log_info("swapon: %s, %lu KiB\n", disk->name,
			 fresh.summary.pages * PAGE_SIZE / KiB);
	}
	mutex_unlock(&swapon_lock);
	return error;
}

/* Give up in good time, rather than have the OOM killer make the room. */
int swapoff_may_go_on(void)
{
	unsigned long spare = 2 * SWAP_READ_MAX;

	if (signal_pending())
		return -EINTR;
	for_each_node(node)
		spare += node->zone.watermark[WMARK_HIGH];
	if (total_free_pages() + free_swap_pages <= spare && available_pages() <= SWAP_READ_MAX)
		return -ENOMEM;
	return 0;
}

struct unuse {
	const struct swap_area *area;
	bool found;
};

static int find_entry_in_area(struct page_walk *walk, pte_t *slot, unsigned long address,
			      unsigned long end)
{
	struct unuse *unuse = walk->private;

	for_each_entry(walk, slot, address, end) {
		if (pte_is_swap(pte_get(slot)) &&
		    slot_area(pte_swap_slot(pte_get(slot))) == unuse->area) {
			unuse->found = true;
			walk->resume = address;
			return WALK_PAUSE;
		}
	}
	return 0;
}

static int bring_back(struct page_walk *walk)
{
	struct unuse *unuse = walk->private;
	int error;

	if (!unuse->found)
		return 0;
	unuse->found = false;
	error = swapoff_may_go_on();
	return error ? error : handle_mm_fault(walk->vma, walk->resume, false);
}

/* Nothing leads from a slot to its entries, so all page tables are searched. */
static int unuse_all_mms(const struct swap_area *area)
{
	struct unuse unuse = { .area = area };
	struct page_walk walk = { .visit = find_entry_in_area,
				  .between = bring_back,
				  .private = &unuse };
	int error = 0;

	for_each_mm(mm) {
		down_read(&mm->mmap_lock);
		for_each_vma(vma, mm)
			if (!error && vma->anon_vma && mm_counter(mm, MM_SWAPENTS))
				error = walk_page_range(&walk, vma, vma->start, vma->end);
		up_read(&mm->mmap_lock);
	}
	return error;
}

/* fork() can copy an entry to where the search has already been: hence the rounds. */
static int empty_area(struct swap_area *area)
{
	while (READ_ONCE(area->summary.used)) {
		int error = signal_pending() ? -EINTR : shmem_unuse(area);

		if (error || (error = unuse_all_mms(area)))
			return error;
		swap_cache_sweep(area, true);
	}
	return 0;
}

int swap_off(struct block_device *disk)
{
	struct swap_area *area, old;
	int error = -EINVAL;

	mutex_lock(&swapon_lock);
	area = area_on(disk);
	if (area) {
		set_open(area, false);
		error = empty_area(area);
		if (error)
			set_open(area, true);
	}
	if (!error) {
		spin_lock(&swap_lock);
		old = *area;
		*area = (struct swap_area){ 0 };
		spin_unlock(&swap_lock);
		discard_area(&old);
	}
	mutex_unlock(&swapon_lock);
	return error;
}

bool swap_summarize(unsigned int number, struct swap_summary *summary)
{
	bool exists;

	spin_lock(&swap_lock);
	exists = swap_areas[number].disk;
	*summary = swap_areas[number].summary;
	spin_unlock(&swap_lock);
	return exists;
}
