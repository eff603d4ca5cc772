#include "kernel/lib/interval_tree.h"

static struct interval *interval_of(const struct tree_node *node)
{
	return container_of(node, struct interval, node);
}

static unsigned long highest_end(const struct tree_node *node)
{
	return node ? interval_of(node)->highest_end : 0;
}

static bool summarize(struct tree_node *node)
{
	struct interval *interval = interval_of(node);
	unsigned long old = interval->highest_end;
	unsigned long below = max(highest_end(node->left), highest_end(node->right));

	interval->highest_end = max(interval->end, below);
	return interval->highest_end != old;
}

void interval_insert(struct tree *tree, struct interval *interval, unsigned long start,
		     unsigned long end)
{
	struct tree_node *parent = NULL, **place = &tree->root;

	interval->start = start;
	interval->end = interval->highest_end = end;
	while (*place) {
		parent = *place;
		place = start < interval_of(parent)->start ? &parent->left : &parent->right;
	}
	tree_link(tree, &interval->node, parent, place, summarize);
}

void interval_remove(struct tree *tree, struct interval *interval)
{
	tree_unlink(tree, &interval->node, summarize);
}

void interval_move(struct tree *tree, struct interval *interval, unsigned long start,
		   unsigned long end)
{
	if (start == interval->start) {
		interval->end = end;
		tree_resummarize(&interval->node, summarize);
	} else {
		interval_remove(tree, interval);
		interval_insert(tree, interval, start, end);
	}
}

static struct interval *first_in(const struct tree_node *node, unsigned long start,
				 unsigned long end)
{
	while (highest_end(node) > start) {
		struct interval *interval = interval_of(node);

		/* If what ends late enough on the left starts too late, so does all the rest. */
		if (highest_end(node->left) > start)
			node = node->left;
		else if (interval->start >= end)
			return NULL;
		else if (interval->end > start)
			return interval;
		else
			node = node->right;
	}
	return NULL;
}

struct interval *interval_first(const struct tree *tree, unsigned long start, unsigned long end)
{
	return first_in(tree->root, start, end);
}

struct interval *interval_next(const struct interval *interval, unsigned long start,
			       unsigned long end)
{
	const struct tree_node *node = &interval->node;

	while (highest_end(node->right) <= start) {
		while (node->parent && node->parent->right == node)
			node = node->parent;
		node = node->parent;
		if (!node || interval_of(node)->start >= end)
			return NULL;
		if (interval_of(node)->end > start)
			return interval_of(node);
	}
	return first_in(node->right, start, end);
}
