/*
 * The tree of names. A dentry stays while it has references or children. After that its
 * filesystem's name_policy decides: it goes at once, waits for the shrinker, or stays until it is
 * unlinked.
 */
#include "kernel/fs/internal.h"
#include "kernel/lib/string.h"
#include "kernel/task.h"
#include "mm/shrinker.h"
#include "mm/slab.h"

#define FNV_BASIS 0xcbf29ce484222325
#define FNV_PRIME 0x100000001b3

spinlock_t dentry_lock = SPINLOCK_INIT(RANK_UNORDERED);

/* Under dentry_lock; oldest first. */
static LIST_HEAD(unused_dentries);
static unsigned long nr_unused;

/* Held by the shrinker, so that no filesystem is shut down under it. */
static struct mutex shrink_lock = MUTEX_INIT(shrink_lock, RANK_UNORDERED);

u64 hash_name(const char *name)
{
	u64 hash = FNV_BASIS;

	while (*name)
		hash = (hash ^ (u8)*name++) * FNV_PRIME;
	return (hash >> 2) + DIR_AFTER_DOTS;
}

struct dentry *dentry_alloc(const char *name, struct inode *inode)
{
	struct dentry *dentry = kzalloc(sizeof(*dentry), GFP_KERNEL);
	size_t size = strlen(name) + 1;

	if (!dentry)
		return NULL;
	dentry->name = size <= DENTRY_SHORT_NAME ? dentry->short_name : kmalloc(size, GFP_KERNEL);
	if (!dentry->name) {
		kfree(dentry);
		return NULL;
	}
	memcpy(dentry->name, name, size);
	dentry->hash = hash_name(name);
	dentry->inode = inode;
	list_init(&dentry->unused);
	return dentry;
}

void dentry_discard(struct dentry *dentry)
{
	if (dentry && dentry->name != dentry->short_name)
		kfree(dentry->name);
	kfree(dentry);
}

static struct dentry *dentry_of(const struct tree_node *node)
{
	return node ? container_of(node, struct dentry, node) : NULL;
}

static u64 dentry_hash(const struct tree_node *node)
{
	return dentry_of(node)->hash;
}

struct dentry *dentry_child_from(struct dentry *dir, u64 hash)
{
	assert_locked(&dentry_lock);
	return dentry_of(tree_find_from(&dir->children, hash, dentry_hash));
}

struct dentry *dentry_next_child(struct dentry *child)
{
	return dentry_of(tree_next(&child->node));
}

struct dentry *dentry_find(struct dentry *dir, const char *name)
{
	u64 hash = hash_name(name);

	for (struct dentry *child = dentry_child_from(dir, hash); child && child->hash == hash;
	     child = dentry_next_child(child))
		if (!strcmp(child->name, name))
			return child;
	return NULL;
}

static void leave_unused_list(struct dentry *dentry)
{
	if (!list_empty(&dentry->unused)) {
		list_del_init(&dentry->unused);
		nr_unused--;
	}
}

struct dentry *dentry_get_locked(struct dentry *dentry)
{
	assert_locked(&dentry_lock);
	leave_unused_list(dentry);
	dentry->refs++;
	dentry->inode->sb->users++;
	return dentry;
}

struct dentry *dentry_get(struct dentry *dentry)
{
	spin_lock(&dentry_lock);
	dentry_get_locked(dentry);
	spin_unlock(&dentry_lock);
	return dentry;
}

static void enter_directory(struct dentry *dentry, struct dentry *dir)
{
	dentry->parent = dir;
	dir->nr_children++;
	if (!dentry->unlinked)
		tree_insert(&dir->children, &dentry->node, dentry_hash);
}

void dentry_add(struct dentry *dentry, struct dentry *dir, bool linked)
{
	spin_lock(&dentry_lock);
	dentry->unlinked = !linked;
	if (dir)
		enter_directory(dentry, dir);
	dentry_get_locked(dentry);
	spin_unlock(&dentry_lock);
}

struct dentry *dentry_for_nameless(struct inode *inode, const char *name)
{
	struct dentry *dentry = dentry_alloc(name, inode);

	if (!dentry) {
		inode_put(inode);
		return ERR_PTR(-ENOMEM);
	}
	dentry_add(dentry, NULL, false);
	return dentry;
}

void dentry_unlink(struct dentry *dentry)
{
	assert_locked(&dentry_lock);
	if (!dentry->unlinked)
		tree_remove(&dentry->parent->children, &dentry->node);
	dentry->unlinked = true;
}

void dentry_move(struct dentry *dentry, struct dentry *dir, struct dentry *new_name)
{
	char *old_name = dentry->name == dentry->short_name ? new_name->short_name : dentry->name;

	dentry_unlink(dentry);
	dentry->parent->nr_children--;
	memcpy(dentry->short_name, new_name->short_name, DENTRY_SHORT_NAME);
	dentry->name = new_name->name == new_name->short_name ? dentry->short_name : new_name->name;
	dentry->hash = new_name->hash;
	dentry->unlinked = false;
	new_name->name = old_name;
	enter_directory(dentry, dir);
}

/* Free @dentry, which nothing refers to, and return its parent. Drops the lock meanwhile. */
static struct dentry *dentry_free(struct dentry *dentry)
{
	struct dentry *parent = dentry->parent;

	leave_unused_list(dentry);
	if (parent)
		dentry_unlink(dentry);
	spin_unlock(&dentry_lock);
	inode_put(dentry->inode);
	dentry_discard(dentry);
	spin_lock(&dentry_lock);
	if (parent)
		parent->nr_children--;
	return parent;
}

/* @dentry has lost a reference or a child. Freeing it may leave its parent unused in turn. */
static void apply_name_policy(struct dentry *dentry)
{
	while (dentry && !dentry->refs && !dentry->nr_children) {
		struct super_block *sb = dentry->inode->sb;

		if (dentry == sb->root)
			return;
		if (!dentry->unlinked && sb->type->names != NAMES_TRANSIENT) {
			if (sb->type->names == NAMES_CACHED) {
				list_add_tail(&dentry->unused, &unused_dentries);
				nr_unused++;
			}
			return;
		}
		dentry = dentry_free(dentry);
	}
}

void dentry_put(struct dentry *dentry)
{
	struct super_block *sb = dentry->inode->sb;

	might_sleep();
	spin_lock(&dentry_lock);
	dentry->refs--;
	apply_name_policy(dentry);

	bool last = !--sb->users;

	spin_unlock(&dentry_lock);
	if (last)
		super_destroy(sb);
}

void dentries_destroy(struct super_block *sb)
{
	mutex_lock(&shrink_lock);
	spin_lock(&dentry_lock);
	for (struct dentry *dentry = sb->root; dentry;)
		dentry = dentry_of(dentry->children.root) ?: dentry_free(dentry);
	spin_unlock(&dentry_lock);
	mutex_unlock(&shrink_lock);
}

static unsigned long count_unused(void)
{
	return READ_ONCE(nr_unused);
}

/* A file whose pages are still cached keeps its name: reclaim judges those on their own. */
static unsigned long shrink_unused(unsigned long nr_to_scan)
{
	unsigned long freed = 0;
	struct dentry *oldest;

	if (!mutex_trylock(&shrink_lock))
		return 0;
	spin_lock(&dentry_lock);
	while (nr_to_scan-- && (oldest = list_first(&unused_dentries, struct dentry, unused))) {
		if (oldest->inode->mapping.nr_pages) {
			list_move_tail(&oldest->unused, &unused_dentries);
		} else {
			apply_name_policy(dentry_free(oldest));
			freed++;
		}
	}
	spin_unlock(&dentry_lock);
	mutex_unlock(&shrink_lock);
	return freed;
}

void dentry_init(void)
{
	static struct shrinker shrinker = { .count = count_unused, .scan = shrink_unused };

	shrinker_register(&shrinker);
}

/* The name that the root of a mount goes by is that of the directory that it covers. */
static struct dentry *leave_mounts(struct dentry *dentry, struct dentry *root)
{
	while (dentry != root && dentry == dentry->inode->sb->root && dentry->inode->sb->mountpoint)
		dentry = dentry->inode->sb->mountpoint;
	return dentry;
}

struct dentry *dentry_up(struct dentry *dentry, struct dentry *root)
{
	assert_locked(&dentry_lock);
	dentry = leave_mounts(dentry, root);
	return dentry == root ? dentry : dentry->parent ?: dentry;
}

/* Put @text in front of *@start, if there is room after @buffer. */
static bool prepend(char **start, const char *buffer, const char *text)
{
	size_t length = strlen(text);

	if (length > (size_t)(*start - buffer))
		return false;
	*start = memcpy(*start - length, text, length);
	return true;
}

static bool prepend_names(char **start, const char *buffer, struct dentry *dentry)
{
	struct dentry *root = current->fs ? current->fs->root : NULL;
	const char *end = *start;

	if (!dentry->parent && dentry != dentry->inode->sb->root)
		return prepend(start, buffer, dentry->name);
	for (; (dentry = leave_mounts(dentry, root)) != root && dentry->parent;
	     dentry = dentry->parent)
		if (!prepend(start, buffer, dentry->name) || !prepend(start, buffer, "/"))
			return false;
	return *start != end || prepend(start, buffer, "/");
}

char *dentry_path(struct dentry *dentry, char *buffer, size_t size)
{
	char *start = buffer + size - 1;

	*start = '\0';
	spin_lock(&dentry_lock);
	/* A pipe never had a name to lose. */
	bool deleted = dentry->unlinked && (dentry->parent || !S_ISFIFO(dentry->inode->mode));
	bool fits = (!deleted || prepend(&start, buffer, " (deleted)")) &&
		    prepend_names(&start, buffer, dentry);

	spin_unlock(&dentry_lock);
	return fits ? start : ERR_PTR(-ENAMETOOLONG);
}
