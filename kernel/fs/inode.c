/*
 * Inodes in memory. A filesystem's cache holds at most one for each number, so whoever meets one
 * that is being loaded or evicted waits for that to end.
 */
#include "kernel/fs/internal.h"
#include "kernel/time.h"
#include "mm/slab.h"

#define ATIME_INTERVAL_NS (24 * 3600 * (s64)NSEC_PER_SEC)

static spinlock_t inode_cache_lock = SPINLOCK_INIT(RANK_UNORDERED);
static struct wait_queue inode_settled = WAIT_QUEUE_INIT(inode_settled);

static const struct inode_operations no_inode_ops;

struct inode *inode_alloc(struct super_block *sb)
{
	struct inode *inode = kzalloc(max(sb->type->inode_size, sizeof(*inode)), GFP_KERNEL);

	if (!inode)
		return NULL;
	inode->sb = sb;
	inode->ops = &no_inode_ops;
	inode->refs = 1;
	mutex_init(&inode->lock, RANK_INODE);
	return inode;
}

void inode_discard(struct inode *inode)
{
	mapping_destroy(&inode->mapping);
	kfree(inode);
}

static struct inode *inode_of(const struct tree_node *node)
{
	return node ? container_of(node, struct inode, node) : NULL;
}

static u64 inode_number(const struct tree_node *node)
{
	return inode_of(node)->number;
}

/* The cached inode with the lowest number that is at least @number. */
static struct inode *inode_from(struct super_block *sb, u64 number)
{
	assert_locked(&inode_cache_lock);
	return inode_of(tree_find_from(&sb->inodes, number, inode_number));
}

/* If it returns true, it does so with the lock held. */
static bool lock_if_settled(struct super_block *sb, u64 number, struct inode **found)
{
	spin_lock(&inode_cache_lock);
	struct inode *inode = inode_from(sb, number);

	*found = inode && inode->number == number ? inode : NULL;
	if (!*found || inode->state == INODE_READY)
		return true;
	spin_unlock(&inode_cache_lock);
	return false;
}

/* Take inode_cache_lock at a moment when inode @number is ready or absent, and return it. */
static struct inode *lock_and_find(struct super_block *sb, u64 number)
{
	struct inode *found;

	wait_event(&inode_settled, lock_if_settled(sb, number, &found));
	return found;
}

static void cache_insert(struct inode *inode, enum inode_state state)
{
	inode->state = state;
	tree_insert(&inode->sb->inodes, &inode->node, inode_number);
}

static void remove_and_free(struct inode *inode)
{
	mapping_destroy(&inode->mapping);
	if (inode->state != INODE_UNLISTED) {
		spin_lock(&inode_cache_lock);
		tree_remove(&inode->sb->inodes, &inode->node);
		spin_unlock(&inode_cache_lock);
		wake_up(&inode_settled);
	}
	kfree(inode);
}

/* The number may be that of a deleted file whose eviction has not quite ended. */
void inode_cache_add(struct inode *inode)
{
	if (inode->sb->type->names == NAMES_PINNED)
		return;
	if (!lock_and_find(inode->sb, inode->number))
		cache_insert(inode, INODE_READY);
	spin_unlock(&inode_cache_lock);
}

/* Returns a reference to the cached inode, or else enters @fresh, if there is one. */
static struct inode *get_or_insert(struct super_block *sb, u64 number, struct inode *fresh)
{
	struct inode *cached = lock_and_find(sb, number);

	if (cached)
		cached->refs++;
	else if (fresh)
		cache_insert(fresh, INODE_LOADING);
	spin_unlock(&inode_cache_lock);
	return cached;
}

struct inode *inode_get_cached(struct super_block *sb, u64 number, int (*load)(struct inode *))
{
	struct inode *cached = get_or_insert(sb, number, NULL);

	if (cached)
		return cached;

	struct inode *inode = inode_alloc(sb);

	if (!inode)
		return ERR_PTR(-ENOMEM);
	inode->number = number;
	cached = get_or_insert(sb, number, inode);

	int error = cached ? 0 : load(inode);

	if (cached || error) {
		remove_and_free(inode);
		return cached ?: ERR_PTR(error);
	}
	WRITE_ONCE(inode->state, INODE_READY);
	wake_up(&inode_settled);
	return inode;
}

struct inode *inode_get(struct inode *inode)
{
	spin_lock(&inode_cache_lock);
	inode->refs++;
	spin_unlock(&inode_cache_lock);
	return inode;
}

struct inode *inode_get_from(struct super_block *sb, u64 number)
{
	for (;;) {
		spin_lock(&inode_cache_lock);
		struct inode *inode = inode_from(sb, number);

		number = inode ? inode->number : 0;
		spin_unlock(&inode_cache_lock);
		if (!inode || (inode = get_or_insert(sb, number++, NULL)))
			return inode;
	}
}

void inode_put(struct inode *inode)
{
	spin_lock(&inode_cache_lock);
	bool last = !--inode->refs;

	if (last && inode->state == INODE_READY)
		inode->state = INODE_EVICTING;
	spin_unlock(&inode_cache_lock);
	if (!last)
		return;
	if (inode->nlink)
		inode_write(inode);
	if (inode->sb->type->evict_inode)
		inode->sb->type->evict_inode(inode);
	remove_and_free(inode);
}

s64 inode_now(void)
{
	return wall_clock_ns();
}

void inode_touch_status(struct inode *inode)
{
	inode->ctime = inode_now();
	mark_inode_dirty(inode);
}

void inode_touch_contents(struct inode *inode)
{
	inode->mtime = inode->ctime = inode_now();
	mark_inode_dirty(inode);
}

/* Linux's relatime: note the first read after a change, and otherwise one a day. */
void inode_touch_access(struct inode *inode)
{
	if (inode->sb->flags & (MS_RDONLY | MS_NOATIME))
		return;

	s64 now = inode_now();

	if (inode->atime <= max(inode->mtime, inode->ctime) ||
	    inode->atime < now - ATIME_INTERVAL_NS) {
		inode->atime = now;
		mark_inode_dirty(inode);
	}
}
