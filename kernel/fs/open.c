/* open() and its relatives: find or make the file, check the permissions, and open it. */
#include "kernel/fs/internal.h"
#include "kernel/syscall.h"
#include "kernel/task.h"

#define O_PATH_FLAGS (O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC)
#define O_KNOWN_FLAGS                                                                         \
	(O_ACCMODE | O_CREAT | O_EXCL | O_NOCTTY | O_TRUNC | O_APPEND | O_NONBLOCK | O_SYNC | \
	 O_DIRECT | O_NOATIME | O_TMPFILE | O_PATH_FLAGS)

static int access_wanted(unsigned int flags)
{
	unsigned int access = flags & O_ACCMODE;

	return (access != O_WRONLY ? MAY_READ : 0) |
	       (access != O_RDONLY || flags & O_TRUNC ? MAY_WRITE : 0);
}

static int may_open(const struct inode *inode, unsigned int flags)
{
	int wanted = access_wanted(flags);
	unsigned int mode = inode->mode;

	if (flags & O_CREAT && flags & O_EXCL)
		return -EEXIST;
	if (flags & O_DIRECTORY && !S_ISDIR(mode))
		return -ENOTDIR;
	if (flags & O_PATH)
		return 0;
	if (S_ISLNK(mode))
		return -ELOOP;
	if (S_ISDIR(mode) && (wanted & MAY_WRITE || flags & O_CREAT))
		return -EISDIR;
	if ((S_ISCHR(mode) || S_ISBLK(mode)) && inode->sb->flags & MS_NODEV)
		return -EACCES;

	int error = inode_permission(inode, wanted);

	return error ?: flags & O_NOATIME && !owns_inode(inode) ? -EPERM : 0;
}

static struct file *open_existing(struct dentry *dentry, unsigned int flags)
{
	struct inode *inode = dentry->inode;
	int error = may_open(inode, flags);

	if (!error && flags & O_TRUNC && S_ISREG(inode->mode))
		error = vfs_truncate(inode, 0);
	return error ? ERR_PTR(error) : dentry_open(dentry, flags);
}

static struct file *open_new(struct dentry *dir, const char *name, unsigned int flags,
			     unsigned int mode)
{
	scoped_dentry *dentry = vfs_create(dir, name, S_IFREG | apply_umask(mode), 0, NULL);

	if (IS_ERR(dentry))
		return ERR_PTR(PTR_ERR(dentry));
	dentry->inode->linkable = !name && !(flags & O_EXCL);
	return dentry_open(dentry, flags);
}

static struct file *open_nameless(struct dentry *dir, unsigned int flags, unsigned int mode)
{
	if (!S_ISDIR(dir->inode->mode))
		return ERR_PTR(-ENOTDIR);
	if (!dir->inode->ops->link)
		return ERR_PTR(-EOPNOTSUPP);
	return open_new(dir, NULL, flags, mode);
}

static struct file *open_walk(struct walk *walk, unsigned int flags, unsigned int mode)
{
	bool exclusive = flags & O_CREAT && flags & O_EXCL;

	for (;;) {
		scoped_dentry *found = walk_finish(walk, !exclusive && !(flags & O_NOFOLLOW));

		if (!IS_ERR(found))
			return flags & O_TMPFILE ? open_nameless(found, flags, mode) :
						   open_existing(found, flags);
		if (PTR_ERR(found) != -ENOENT || !walk->name || !(flags & O_CREAT))
			return ERR_PTR(PTR_ERR(found));
		if (walk->wants_directory)
			return ERR_PTR(-EISDIR);

		struct file *file = open_new(walk->dir, walk->name, flags, mode);

		if (file != ERR_PTR(-EEXIST) || exclusive || fatal_signal_pending())
			return file;
		/* Someone else has just made it: walk the last step again. */
		walk->rest = walk->name;
	}
}

static bool open_flags_agree(unsigned int flags)
{
	if (flags & O_CREAT && flags & O_DIRECTORY)
		return false;
	return !(flags & O_TMPFILE) || (flags & O_DIRECTORY && flags & O_ACCMODE);
}

static struct file *open_at(int dir_fd, char *text, unsigned int flags, unsigned int mode)
{
	scoped_walk walk = {};
	int error = walk_start(&walk, dir_fd, text, 0);

	flags = flags & O_PATH ? flags & O_PATH_FLAGS : (flags & O_KNOWN_FLAGS) | O_LARGEFILE;
	if (!open_flags_agree(flags))
		return ERR_PTR(-EINVAL);
	return error ? ERR_PTR(error) : open_walk(&walk, flags, mode);
}

struct file *file_open(const char *path, unsigned int flags, unsigned int mode)
{
	return open_at(AT_FDCWD, path_from_kernel(path), flags, mode);
}

static long sys_openat(int dir_fd, const char __user *path, unsigned int flags, unsigned int mode)
{
	/* Checked first, so that a call that is bound to fail creates and truncates nothing. */
	if (!fd_available())
		return -EMFILE;
	return fd_install(open_at(dir_fd, path_from_user(path), flags, mode), flags);
}
SYSCALL(openat);

static long sys_open(const char __user *path, unsigned int flags, unsigned int mode)
{
	return sys_openat(AT_FDCWD, path, flags, mode);
}
SYSCALL(open);

static long sys_creat(const char __user *path, unsigned int mode)
{
	return sys_openat(AT_FDCWD, path, O_CREAT | O_WRONLY | O_TRUNC, mode);
}
SYSCALL(creat);

static int may_execute(const struct inode *inode)
{
	if (S_ISLNK(inode->mode))
		return -ELOOP;
	if (!S_ISREG(inode->mode) || inode->sb->flags & MS_NOEXEC)
		return -EACCES;
	return inode_permission(inode, MAY_EXEC);
}

struct file *open_exec_at(int dir_fd, const char *path, int at_flags)
{
	scoped_dentry *dentry = path_lookup(dir_fd, path_from_kernel(path), at_flags);
	int error = IS_ERR(dentry) ? PTR_ERR(dentry) : may_execute(dentry->inode);

	if (error)
		return ERR_PTR(error);

	scoped_file *file = dentry_open(dentry, O_RDONLY);

	error = IS_ERR(file) ? PTR_ERR(file) : file_deny_write_access(file);
	return error ? ERR_PTR(error) : file_get(file);
}
