/* The tree of names. A referenced dentry keeps its inode, its ancestors and its mount alive. */
#pragma once

#include "kernel/fs/vfs.h"
#include "kernel/spinlock.h"

#define DENTRY_SHORT_NAME 32

struct dentry {
	struct inode *inode; /* constant, and never NULL */

	/* Under dentry_lock. The first five change only with the parent's inode locked as well. */
	struct dentry *parent; /* NULL for the root of a filesystem, and for a nameless file */
	char *name;
	u64 hash;	       /* of the name */
	struct tree_node node; /* in parent->children, unless unlinked */
	bool unlinked;
	struct tree children;	  /* by hash */
	unsigned int nr_children; /* those that point here, the unlinked too */
	unsigned int refs;
	struct super_block *mounted; /* what covers this directory */
	struct list_head unused;     /* on the list that the shrinker takes from */

	char short_name[DENTRY_SHORT_NAME];
};

extern spinlock_t dentry_lock;

/* A hash also serves as a position in a directory: an off_t below 2^63, past "." and "..". */
u64 hash_name(const char *name);

struct dentry *dentry_get(struct dentry *dentry);
/* May sleep. */
void dentry_put(struct dentry *dentry);

static inline void dentry_put_scoped(struct dentry **dentry)
{
	if (*dentry && !IS_ERR(*dentry))
		dentry_put(*dentry);
}

/* Declares a reference that is put when it goes out of scope, unless it is NULL or an error. */
#define scoped_dentry __attribute__((cleanup(dentry_put_scoped), unused)) struct dentry

/*
 * Write the path from the caller's root into the end of @buffer, with " (deleted)" after it if it
 * is unlinked. Returns where it starts, or ERR_PTR(-ENAMETOOLONG). Does not sleep.
 */
char *dentry_path(struct dentry *dentry, char *buffer, size_t size);
