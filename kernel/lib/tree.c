#include "kernel/lib/tree.h"

static int height(const struct tree_node *node)
{
	return node ? node->height : 0;
}

/* Recompute what @node knows of its subtree, and tell whether that changed. */
static bool refresh(struct tree_node *node, tree_summary_fn *summarize)
{
	int old_height = node->height;

	node->height = 1 + max(height(node->left), height(node->right));
	return (summarize && summarize(node)) || node->height != old_height;
}

/* Hang @successor, which may be NULL, where @node hangs. */
static void replace(struct tree *tree, const struct tree_node *node, struct tree_node *successor)
{
	struct tree_node *parent = node->parent;

	if (!parent)
		tree->root = successor;
	else if (parent->left == node)
		parent->left = successor;
	else
		parent->right = successor;
	if (successor)
		successor->parent = parent;
}

/* Lift @node above its parent. */
static void rotate_up(struct tree *tree, struct tree_node *node, tree_summary_fn *summarize)
{
	struct tree_node *parent = node->parent, *inner;

	replace(tree, parent, node);
	if (parent->left == node) {
		inner = parent->left = node->right;
		node->right = parent;
	} else {
		inner = parent->right = node->left;
		node->left = parent;
	}
	if (inner)
		inner->parent = parent;
	parent->parent = node;
	refresh(parent, summarize);
	refresh(node, summarize);
}

/* Restore the balance from @node upwards, until nothing changes any more. */
static void rebalance(struct tree *tree, struct tree_node *node, tree_summary_fn *summarize)
{
	for (; node; node = node->parent) {
		int lean = height(node->left) - height(node->right);
		struct tree_node *tall, *inner, *outer;

		if (lean >= -1 && lean <= 1) {
			if (!refresh(node, summarize))
				return;
			continue;
		}
		tall = lean > 0 ? node->left : node->right;
		inner = lean > 0 ? tall->right : tall->left;
		outer = lean > 0 ? tall->left : tall->right;
		if (height(inner) > height(outer)) {
			rotate_up(tree, inner, summarize);
			tall = inner;
		}
		rotate_up(tree, tall, summarize);
		node = tall;
	}
}

void tree_link(struct tree *tree, struct tree_node *node, struct tree_node *parent,
	       struct tree_node **place, tree_summary_fn *summarize)
{
	*node = (struct tree_node){ .parent = parent };
	*place = node;
	refresh(node, summarize);
	rebalance(tree, parent, summarize);
}

static struct tree_node *leftmost(struct tree_node *node)
{
	while (node->left)
		node = node->left;
	return node;
}

/* For a node that has one child at most. */
static void splice_out(struct tree *tree, struct tree_node *node, tree_summary_fn *summarize)
{
	replace(tree, node, node->left ? node->left : node->right);
	rebalance(tree, node->parent, summarize);
}

void tree_unlink(struct tree *tree, struct tree_node *node, tree_summary_fn *summarize)
{
	struct tree_node *heir;

	if (!node->left || !node->right) {
		splice_out(tree, node, summarize);
		return;
	}
	heir = leftmost(node->right);
	splice_out(tree, heir, summarize);
	*heir = *node;
	replace(tree, node, heir);
	if (heir->left)
		heir->left->parent = heir;
	if (heir->right)
		heir->right->parent = heir;
	if (summarize) {
		summarize(heir);
		tree_resummarize(heir->parent, summarize);
	}
}

void tree_resummarize(struct tree_node *node, tree_summary_fn *summarize)
{
	while (node && summarize(node))
		node = node->parent;
}

void tree_insert(struct tree *tree, struct tree_node *node, tree_key_fn *key_of)
{
	struct tree_node *parent = NULL, **place = &tree->root;

	while (*place) {
		parent = *place;
		place = key_of(node) < key_of(parent) ? &parent->left : &parent->right;
	}
	tree_link(tree, node, parent, place, NULL);
}

struct tree_node *tree_first(const struct tree *tree)
{
	return tree->root ? leftmost(tree->root) : NULL;
}

struct tree_node *tree_next(const struct tree_node *node)
{
	if (node->right)
		return leftmost(node->right);
	while (node->parent && node->parent->right == node)
		node = node->parent;
	return node->parent;
}
