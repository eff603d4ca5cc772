/*
 * Ranges of addresses that do not overlap. Finding the range at an address and finding a gap of
 * a given size both take O(log n), as each node knows the largest gap in its subtree.
 */
#pragma once

#include "kernel/lib/tree.h"

struct range {
	unsigned long start, end;
	struct range *prev, *next; /* in address order; NULL at the ends */
	struct tree_node node;
	unsigned long largest_gap; /* below any range of this subtree */
};

/* All zeroes is an empty tree. */
struct range_tree {
	struct tree tree;
	struct range *first, *last;
};

/* The first range that ends above @address, or NULL. */
static inline struct range *range_find(const struct range_tree *ranges, unsigned long address)
{
	struct range *found = NULL;

	for (struct tree_node *node = ranges->tree.root; node;) {
		struct range *range = container_of(node, struct range, node);

		if (range->end <= address) {
			node = node->right;
			continue;
		}
		found = range;
		if (range->start <= address)
			break;
		node = node->left;
	}
	return found;
}

/* Add @range, whose start and end are set, just after @prev; NULL puts it first. */
void range_insert_after(struct range_tree *ranges, struct range *range, struct range *prev);
void range_insert(struct range_tree *ranges, struct range *range);
void range_remove(struct range_tree *ranges, struct range *range);

/* Move the ends of @range, but not past a neighbour. */
void range_resize(struct range *range, unsigned long start, unsigned long end);

/* The highest start for @size free bytes within [@low, @high), or 0. @low is not 0. */
unsigned long range_find_gap(const struct range_tree *ranges, unsigned long size, unsigned long low,
			     unsigned long high);
