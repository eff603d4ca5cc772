#include "kernel/lib/range_tree.h"

static struct range *range_of(const struct tree_node *node)
{
	return container_of(node, struct range, node);
}

static unsigned long gap_start(const struct range *range)
{
	return range->prev ? range->prev->end : 0;
}

static unsigned long largest_gap(const struct tree_node *node)
{
	return node ? range_of(node)->largest_gap : 0;
}

static bool summarize(struct tree_node *node)
{
	struct range *range = range_of(node);
	unsigned long old = range->largest_gap;
	unsigned long below = max(largest_gap(node->left), largest_gap(node->right));

	range->largest_gap = max(range->start - gap_start(range), below);
	return range->largest_gap != old;
}

static void gap_changed(struct range *range)
{
	if (range)
		tree_resummarize(&range->node, summarize);
}

void range_insert_after(struct range_tree *ranges, struct range *range, struct range *prev)
{
	struct range *next = prev ? prev->next : ranges->first;

	range->prev = prev;
	range->next = next;
	range->largest_gap = 0;
	/* Of two neighbours in a tree, one always has a free place on the side of the other. */
	if (prev && !prev->node.right)
		tree_link(&ranges->tree, &range->node, &prev->node, &prev->node.right, summarize);
	else if (next)
		tree_link(&ranges->tree, &range->node, &next->node, &next->node.left, summarize);
	else
		tree_link(&ranges->tree, &range->node, NULL, &ranges->tree.root, summarize);
	*(prev ? &prev->next : &ranges->first) = range;
	*(next ? &next->prev : &ranges->last) = range;
	gap_changed(next);
}

void range_insert(struct range_tree *ranges, struct range *range)
{
	struct range *next = range_find(ranges, range->start);

	range_insert_after(ranges, range, next ? next->prev : ranges->last);
}

void range_remove(struct range_tree *ranges, struct range *range)
{
	struct range *prev = range->prev, *next = range->next;

	tree_unlink(&ranges->tree, &range->node, summarize);
	*(prev ? &prev->next : &ranges->first) = next;
	*(next ? &next->prev : &ranges->last) = prev;
	gap_changed(next);
}

void range_resize(struct range *range, unsigned long start, unsigned long end)
{
	if (range->start != start) {
		range->start = start;
		gap_changed(range);
	}
	if (range->end != end) {
		range->end = end;
		gap_changed(range->next);
	}
}

/* The top @size bytes of [@start, @end), if they fit. */
static unsigned long fit(unsigned long size, unsigned long start, unsigned long end)
{
	return end > start && end - start >= size ? end - size : 0;
}

static unsigned long find_gap_in(const struct tree_node *node, unsigned long size,
				 unsigned long low, unsigned long high)
{
	for (; largest_gap(node) >= size; node = node->left) {
		const struct range *range = range_of(node);
		unsigned long found = 0;

		if (range->end < high)
			found = find_gap_in(node->right, size, low, high);
		if (!found)
			found = fit(size, max(gap_start(range), low), min(range->start, high));
		if (found || range->start <= low)
			return found;
	}
	return 0;
}

unsigned long range_find_gap(const struct range_tree *ranges, unsigned long size, unsigned long low,
			     unsigned long high)
{
	unsigned long above_all = fit(size, ranges->last ? max(ranges->last->end, low) : low, high);

	return above_all ? above_all : find_gap_in(ranges->tree.root, size, low, high);
}
