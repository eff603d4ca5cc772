/*
 * Balanced (AVL) binary trees, threaded through the objects that are in them.
 *
 * A tree may keep a summary of each subtree in its nodes. It then passes a @summarize function,
 * which recomputes one node's summary from its children's and tells whether it changed.
 */
#pragma once

#include "kernel/lib/types.h"

struct tree_node {
	struct tree_node *left, *right, *parent;
	int height;
};

struct tree {
	struct tree_node *root;
};

typedef u64 tree_key_fn(const struct tree_node *node);
typedef bool tree_summary_fn(struct tree_node *node);

/* Put @node in the empty @place, which is @parent's left or right, or the root. */
void tree_link(struct tree *tree, struct tree_node *node, struct tree_node *parent,
	       struct tree_node **place, tree_summary_fn *summarize);
void tree_unlink(struct tree *tree, struct tree_node *node, tree_summary_fn *summarize);

/* Something that @node's summary depends on has changed. */
void tree_resummarize(struct tree_node *node, tree_summary_fn *summarize);

/* For trees without summaries, ordered by a key. @node goes after any with the same one. */
void tree_insert(struct tree *tree, struct tree_node *node, tree_key_fn *key_of);

/* The first node whose key is at least @key, or NULL. */
static inline struct tree_node *tree_find_from(const struct tree *tree, u64 key,
					       tree_key_fn *key_of)
{
	struct tree_node *found = NULL;

	for (struct tree_node *node = tree->root; node;) {
		if (key_of(node) >= key) {
			found = node;
			node = node->left;
		} else {
			node = node->right;
		}
	}
	return found;
}

static inline void tree_remove(struct tree *tree, struct tree_node *node)
{
	tree_unlink(tree, node, NULL);
}

/* These give NULL when there is none. */
struct tree_node *tree_first(const struct tree *tree);
struct tree_node *tree_next(const struct tree_node *node);
