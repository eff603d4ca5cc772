#include "mm/buddy.h"

bool *pageblock_unmovable;

void buddy_init(struct zone *zone)
{
	spin_lock_init(&zone->lock, RANK_ZONE);
	for (unsigned int order = 0; order <= MAX_ORDER; order++) {
		list_init(&zone->free_lists[false][order]);
		list_init(&zone->free_lists[true][order]);
	}
}

static void add_block(struct zone *zone, struct folio *block, unsigned int order, bool movable)
{
	block->flags = BIT(PG_buddy);
	block->buddy.order = order;
	zone->nr_free[order]++;
	list_add(&block->link, &zone->free_lists[movable][order]);
}

static void remove_block(struct zone *zone, struct folio *block)
{
	block->flags = 0;
	zone->nr_free[block->buddy.order]--;
	list_del(&block->link);
}

/* Allocate the first 2^@order frames of @block. The rest stays free, in halves. */
static struct folio *carve(struct zone *zone, struct folio *block, unsigned int order)
{
	bool movable = pfn_is_movable(folio_pfn(block));

	remove_block(zone, block);
	for (unsigned int size = block->buddy.order; size-- > order;) {
		block[BIT(size)].node = block->node;
		add_block(zone, block + BIT(size), size, movable);
	}
	zone->free_pages -= BIT(order);
	return block;
}

/* Give the pageblock around @block to the other kind, and its free blocks with it. */
static void convert_pageblock(struct zone *zone, const struct folio *block, bool movable)
{
	unsigned long first = align_down(folio_pfn(block), HUGE_PAGES);

	pageblock_unmovable[first >> MAX_ORDER] = !movable;
	for (struct folio *frame = pfn_frame(first); frame < pfn_frame(first + HUGE_PAGES);) {
		if (!folio_test(frame, PG_buddy) || frame->node != block->node) {
			frame++;
			continue;
		}
		list_move(&frame->link, &zone->free_lists[movable][frame->buddy.order]);
		frame += BIT(frame->buddy.order);
	}
}

static struct folio *first_block(struct zone *zone, unsigned int order, bool movable)
{
	return list_first(&zone->free_lists[movable][order], struct folio, link);
}

/* The block to allocate at least 2^@order frames from, or NULL. */
static struct folio *find_block(struct zone *zone, unsigned int order, bool movable)
{
	struct folio *block;

	for (unsigned int size = order; size <= MAX_ORDER; size++)
		if ((block = first_block(zone, size, movable)))
			return block;
	/*
	 * A user page can be moved out of an unmovable pageblock again, so it just borrows. The
	 * kernel takes over the emptiest pageblock, so that it need not spoil another soon.
	 */
	for (unsigned int size = MAX_ORDER + 1; size-- > order;) {
		if ((block = first_block(zone, size, !movable))) {
			if (!movable)
				convert_pageblock(zone, block, false);
			return block;
		}
	}
	return NULL;
}

struct folio *buddy_alloc(struct zone *zone, unsigned int order, bool movable)
{
	struct folio *block = find_block(zone, order, movable);

	assert_locked(&zone->lock);
	return block ? carve(zone, block, order) : NULL;
}

unsigned int buddy_alloc_frames(struct zone *zone, unsigned int order, bool movable,
				struct list_head *list)
{
	unsigned int count = 0;
	struct folio *block;

	assert_locked(&zone->lock);
	while (count < BIT(order) && (block = find_block(zone, 0, movable))) {
		unsigned int taken = min(block->buddy.order, ilog2(BIT(order) - count));

		carve(zone, block, taken);
		for (struct folio *frame = block; frame < block + BIT(taken); frame++) {
			frame->node = block->node;
			list_add_tail(&frame->link, list);
		}
		count += BIT(taken);
	}
	return count;
}

void buddy_take_first(struct zone *zone, struct folio *block)
{
	assert_locked(&zone->lock);
	carve(zone, block, 0);
}

void buddy_free(struct zone *zone, struct folio *block, unsigned int order)
{
	unsigned long pfn = folio_pfn(block);

	assert_locked(&zone->lock);
	zone->free_pages += BIT(order);
	for (; order < MAX_ORDER; order++) {
		struct folio *buddy = pfn_frame(pfn ^ BIT(order));

		if (!folio_test(buddy, PG_buddy) || buddy->buddy.order != order ||
		    buddy->node != block->node)
			break;
		remove_block(zone, buddy);
		pfn &= ~BIT(order);
	}
	if (order == MAX_ORDER)
		pageblock_unmovable[pfn >> MAX_ORDER] = false;
	add_block(zone, pfn_frame(pfn), order, pfn_is_movable(pfn));
}

void buddy_free_run(struct zone *zone, unsigned int node, unsigned long pfn, unsigned long end)
{
	while (pfn < end) {
		unsigned int order =
			min(ilog2(end - pfn), (unsigned int)__builtin_ctzl(pfn | HUGE_PAGES));

		pfn_frame(pfn)->node = node;
		buddy_free(zone, pfn_frame(pfn), order);
		pfn += BIT(order);
	}
}
