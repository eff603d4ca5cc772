/*
 * Making, linking and removing files. A directory's entries change only with its inode locked,
 * and a directory is locked before anything in it.
 */
#include "kernel/fs/internal.h"
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "mm/slab.h"

int may_change(const struct dentry *dir)
{
	return dir->unlinked ? -ENOENT : inode_permission(dir->inode, MAY_WRITE | MAY_EXEC);
}

static int may_add(struct dentry *dir, const char *name)
{
	if (name) {
		scoped_dentry *existing = lookup_locked(dir, name);

		if (!IS_ERR(existing))
			return -EEXIST;
		if (PTR_ERR(existing) != -ENOENT)
			return PTR_ERR(existing);
	}
	return may_change(dir);
}

int may_remove(struct dentry *dir, struct dentry *victim, bool as_directory)
{
	int error = may_change(dir);

	if (error)
		return error;
	if (dir->inode->mode & S_ISVTX && !owns_inode(dir->inode) && !owns_inode(victim->inode))
		return -EPERM;
	if (S_ISDIR(victim->inode->mode) != as_directory)
		return as_directory ? -ENOTDIR : -EISDIR;
	return 0;
}

void directory_changed(struct inode *dir, int subdirectories)
{
	/* A filesystem that makes its directories up on demand does not count their links. */
	if (subdirectories >= 0 || dir->nlink > 2)
		dir->nlink += subdirectories;
	inode_touch_contents(dir);
}

/* A set-group-ID directory hands its group down, and the bit too to subdirectories. */
static void init_new_inode(struct inode *inode, const struct inode *dir, unsigned int mode)
{
	inode->uid = current_euid();
	inode->gid = dir->mode & S_ISGID ? dir->gid : current_egid();
	if (S_ISDIR(mode))
		mode |= dir->mode & S_ISGID;
	else if (!in_group(inode->gid) && !capable(CAP_FSETID))
		mode &= ~S_ISGID;
	inode->mode = mode;
	inode->atime = inode->mtime = inode->ctime = inode_now();
}

static int may_create(struct dentry *dir, const char *name, unsigned int mode)
{
	int error = may_add(dir, name);

	if (error)
		return error;
	if ((S_ISCHR(mode) || S_ISBLK(mode)) && !capable(CAP_MKNOD))
		return -EPERM;
	if (!dir->inode->ops->create)
		return S_ISREG(mode) ? -EACCES : -EPERM;
	return S_ISDIR(mode) && !has_room_for_link(dir->inode) ? -EMLINK : 0;
}

static struct dentry *create_locked(struct dentry *dir, const char *name, unsigned int mode,
				    u32 rdev, const char *target)
{
	int error = may_create(dir, name, mode);

	if (error)
		return ERR_PTR(error);

	struct inode *inode = inode_alloc(dir->inode->sb);

	if (!inode)
		return ERR_PTR(-ENOMEM);
	init_new_inode(inode, dir->inode, mode);
	inode->rdev = rdev;
	inode->nlink = !name ? 0 : S_ISDIR(mode) ? 2 : 1;

	struct dentry *dentry = dentry_alloc(name ?: "#tmpfile", inode);

	error = dentry ? dir->inode->ops->create(dir->inode, name, inode, target) : -ENOMEM;
	if (error) {
		dentry_discard(dentry);
		inode_discard(inode);
		return ERR_PTR(error);
	}
	inode_cache_add(inode);
	mark_inode_dirty(inode);
	if (name)
		directory_changed(dir->inode, S_ISDIR(mode));
	dentry_add(dentry, dir, name != NULL);
	return dentry;
}

struct dentry *vfs_create(struct dentry *dir, const char *name, unsigned int mode, u32 rdev,
			  const char *target)
{
	mutex_lock(&dir->inode->lock);
	struct dentry *dentry = create_locked(dir, name, mode, rdev, target);

	mutex_unlock(&dir->inode->lock);
	return dentry;
}

static int walk_to_new_name(struct walk *walk, int dir_fd, char *text, unsigned int mode)
{
	int error = walk_to_parent(walk, dir_fd, text);

	if (error)
		return error;
	if (!walk_ends_in_name(walk))
		return -EEXIST;
	return walk->wants_directory && !S_ISDIR(mode) ? -ENOENT : 0;
}

struct dentry *path_create(int dir_fd, char *text, unsigned int mode, u32 rdev, const char *target)
{
	scoped_walk walk = {};
	int error = walk_to_new_name(&walk, dir_fd, text, mode);

	return error ? ERR_PTR(error) : vfs_create(walk.dir, walk.name, mode, rdev, target);
}

static int create_at(int dir_fd, const char __user *path, unsigned int mode, u32 rdev,
		     const char *target)
{
	scoped_dentry *dentry = path_create(dir_fd, path_from_user(path), mode, rdev, target);

	return IS_ERR(dentry) ? PTR_ERR(dentry) : 0;
}

static long sys_mknodat(int dir_fd, const char __user *path, unsigned int mode, u32 rdev)
{
	unsigned int type = mode & S_IFMT ?: S_IFREG;

	if (type == S_IFDIR)
		return -EPERM;
	if (type == S_IFREG || type == S_IFIFO || type == S_IFSOCK)
		rdev = 0;
	else if (type != S_IFCHR && type != S_IFBLK)
		return -EINVAL;
	return create_at(dir_fd, path, type | apply_umask(mode), rdev, NULL);
}
SYSCALL(mknodat);

static long sys_mknod(const char __user *path, unsigned int mode, u32 rdev)
{
	return sys_mknodat(AT_FDCWD, path, mode, rdev);
}
SYSCALL(mknod);

static long sys_mkdirat(int dir_fd, const char __user *path, unsigned int mode)
{
	mode &= S_IRWXUGO | S_ISVTX;
	return create_at(dir_fd, path, S_IFDIR | apply_umask(mode), 0, NULL);
}
SYSCALL(mkdirat);

static long sys_mkdir(const char __user *path, unsigned int mode)
{
	return sys_mkdirat(AT_FDCWD, path, mode);
}
SYSCALL(mkdir);

static long sys_symlinkat(const char __user *user_target, int dir_fd, const char __user *path)
{
	char *target = path_from_user(user_target);

	if (IS_ERR(target))
		return PTR_ERR(target);

	int error = *target ? create_at(dir_fd, path, S_IFLNK | S_IRWXUGO, 0, target) : -ENOENT;

	kfree(target);
	return error;
}
SYSCALL(symlinkat);

static long sys_symlink(const char __user *target, const char __user *path)
{
	return sys_symlinkat(target, AT_FDCWD, path);
}
SYSCALL(symlink);

/* Both inodes are locked. */
static int link_locked(struct dentry *dir, const char *name, struct inode *inode)
{
	if (!inode->nlink && !inode->linkable)
		return -ENOENT;
	if (!has_room_for_link(inode))
		return -EMLINK;

	struct dentry *dentry = dentry_alloc(name, inode);
	int error = dentry ? dir->inode->ops->link(dir->inode, name, inode) : -ENOMEM;

	if (error) {
		dentry_discard(dentry);
		return error;
	}
	inode_get(inode);
	inode->nlink++;
	inode->linkable = false;
	inode_touch_status(inode);
	directory_changed(dir->inode, 0);
	dentry_add(dentry, dir, true);
	dentry_put(dentry);
	return 0;
}

int path_link(struct dentry *existing, int dir_fd, char *text)
{
	struct inode *inode = existing->inode;
	scoped_walk walk = {};
	int error = walk_to_new_name(&walk, dir_fd, text, inode->mode);

	if (error)
		return error;

	struct inode *dir = walk.dir->inode;

	mutex_lock(&dir->lock);
	error = may_add(walk.dir, walk.name);
	if (!error && dir->sb != inode->sb)
		error = -EXDEV;
	if (!error && (S_ISDIR(inode->mode) || !dir->ops->link))
		error = -EPERM;
	if (!error) {
		mutex_lock(&inode->lock);
		error = link_locked(walk.dir, walk.name, inode);
		mutex_unlock(&inode->lock);
	}
	mutex_unlock(&dir->lock);
	return error;
}

static long sys_linkat(int old_dir_fd, const char __user *old_path, int new_dir_fd,
		       const char __user *new_path, int flags)
{
	if (flags & ~(AT_SYMLINK_FOLLOW | AT_EMPTY_PATH))
		return -EINVAL;
	if (!(flags & AT_SYMLINK_FOLLOW))
		flags |= AT_SYMLINK_NOFOLLOW;

	scoped_dentry *existing = user_path_lookup(old_dir_fd, old_path, flags);

	if (IS_ERR(existing))
		return PTR_ERR(existing);
	return path_link(existing, new_dir_fd, path_from_user(new_path));
}
SYSCALL(linkat);

static long sys_link(const char __user *old_path, const char __user *new_path)
{
	return sys_linkat(AT_FDCWD, old_path, AT_FDCWD, new_path, 0);
}
SYSCALL(link);

void count_removal(struct inode *dir, struct inode *victim)
{
	victim->nlink = S_ISDIR(victim->mode) || !victim->nlink ? 0 : victim->nlink - 1;
	inode_touch_status(victim);
	directory_changed(dir, -S_ISDIR(victim->mode));
}

static int remove_locked(struct dentry *dir, struct dentry *victim, bool as_directory)
{
	struct inode *inode = victim->inode;
	int error = may_remove(dir, victim, as_directory);

	if (error)
		return error;
	if (!dir->inode->ops->unlink)
		return -EPERM;
	mutex_lock(&inode->lock);
	error = victim->mounted ? -EBUSY : dir->inode->ops->unlink(dir->inode, victim->name, inode);
	if (!error) {
		count_removal(dir->inode, inode);
		spin_lock(&dentry_lock);
		dentry_unlink(victim);
		spin_unlock(&dentry_lock);
	}
	mutex_unlock(&inode->lock);
	return error;
}

/* What rmdir() says to "/", "." and "..". */
static int refuse_rmdir(const char *name)
{
	return !name[0] ? -EBUSY : !name[1] ? -EINVAL : -ENOTEMPTY;
}

static long sys_unlinkat(int dir_fd, const char __user *path, int flags)
{
	if (flags & ~AT_REMOVEDIR)
		return -EINVAL;

	bool as_directory = flags & AT_REMOVEDIR;
	scoped_walk walk = {};
	int error = walk_to_parent(&walk, dir_fd, path_from_user(path));

	if (error)
		return error;
	if (!walk_ends_in_name(&walk))
		return as_directory ? refuse_rmdir(walk.name) : -EISDIR;

	mutex_lock(&walk.dir->inode->lock);
	/* Put after the unlock: that is when a large file's pages and blocks are freed. */
	scoped_dentry *victim = lookup_locked(walk.dir, walk.name);

	if (IS_ERR(victim))
		error = PTR_ERR(victim);
	else if (walk.wants_directory && !S_ISDIR(victim->inode->mode))
		error = -ENOTDIR;
	else
		error = remove_locked(walk.dir, victim, as_directory);
	mutex_unlock(&walk.dir->inode->lock);
	return error;
}
SYSCALL(unlinkat);

static long sys_unlink(const char __user *path)
{
	return sys_unlinkat(AT_FDCWD, path, 0);
}
SYSCALL(unlink);

static long sys_rmdir(const char __user *path)
{
	return sys_unlinkat(AT_FDCWD, path, AT_REMOVEDIR);
}
SYSCALL(rmdir);
