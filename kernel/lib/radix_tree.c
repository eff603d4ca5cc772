#include "kernel/lib/radix_tree.h"

static unsigned int slot_of(const struct radix_node *node, unsigned long index)
{
	return (index >> node->shift) % RADIX_SLOTS;
}

static bool reaches(const struct radix_node *root, unsigned long index)
{
	return root && index >> root->shift < RADIX_SLOTS;
}

static struct radix_node *find_leaf(const struct radix_tree *tree, unsigned long index)
{
	struct radix_node *node = reaches(tree->root, index) ? tree->root : NULL;

	while (node && node->shift)
		node = node->slots[slot_of(node, index)];
	return node;
}

void *radix_lookup(const struct radix_tree *tree, unsigned long index)
{
	const struct radix_node *leaf = find_leaf(tree, index);

	return leaf ? leaf->slots[index % RADIX_SLOTS] : NULL;
}

static void adopt(struct radix_node *parent, unsigned int slot, struct radix_node *child)
{
	child->parent = parent;
	child->slot_in_parent = slot;
	parent->slots[slot] = child;
	parent->used |= BIT(slot);
}

/* Free @node if it is empty, and likewise the nodes above it. */
static void prune(struct radix_tree *tree, struct radix_node *node)
{
	while (node && !node->used) {
		struct radix_node *parent = node->parent;

		if (parent) {
			parent->slots[node->slot_in_parent] = NULL;
			parent->used &= ~BIT(node->slot_in_parent);
		} else {
			tree->root = NULL;
		}
		node->parent = NULL;
		node->shift = node->slot_in_parent = 0;
		radix_node_free(node);
		node = parent;
	}
}

static bool grow_to(struct radix_tree *tree, unsigned long index)
{
	while (!reaches(tree->root, index)) {
		struct radix_node *root = radix_node_alloc(), *old = tree->root;

		if (!root)
			return false;
		if (old) {
			root->shift = old->shift + RADIX_SHIFT;
			root->marked = !!old->marked;
			adopt(root, 0, old);
		} else {
			root->shift = index ? ilog2(index) / RADIX_SHIFT * RADIX_SHIFT : 0;
		}
		tree->root = root;
	}
	return true;
}

bool radix_store(struct radix_tree *tree, unsigned long index, void *entry)
{
	struct radix_node *node;

	if (!grow_to(tree, index))
		return false;
	for (node = tree->root; node->shift; node = node->slots[slot_of(node, index)]) {
		struct radix_node *child;

		if (node->slots[slot_of(node, index)])
			continue;
		child = radix_node_alloc();
		if (!child) {
			prune(tree, node);
			return false;
		}
		child->shift = node->shift - RADIX_SHIFT;
		adopt(node, slot_of(node, index), child);
	}
	node->slots[index % RADIX_SLOTS] = entry;
	node->used |= BIT(index % RADIX_SLOTS);
	return true;
}

static void mark_slot(struct radix_node *node, unsigned int slot, bool marked)
{
	for (; node && !!(node->marked & BIT(slot)) != marked; node = node->parent) {
		node->marked ^= BIT(slot);
		marked = node->marked;
		slot = node->slot_in_parent;
	}
}

void radix_set_mark(struct radix_tree *tree, unsigned long index, bool marked)
{
	mark_slot(find_leaf(tree, index), index % RADIX_SLOTS, marked);
}

void radix_erase(struct radix_tree *tree, unsigned long index)
{
	struct radix_node *leaf = find_leaf(tree, index);
	unsigned int slot = index % RADIX_SLOTS;

	if (!leaf)
		return;
	mark_slot(leaf, slot, false);
	leaf->slots[slot] = NULL;
	leaf->used &= ~BIT(slot);
	prune(tree, leaf);
}

static void *find_in(const struct radix_node *node, unsigned long *index, bool marked_only)
{
	unsigned long base = align_down(*index, (unsigned long)RADIX_SLOTS << node->shift);
	u64 candidates = (marked_only ? node->marked : node->used) & ~0UL << slot_of(node, *index);

	for (; candidates; candidates &= candidates - 1) {
		unsigned long slot = __builtin_ctzl(candidates);
		void *entry = node->slots[slot];

		*index = max(*index, base + (slot << node->shift));
		if (node->shift)
			entry = find_in(entry, index, marked_only);
		if (entry)
			return entry;
	}
	return NULL;
}

void *radix_find(const struct radix_tree *tree, unsigned long *index, bool marked_only)
{
	return reaches(tree->root, *index) ? find_in(tree->root, index, marked_only) : NULL;
}

bool radix_seek(const struct radix_tree *tree, struct radix_cursor *cursor)
{
	cursor->leaf = radix_find(tree, &cursor->index, cursor->marked_only) ?
			       find_leaf(tree, cursor->index) :
			       NULL;
	return cursor->leaf;
}
