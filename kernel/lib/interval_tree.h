/*
 * Intervals that may overlap, ordered by their starts and then by age. Each node knows the
 * highest end in its subtree, so a search visits only subtrees that hold a match.
 */
#pragma once

#include "kernel/lib/tree.h"

struct interval {
	unsigned long start, end; /* the end is not part of it */
	unsigned long highest_end;
	struct tree_node node;
};

void interval_insert(struct tree *tree, struct interval *interval, unsigned long start,
		     unsigned long end);
void interval_remove(struct tree *tree, struct interval *interval);

/* Give @interval, which is in @tree, new bounds. */
void interval_move(struct tree *tree, struct interval *interval, unsigned long start,
		   unsigned long end);

/* The first interval that overlaps [@start, @end), and the one after @interval; or NULL. */
struct interval *interval_first(const struct tree *tree, unsigned long start, unsigned long end);
struct interval *interval_next(const struct interval *interval, unsigned long start,
			       unsigned long end);

#define interval_tree_for_each(name, tree, start, end)                       \
	for (struct interval *name = interval_first(tree, start, end); name; \
	     name = interval_next(name, start, end))
