/*
 * A sparse array of pointers, 64 to a node, that grows as tall as its highest index needs.
 * An entry may carry a mark, and marked entries are found without visiting the others.
 * An entry is a pointer or, with its lowest bit set, a number.
 */
#pragma once

#include "kernel/lib/types.h"

#define RADIX_SHIFT 6
#define RADIX_SLOTS (1U << RADIX_SHIFT)

struct radix_node {
	u64 used, marked; /* a bit for each slot; in an inner node, for anything below it */
	struct radix_node *parent;
	u8 shift; /* of the index, to find the slot; 0 in a leaf */
	u8 slot_in_parent;
	void *slots[RADIX_SLOTS];
};

/* All zeroes is an empty tree. */
struct radix_tree {
	struct radix_node *root;
};

/* The user provides these. A node is zeroed, or NULL, and is all zeroes again when it is freed. */
struct radix_node *radix_node_alloc(void);
void radix_node_free(struct radix_node *node);

static inline bool radix_is_value(const void *entry)
{
	return (unsigned long)entry & 1;
}

static inline void *radix_make_value(unsigned long value)
{
	return (void *)(value << 1 | 1);
}

static inline unsigned long radix_to_value(const void *entry)
{
	return (unsigned long)entry >> 1;
}

/* Indices are below 2 to the 60th. */
void *radix_lookup(const struct radix_tree *tree, unsigned long index);

/* Fails only if the index had no entry and a node could not be had. A mark stays. */
bool radix_store(struct radix_tree *tree, unsigned long index, void *entry);
void radix_erase(struct radix_tree *tree, unsigned long index);

/* @index has an entry. */
void radix_set_mark(struct radix_tree *tree, unsigned long index, bool marked);

/* The first entry, or marked entry, at *@index or after, which is updated; or NULL. */
void *radix_find(const struct radix_tree *tree, unsigned long *index, bool marked_only);

/* For going through many entries of a tree that does not change meanwhile. */
struct radix_cursor {
	unsigned long index; /* the next to look at */
	bool marked_only;
	const struct radix_node *leaf; /* NULL at first */
};

/* Move @cursor to the leaf of the next entry, and tell whether there is one. */
bool radix_seek(const struct radix_tree *tree, struct radix_cursor *cursor);

/* The next entry below @end, or NULL. */
static inline void *radix_next(const struct radix_tree *tree, struct radix_cursor *cursor,
			       unsigned long end)
{
	unsigned int slot = cursor->index % RADIX_SLOTS;
	const struct radix_node *leaf = cursor->leaf;

	if (cursor->index >= end)
		return NULL;
	if (!leaf || !slot || !((cursor->marked_only ? leaf->marked : leaf->used) & BIT(slot)))
		if (!radix_seek(tree, cursor) || cursor->index >= end)
			return NULL;
	return cursor->leaf->slots[cursor->index++ % RADIX_SLOTS];
}
