/*
 * rename(). It alone locks inodes that are not a directory and an entry of it, and it alone
 * changes who is whose ancestor, so only one runs on a filesystem at a time.
 */
#include "kernel/fs/internal.h"
#include "kernel/syscall.h"

#define RENAME_NOREPLACE 0x1

struct rename {
	struct walk *from, *to;
	struct dentry *moved, *replaced; /* references; the second may be NULL */
	unsigned int flags;
};

/* Is @dentry @ancestor, or somewhere below it? The rename lock keeps the answer true. */
static bool is_within(const struct dentry *dentry, const struct dentry *ancestor)
{
	while (dentry && dentry != ancestor)
		dentry = dentry->parent;
	return dentry;
}

/* Lock @first and then @second, which may be the same or NULL. */
static void lock_pair(struct dentry *first, struct dentry *second)
{
	mutex_lock(&first->inode->lock);
	if (second && second != first)
		mutex_lock(&second->inode->lock);
}

static void unlock_pair(struct dentry *first, struct dentry *second)
{
	if (second && second != first)
		mutex_unlock(&second->inode->lock);
	mutex_unlock(&first->inode->lock);
}

static int find_rename_ends(struct rename *rename)
{
	rename->moved = lookup_locked(rename->from->dir, rename->from->name);
	if (IS_ERR(rename->moved))
		return PTR_ERR(rename->moved);

	struct dentry *replaced = lookup_locked(rename->to->dir, rename->to->name);

	if (IS_ERR(replaced) && PTR_ERR(replaced) != -ENOENT)
		return PTR_ERR(replaced);
	rename->replaced = IS_ERR(replaced) ? NULL : replaced;
	if (rename->replaced && rename->flags & RENAME_NOREPLACE)
		return -EEXIST;
	if (!S_ISDIR(rename->moved->inode->mode) &&
	    (rename->from->wants_directory || rename->to->wants_directory))
		return -ENOTDIR;
	if (is_within(rename->to->dir, rename->moved))
		return -EINVAL;
	return rename->replaced && is_within(rename->from->dir, replaced) ? -ENOTEMPTY : 0;
}

static int may_rename(const struct rename *rename)
{
	struct dentry *from = rename->from->dir, *to = rename->to->dir;
	bool is_directory = S_ISDIR(rename->moved->inode->mode);
	int error = may_remove(from, rename->moved, is_directory);

	if (!error)
		error = rename->replaced ? may_remove(to, rename->replaced, is_directory) :
					   may_change(to);
	if (error)
		return error;
	if (!from->inode->ops->rename)
		return -EPERM;
	if (!is_directory || from == to)
		return 0;
	if (!rename->replaced && !has_room_for_link(to->inode))
		return -EMLINK;
	return inode_permission(rename->moved->inode, MAY_WRITE); /* its ".." changes */
}

/* All four inodes are locked. */
static int rename_locked(const struct rename *rename)
{
	struct inode *from = rename->from->dir->inode, *to = rename->to->dir->inode;
	struct inode *moved = rename->moved->inode;
	struct dentry *replaced = rename->replaced;

	if (rename->moved->mounted || (replaced && replaced->mounted))
		return -EBUSY;

	struct dentry *new_name = dentry_alloc(rename->to->name, moved);

	if (!new_name)
		return -ENOMEM;

	int error = from->ops->rename(from, rename->from->name, moved, to, rename->to->name,
				      replaced ? replaced->inode : NULL);

	if (!error) {
		directory_changed(to, S_ISDIR(moved->mode));
		directory_changed(from, -S_ISDIR(moved->mode));
		inode_touch_status(moved);
		if (replaced)
			count_removal(to, replaced->inode);
		spin_lock(&dentry_lock);
		if (replaced)
			dentry_unlink(replaced);
		dentry_move(rename->moved, rename->to->dir, new_name);
		spin_unlock(&dentry_lock);
	}
	dentry_discard(new_name);
	return error;
}

/* Both directories are locked. */
static int rename_in_directories(struct rename *rename)
{
	int error = find_rename_ends(rename);

	if (error || (rename->replaced && rename->replaced->inode == rename->moved->inode))
		return error;
	error = may_rename(rename);
	if (error)
		return error;
	lock_pair(rename->moved, rename->replaced);
	error = rename_locked(rename);
	unlock_pair(rename->moved, rename->replaced);
	return error;
}

static int vfs_rename(struct walk *from, struct walk *to, unsigned int flags)
{
	struct rename rename = { .from = from, .to = to, .flags = flags };
	struct super_block *sb = from->dir->inode->sb;

	mutex_lock(&sb->rename_lock);
	if (is_within(from->dir, to->dir))
		lock_pair(to->dir, from->dir);
	else
		lock_pair(from->dir, to->dir);

	int error = rename_in_directories(&rename);

	unlock_pair(from->dir, to->dir);
	mutex_unlock(&sb->rename_lock);
	dentry_put_scoped(&rename.moved);
	dentry_put_scoped(&rename.replaced);
	return error;
}

static long sys_renameat2(int old_dir_fd, const char __user *old_path, int new_dir_fd,
			  const char __user *new_path, unsigned int flags)
{
	if (flags & ~RENAME_NOREPLACE)
		return -EINVAL;

	scoped_walk from = {};
	scoped_walk to = {};
	int error = walk_to_parent(&from, old_dir_fd, path_from_user(old_path)) ?:
			    walk_to_parent(&to, new_dir_fd, path_from_user(new_path));

	if (error)
		return error;
	if (from.dir->inode->sb != to.dir->inode->sb)
		return -EXDEV;
	if (!walk_ends_in_name(&from) || !walk_ends_in_name(&to))
		return -EBUSY;
	return vfs_rename(&from, &to, flags);
}
SYSCALL(renameat2);

static long sys_renameat(int old_dir_fd, const char __user *old_path, int new_dir_fd,
			 const char __user *new_path)
{
	return sys_renameat2(old_dir_fd, old_path, new_dir_fd, new_path, 0);
}
SYSCALL(renameat);

static long sys_rename(const char __user *old_path, const char __user *new_path)
{
	return sys_renameat2(AT_FDCWD, old_path, AT_FDCWD, new_path, 0);
}
SYSCALL(rename);
