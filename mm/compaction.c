/*
 * Two scanners start at the ends of a zone and move towards each other. The lower one finds pages
 * to move, the upper one free frames to move them to. Free memory so collects at the bottom.
 */
#include "mm/compaction.h"

#include "kernel/mutex.h"
#include "kernel/task.h"
#include "mm/migrate.h"
#include "mm/page_alloc.h"

#define MOST_SKIPS_SHIFT 6

long sysctl_compact_unevictable_allowed = 1;

/* Direct compaction carries on where it last stopped. */
static struct scanners {
	struct migration migration;
	struct node *node;
	unsigned long migrate_block; /* the first frames of the pageblocks that they are at */
	unsigned long free_block;
	unsigned long free_pfn;
	unsigned int failures, skips_left;
} scanners[MAX_NODES];

static struct mutex compaction_lock = MUTEX_INIT(compaction_lock, RANK_UNORDERED);

static bool block_exists(unsigned long first)
{
	return pfn_valid(first) || pfn_valid(first + HUGE_PAGES - 1);
}

static bool have_met(const struct scanners *scan)
{
	return scan->migrate_block >= scan->free_block;
}

/* The next free frame in the free scanner's pageblock, unless that is a free huge page already. */
static struct folio *take_free_frame(struct scanners *scan)
{
	struct zone *zone = &scan->node->zone;
	struct folio *found = NULL;
	unsigned long first = scan->free_pfn;

	spin_lock(&zone->lock);
	for (; !found && scan->free_pfn < scan->free_block + HUGE_PAGES; scan->free_pfn++) {
		struct folio *frame = pfn_frame(scan->free_pfn);

		if (!folio_test(frame, PG_buddy) || frame->node != scan->node->id)
			continue;
		if (frame->buddy.order == MAX_ORDER ||
		    zone->free_pages <= zone->watermark[WMARK_MIN])
			break;
		buddy_take_first(zone, found = frame);
	}
	spin_unlock(&zone->lock);
	count_events(COMPACT_FREE_SCANNED, scan->free_pfn - first);
	return found;
}

static struct folio *get_free_frame(struct migration *migration, const struct folio *folio)
{
	struct scanners *scan = container_of(migration, struct scanners, migration);

	for (; !have_met(scan); scan->free_pfn = scan->free_block -= HUGE_PAGES) {
		bool suitable = block_exists(scan->free_block) && pfn_is_movable(scan->free_block);
		struct folio *frame = suitable ? take_free_frame(scan) : NULL;

		if (frame) {
			count_event(COMPACT_ISOLATED);
			count_event(PGALLOC_NORMAL);
			folio_prepare(frame, 0);
			return frame;
		}
	}
	return NULL;
}

/* These look without locks, so their answers are only hints. */
static bool looks_movable(const struct folio *frame)
{
	return READ_ONCE(frame->lru_state) == LRU_ON && !folio_is_huge(frame) &&
	       (sysctl_compact_unevictable_allowed ||
		(frame->lru != LRU_UNEVICTABLE && !folio_test(frame, PG_mlocked)));
}

static bool can_be_emptied(unsigned long first)
{
	for (unsigned long pfn = first; pfn < first + HUGE_PAGES;) {
		const struct folio *frame = pfn_frame(pfn);

		if (folio_test(frame, PG_buddy))
			pfn += BIT(min(READ_ONCE(frame->buddy.order), (unsigned int)MAX_ORDER));
		else if (looks_movable(frame))
			pfn++;
		else
			return false;
	}
	return true;
}

static void empty_block(struct scanners *scan)
{
	struct folio *first = pfn_frame(scan->migrate_block);
	LIST_HEAD(isolated);

	for (struct folio *folio = first; folio < first + HUGE_PAGES; folio++) {
		if (!looks_movable(folio) || !folio_try_get(folio))
			continue;
		if (looks_movable(folio) && folio->node == scan->node->id &&
		    folio_isolate_lru(folio)) {
			list_add_tail(&folio->link, &isolated);
			count_event(COMPACT_ISOLATED);
		}
		folio_put(folio);
	}
	count_events(COMPACT_MIGRATE_SCANNED, HUGE_PAGES);
	migrate_pages(&isolated, &scan->migration);
	drain_cpu_lists();
}

static void restart(struct scanners *scan, struct node *node)
{
	scan->migration = (struct migration){ .get_target = get_free_frame, .cause = "compaction" };
	scan->node = node;
	scan->migrate_block = align_down(node->zone.start_pfn, HUGE_PAGES);
	scan->free_pfn = scan->free_block = align_down(node->zone.end_pfn - 1, HUGE_PAGES);
}

static bool has_free_huge_page(const struct node *node)
{
	return READ_ONCE(node->zone.nr_free[MAX_ORDER]);
}

/* With @for_one, only pageblocks that can be emptied are touched, and the first is enough. */
static void run(struct scanners *scan, bool for_one)
{
	lru_drain_all();
	drain_cpu_lists();
	for (; !have_met(scan) && !fatal_signal_pending(); scan->migrate_block += HUGE_PAGES) {
		if (for_one && has_free_huge_page(scan->node))
			break;
		if (block_exists(scan->migrate_block) &&
		    (!for_one || can_be_emptied(scan->migrate_block)))
			empty_block(scan);
		cond_resched();
	}
}

void compact_node(struct node *node)
{
	struct scanners *scan = &scanners[node->id];

	mutex_lock(&compaction_lock);
	restart(scan, node);
	run(scan, false);
	scan->failures = scan->skips_left = 0;
	mutex_unlock(&compaction_lock);
}

bool compact_for_huge_page(struct node *node)
{
	struct scanners *scan = &scanners[node->id];

	if (!node_above(node, WMARK_MIN, HUGE_PAGES))
		return false;
	mutex_lock(&compaction_lock);
	if (scan->skips_left) {
		scan->skips_left--;
	} else {
		run(scan, true);
		if (!has_free_huge_page(node)) {
			restart(scan, node);
			run(scan, true);
		}
		/* Each pass in vain doubles the requests that go without one. */
		if (has_free_huge_page(node))
			scan->failures = 0;
		else if (scan->failures < MOST_SKIPS_SHIFT)
			scan->failures++;
		scan->skips_left = BIT(scan->failures) - 1;
	}
	mutex_unlock(&compaction_lock);
	return has_free_huge_page(node);
}
