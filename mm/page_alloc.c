/*
 * The watermarks decide what an allocation costs:
 *
 *	above low	nothing
 *	above min	kswapd is woken, and frees pages until high
 *	below min	the caller reclaims for itself; the pages that are left are for reclaim's
 *			own needs, for callers that cannot sleep, and for those that are dying
 */
#include "mm/page_alloc.h"

#include "kernel/lib/string.h"
#include "mm/compaction.h"
#include "mm/init.h"
#include "mm/inject.h"
#include "mm/oom.h"
#include "mm/vmscan.h"
#include "mm/vmstat.h"

#define REFILL_ORDER 5
#define CPU_LIST_LIMIT (4U << REFILL_ORDER)
#define FRUITLESS_RECLAIMS 4 /* in a row, before the OOM killer is called */
#define FREE_POISON 0x6b

/* How deep an allocation may dig. */
enum depth { TO_LOW, TO_MIN, TO_HALF_OF_MIN, TO_THE_LAST_PAGE };

/* Single frames come and go through these, which spares the zone lock. */
struct cpu_list {
	spinlock_t lock;
	unsigned int count;
	struct list_head frames[2]; /* indexed by "movable"; the warmest first */
} __cacheline_aligned;

static struct cpu_list cpu_lists[MAX_CPUS][MAX_NODES];

long sysctl_min_free_kbytes, sysctl_watermark_scale_factor = 10;

static bool has_room(const struct zone *zone, unsigned int order, enum depth depth)
{
	const unsigned long floors[] = {
		[TO_LOW] = zone->watermark[WMARK_LOW],
		[TO_MIN] = zone->watermark[WMARK_MIN],
		[TO_HALF_OF_MIN] = zone->watermark[WMARK_MIN] / 2,
		[TO_THE_LAST_PAGE] = 0,
	};

	return zone->free_pages >= floors[depth] + BIT(order);
}

static __noinline void refill(struct cpu_list *list, struct zone *zone, bool movable,
			      enum depth depth)
{
	unsigned int order = depth <= TO_MIN ? REFILL_ORDER : 0;

	spin_lock(&zone->lock);
	if (has_room(zone, 0, depth))
		list->count += buddy_alloc_frames(zone, order, movable, &list->frames[movable]);
	spin_unlock(&zone->lock);
}

static __always_inline struct folio *take_frame(unsigned int node, bool movable, enum depth depth)
{
	struct cpu_list *list = &cpu_lists[cpu_id()][node];
	struct folio *frame;

	spin_lock(&list->lock);
	if (unlikely(list_empty(&list->frames[movable])))
		refill(list, &nodes[node].zone, movable, depth);
	frame = list_first(&list->frames[movable], struct folio, link);
	if (likely(frame)) {
		list_del(&frame->link);
		list->count--;
	}
	spin_unlock(&list->lock);
	return frame;
}

static struct folio *take_block(struct zone *zone, unsigned int order, bool movable,
				enum depth depth)
{
	struct folio *block;

	spin_lock(&zone->lock);
	block = has_room(zone, order, depth) ? buddy_alloc(zone, order, movable) : NULL;
	spin_unlock(&zone->lock);
	return block;
}

/* Try the preferred node, and then the others in turn. */
static struct folio *take(gfp_t gfp, unsigned int order, struct placement where, enum depth depth)
{
	for (unsigned int i = 0; i < nr_nodes(); i++) {
		unsigned int node = (where.preferred + i) % nr_nodes();
		struct folio *first;

		if (!(where.allowed & BIT(node)))
			continue;
		first = order ? take_block(&nodes[node].zone, order, gfp & GFP_MOVABLE, depth) :
				take_frame(node, gfp & GFP_MOVABLE, depth);
		if (first)
			return first;
	}
	return NULL;
}

static struct folio *take_after_compaction(gfp_t gfp, unsigned int order, struct placement where)
{
	struct folio *first = NULL;

	count_event(COMPACT_STALL);
	for (unsigned int i = 0; i < nr_nodes() && !first; i++) {
		struct node *node = &nodes[(where.preferred + i) % nr_nodes()];

		if (!(where.allowed & BIT(node->id)))
			continue;
		/* Compaction frees nothing; it needs somewhere to move pages to. */
		while (!node_above(node, WMARK_LOW, 2 * BIT(order)) && !fatal_signal_pending() &&
		       try_to_free_pages(gfp, BIT(node->id)))
			drain_cpu_lists();
		if (compact_for_huge_page(node))
			first = take(gfp, order, where, TO_MIN);
	}
	count_event(first ? COMPACT_SUCCESS : COMPACT_FAIL);
	return first;
}

static struct folio *take_after_reclaim(gfp_t gfp, struct placement where)
{
	unsigned int fruitless = 0;
	struct folio *frame;

	do {
		if (task_is_dying(current) && (frame = take(gfp, 0, where, TO_HALF_OF_MIN)))
			return frame;
		fruitless = try_to_free_pages(gfp, where.allowed) ? 0 : fruitless + 1;
		if ((frame = take(gfp, 0, where, TO_MIN)))
			return frame;
		drain_cpu_lists();
		if ((frame = take(gfp, 0, where, TO_MIN)))
			return frame;
		if (gfp & GFP_NORETRY && fruitless)
			return NULL;
		if (fruitless && wait_for_other_reclaimers())
			fruitless = 0;
	} while (fruitless < FRUITLESS_RECLAIMS || out_of_memory(NULL));
	return NULL;
}

static __noinline struct folio *take_slowly(gfp_t gfp, unsigned int order, struct placement where)
{
	struct folio *first;

	if (gfp & GFP_THISNODE)
		where.allowed = BIT(where.preferred);
	if ((first = take(gfp, order, where, TO_LOW)))
		return first;
	if (order)
		return gfp & GFP_RECLAIM ? take_after_compaction(gfp, order, where) : NULL;

	for_each_node(node)
		if (where.allowed & BIT(node->id))
			wakeup_kswapd(node);
	if ((first = take(gfp, 0, where, TO_MIN)))
		return first;
	if (current->mm_state.reclaiming)
		return take(gfp, 0, where, TO_THE_LAST_PAGE);
	if (!(gfp & GFP_RECLAIM))
		return gfp & GFP_NORETRY ? NULL : take(gfp, 0, where, TO_HALF_OF_MIN);
	return take_after_reclaim(gfp, where);
}

struct folio *alloc_frames(gfp_t gfp, unsigned int order, struct placement where)
{
	struct folio *first = NULL;

	if (gfp & GFP_RECLAIM)
		might_sleep();
	if (allocation_should_fail())
		return NULL;
	if (likely(!order))
		first = take_frame(where.preferred, gfp & GFP_MOVABLE, TO_LOW);
	if (unlikely(!first) && !(first = take_slowly(gfp, order, where)))
		return NULL;
	count_events(PGALLOC_NORMAL, BIT(order));
	if (gfp & GFP_ZERO)
		for (unsigned long i = 0; i < BIT(order); i++)
			clear_page(folio_address(first + i));
	return first;
}

void folio_prepare(struct folio *first, unsigned int order)
{
	first->flags = order ? BIT(PG_head) : 0;
	first->lru = LRU_INACTIVE_ANON;
	first->mapping = NULL;
	first->swap_slot = 0;
	first->lruvec = NULL;
	if (order) {
		for (struct folio *tail = first + 1; tail < first + HUGE_PAGES; tail++) {
			tail->flags = BIT(PG_tail);
			tail->node = first->node;
		}
		list_init(folio_deferred_link(first));
	}
	WRITE_ONCE(first->refcount, 1);
}

struct folio *folio_alloc(gfp_t gfp, unsigned int order, struct placement where)
{
	struct folio *folio = alloc_frames(gfp, order, where);

	if (likely(folio))
		folio_prepare(folio, order);
	return folio;
}

/* Return the coldest frames to the buddy allocator, until @keep are left. */
static void spill(struct cpu_list *list, struct zone *zone, unsigned int keep)
{
	spin_lock(&zone->lock);
	for (; list->count > keep; list->count--) {
		bool movable = !list_empty(&list->frames[true]);
		struct folio *frame = container_of(list->frames[movable].prev, struct folio, link);

		list_del(&frame->link);
		buddy_free(zone, frame, 0);
	}
	spin_unlock(&zone->lock);
}

static inline void scrub(struct folio *frame)
{
	debug_assert(!frame->refcount && !frame->mapcount && frame->lru_state == LRU_OFF);
	frame->flags = 0;
	if (DEBUG)
		memset(folio_address(frame), FREE_POISON, PAGE_SIZE);
}

/* More than a CPU's list would keep. They are often neighbours, and then go back as blocks. */
static void free_in_runs(struct folio **next, struct folio **end)
{
	while (next < end) {
		unsigned int node = (*next)->node;
		struct zone *zone = &nodes[node].zone;

		spin_lock(&zone->lock);
		while (next < end && (*next)->node == node) {
			struct folio *first = *next, *after = first;

			for (; next < end && *next == after && after->node == node; next++)
				scrub(after++);
			buddy_free_run(zone, node, folio_pfn(first), folio_pfn(after));
		}
		spin_unlock(&zone->lock);
	}
}

void free_frame_array(struct folio **frames, unsigned int count)
{
	count_events(PGFREE, count);
	if (count > CPU_LIST_LIMIT / 4) {
		free_in_runs(frames, frames + count);
		return;
	}
	for (struct folio **next = frames, **end = frames + count; next < end;) {
		unsigned int node = (*next)->node;
		struct cpu_list *list = &cpu_lists[cpu_id()][node];

		spin_lock(&list->lock);
		for (; next < end && (*next)->node == node; next++, list->count++) {
			scrub(*next);
			list_add(&(*next)->link, &list->frames[pfn_is_movable(folio_pfn(*next))]);
		}
		/* While memory is short, what reclaim frees must be there for every CPU. */
		if (!node_above(&nodes[node], WMARK_HIGH, 0))
			spill(list, &nodes[node].zone, BIT(REFILL_ORDER));
		else if (list->count > CPU_LIST_LIMIT)
			spill(list, &nodes[node].zone, CPU_LIST_LIMIT / 2);
		spin_unlock(&list->lock);
	}
}

void free_frames(struct folio *first, unsigned int order)
{
	struct zone *zone = &nodes[first->node].zone;

	if (!order) {
		free_frame_array(&first, 1);
		return;
	}
	count_events(PGFREE, BIT(order));
	for (struct folio *frame = first; frame < first + BIT(order); frame++)
		scrub(frame);
	spin_lock(&zone->lock);
	buddy_free(zone, first, order);
	spin_unlock(&zone->lock);
}

void *page_alloc(gfp_t gfp)
{
	struct folio *frame = alloc_frames(gfp, 0, placement_on(local_node_id()));

	return frame ? folio_address(frame) : NULL;
}

void page_free(void *page)
{
	free_frames(virt_to_frame(page), 0);
}

void drain_cpu_lists(void)
{
	for_each_cpu(cpu) {
		for_each_node(node) {
			struct cpu_list *list = &cpu_lists[cpu][node->id];

			spin_lock(&list->lock);
			spill(list, &node->zone, 0);
			spin_unlock(&list->lock);
		}
	}
}

unsigned long cpu_list_pages(const struct node *node, unsigned int cpu)
{
	return READ_ONCE(cpu_lists[cpu][node->id].count);
}

unsigned long total_free_pages(void)
{
	unsigned long pages = 0;

	for_each_node(node)
		pages += READ_ONCE(node->zone.free_pages);
	return pages;
}

void watermarks_update(void)
{
	unsigned long total = total_ram_pages();
	/* A reserve of most of memory would leave nothing to undo the setting with. */
	unsigned long reserve = min(sysctl_min_free_kbytes / (PAGE_SIZE / KiB), total / 2);

	for_each_node(node) {
		struct zone *zone = &node->zone;
		unsigned long share = reserve * zone->managed_pages / total;
		unsigned long step = zone->managed_pages * sysctl_watermark_scale_factor / 10000;

		step = max(step, share / 4);
		zone->watermark[WMARK_MIN] = share;
		zone->watermark[WMARK_LOW] = share + step;
		zone->watermark[WMARK_HIGH] = share + 2 * step;
	}
}

void page_alloc_init(void)
{
	long square = 16 * total_ram_pages() * (PAGE_SIZE / KiB), root = 128;

	while ((root + 1) * (root + 1) <= square)
		root++;
	sysctl_min_free_kbytes = root;
	watermarks_update();

	for (unsigned int cpu = 0; cpu < MAX_CPUS; cpu++) {
		for_each_node(node) {
			struct cpu_list *list = &cpu_lists[cpu][node->id];

			spin_lock_init(&list->lock, RANK_PCP);
			list_init(&list->frames[false]);
			list_init(&list->frames[true]);
		}
	}
}
