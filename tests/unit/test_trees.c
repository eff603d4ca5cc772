/*
 * Random operations on each tree, against a plain array that is searched from end to end.
 *
 * Build with: kernel/lib/tree.c kernel/lib/interval_tree.c kernel/lib/range_tree.c
 */
#include "kernel/lib/interval_tree.h"
#include "kernel/lib/range_tree.h"
#include "tests/unit/unit.h"

enum { ITEMS = 200, STEPS = 20000, SPACE = 2000 };

/* Check the links, heights and balance below @node, and return its height. */
static int checked_height(const struct tree_node *node, const struct tree_node *parent)
{
	if (!node)
		return 0;
	int left = checked_height(node->left, node), right = checked_height(node->right, node);

	CHECK(node->parent == parent);
	CHECK(left - right <= 1 && right - left <= 1);
	EQ(node->height, 1 + (left > right ? left : right));
	return node->height;
}

struct item {
	struct tree_node node;
	int key, age;
	bool linked;
};

static u64 key_of(const struct tree_node *node)
{
	return container_of(node, struct item, node)->key;
}

TEST(a_tree_stays_balanced_and_ordered_by_key_then_age)
{
	static struct item items[ITEMS];
	struct tree tree = {};
	int linked = 0;

	for (int step = 0; step < STEPS; step++) {
		struct item *item = &items[random_below(ITEMS)], *previous = NULL;
		int seen = 0;

		if (item->linked) {
			tree_remove(&tree, &item->node);
		} else {
			*item = (struct item){ .key = random_below(50), .age = step };
			tree_insert(&tree, &item->node, key_of);
		}
		item->linked = !item->linked;
		linked += item->linked ? 1 : -1;
		checked_height(tree.root, NULL);
		for (struct tree_node *at = tree_first(&tree); at; at = tree_next(at), seen++) {
			item = container_of(at, struct item, node);
			CHECK(item->linked);
			CHECK(!previous || previous->key < item->key ||
			      (previous->key == item->key && previous->age < item->age));
			previous = item;
		}
		EQ(seen, linked);

		u64 wanted = random_below(52);
		struct tree_node *first = tree_first(&tree);

		while (first && key_of(first) < wanted)
			first = tree_next(first);
		CHECK(tree_find_from(&tree, wanted, key_of) == first);
	}
}

TEST(an_interval_search_finds_each_overlap_once_in_order)
{
	static struct interval intervals[ITEMS];
	static bool linked[ITEMS];
	struct tree tree = {};

	for (int step = 0; step < STEPS; step++) {
		int n = random_below(ITEMS), visits[ITEMS] = {};
		unsigned long start = random_below(3) ? random_below(SPACE) : intervals[n].start;
		unsigned long end = start + 1 + random_below(random_below(8) ? 20 : SPACE);
		unsigned long last_start = 0;
		bool stays = !linked[n] || random_below(2);

		if (!linked[n])
			interval_insert(&tree, &intervals[n], start, end);
		else if (stays)
			interval_move(&tree, &intervals[n], start, end);
		else
			interval_remove(&tree, &intervals[n]);
		linked[n] = stays;
		checked_height(tree.root, NULL);

		start = random_below(2 * SPACE);
		end = start + 1 + random_below(40);
		interval_tree_for_each(found, &tree, start, end) {
			CHECK(found->start >= last_start);
			last_start = found->start;
			visits[found - intervals]++;
		}
		for (n = 0; n < ITEMS; n++)
			EQ(visits[n],
			   linked[n] && intervals[n].start < end && intervals[n].end > start);
	}
}

/* The model of a range tree: what covers each address. */
static struct range *owner[SPACE];

static void cover(const struct range *range, struct range *value)
{
	for (unsigned long at = range->start; at < range->end; at++)
		owner[at] = value;
}

static struct range *first_owner_from(unsigned long at)
{
	while (at < SPACE && !owner[at])
		at++;
	return at < SPACE ? owner[at] : NULL;
}

static unsigned long highest_gap(unsigned long size, unsigned long low, unsigned long high)
{
	for (unsigned long at = high, run = 0; at-- > low;) {
		run = owner[at] ? 0 : run + 1;
		if (run == size)
			return at;
	}
	return 0;
}

/* Give @range random bounds around @at, which is free. */
static void choose_bounds(struct range *range, unsigned long at)
{
	range->start = at;
	range->end = at + 1;
	while (range->start && !owner[range->start - 1] && random_below(4))
		range->start--;
	while (range->end < SPACE && !owner[range->end] && random_below(4))
		range->end++;
}

static void change_range_at(struct range_tree *ranges, unsigned long at)
{
	struct range *range = owner[at], bounds;

	if (range)
		cover(range, NULL);
	choose_bounds(&bounds, at);
	if (!range) {
		range = unit_alloc(sizeof(*range));
		range->start = bounds.start;
		range->end = bounds.end;
		range_insert(ranges, range);
	} else if (random_below(2)) {
		range_resize(range, bounds.start, bounds.end);
	} else {
		range_remove(ranges, range);
		unit_free(range);
		return;
	}
	cover(&bounds, range);
}

TEST(a_range_tree_finds_ranges_and_the_highest_gap)
{
	struct range_tree ranges = {};

	for (int step = 0; step < STEPS; step++) {
		unsigned long at = random_below(SPACE), size = 1 + random_below(30);
		unsigned long low = 1 + random_below(SPACE), high = random_below(SPACE + 1);
		struct range *previous = NULL;

		change_range_at(&ranges, random_below(SPACE));
		checked_height(ranges.tree.root, NULL);
		CHECK(range_find(&ranges, at) == first_owner_from(at));
		EQ(range_find_gap(&ranges, size, low, high), highest_gap(size, low, high));
		for (struct range *range = ranges.first; range; range = range->next) {
			CHECK(range == first_owner_from(previous ? previous->end : 0));
			CHECK(range->prev == previous);
			previous = range;
		}
		CHECK(ranges.last == previous);
	}
}
