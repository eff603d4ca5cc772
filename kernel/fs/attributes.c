/* Changing a file's mode, owner, times and size. */
#include "arch/uaccess.h"
#include "kernel/fs/internal.h"
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "kernel/time.h"

#define SAME_ID (-1U)
#define UTIME_NOW ((1L << 30) - 1)
#define UTIME_OMIT ((1L << 30) - 2)
#define PATH_AT_FLAGS (AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH)

static int chmod_inode(struct inode *inode, unsigned int mode)
{
	if (inode_is_read_only(inode))
		return -EROFS;
	mutex_lock(&inode->lock);
	bool allowed = owns_inode(inode) &&
		       !(inode->seals & F_SEAL_EXEC && (inode->mode ^ mode) & S_IXUGO);

	if (allowed) {
		if (!in_group(inode->gid) && !capable(CAP_FSETID))
			mode &= ~S_ISGID;
		inode->mode = (inode->mode & S_IFMT) | (mode & S_IALLUGO);
		inode_touch_status(inode);
	}
	mutex_unlock(&inode->lock);
	return allowed ? 0 : -EPERM;
}

static long sys_fchmodat(int dir_fd, const char __user *path, unsigned int mode)
{
	scoped_dentry *dentry = user_path_lookup(dir_fd, path, 0);

	return IS_ERR(dentry) ? PTR_ERR(dentry) : chmod_inode(dentry->inode, mode);
}
SYSCALL(fchmodat);

static long sys_chmod(const char __user *path, unsigned int mode)
{
	return sys_fchmodat(AT_FDCWD, path, mode);
}
SYSCALL(chmod);

static long sys_fchmod(int fd, unsigned int mode)
{
	scoped_file *file = fd_get(fd);

	return file ? chmod_inode(file->inode, mode) : -EBADF;
}
SYSCALL(fchmod);

/* Without group execution, S_ISGID grants nothing and stays. */
static void clear_set_id_bits(struct inode *inode)
{
	inode->mode &= ~(inode->mode & S_IXGRP ? S_ISUID | S_ISGID : S_ISUID);
}

void inode_drop_privileges(struct inode *inode)
{
	if (!capable(CAP_FSETID))
		clear_set_id_bits(inode);
}

/* Only root gives a file away, and an owner may choose among its own groups. */
static bool may_chown(const struct inode *inode, uid_t uid, gid_t gid)
{
	if (capable(CAP_CHOWN))
		return true;
	if (!owns_inode(inode))
		return uid == SAME_ID && gid == SAME_ID && !(inode->mode & (S_ISUID | S_ISGID));
	return (uid == SAME_ID || uid == inode->uid) &&
	       (gid == SAME_ID || gid == inode->gid || in_group(gid));
}

static int chown_inode(struct inode *inode, uid_t uid, gid_t gid)
{
	if (inode_is_read_only(inode))
		return -EROFS;
	mutex_lock(&inode->lock);
	bool allowed = may_chown(inode, uid, gid);

	if (allowed) {
		if (!S_ISDIR(inode->mode))
			clear_set_id_bits(inode);
		if (uid != SAME_ID)
			inode->uid = uid;
		if (gid != SAME_ID)
			inode->gid = gid;
		inode_touch_status(inode);
	}
	mutex_unlock(&inode->lock);
	return allowed ? 0 : -EPERM;
}

static long sys_fchownat(int dir_fd, const char __user *path, uid_t uid, gid_t gid, int flags)
{
	if (flags & ~PATH_AT_FLAGS)
		return -EINVAL;

	scoped_dentry *dentry = user_path_lookup(dir_fd, path, flags);

	return IS_ERR(dentry) ? PTR_ERR(dentry) : chown_inode(dentry->inode, uid, gid);
}
SYSCALL(fchownat);

static long sys_chown(const char __user *path, uid_t uid, gid_t gid)
{
	return sys_fchownat(AT_FDCWD, path, uid, gid, 0);
}
SYSCALL(chown);

static long sys_lchown(const char __user *path, uid_t uid, gid_t gid)
{
	return sys_fchownat(AT_FDCWD, path, uid, gid, AT_SYMLINK_NOFOLLOW);
}
SYSCALL(lchown);

static long sys_fchown(int fd, uid_t uid, gid_t gid)
{
	scoped_file *file = fd_get(fd);

	return file ? chown_inode(file->inode, uid, gid) : -EBADF;
}
SYSCALL(fchown);

static bool is_valid_time(struct timespec time)
{
	return time.nsec == UTIME_NOW || time.nsec == UTIME_OMIT ||
	       (time.nsec >= 0 && time.nsec < (long)NSEC_PER_SEC);
}

static void set_time(s64 *field, struct timespec time)
{
	s64 second = NSEC_PER_SEC, limit = INT64_MAX / second - 1;

	if (time.nsec == UTIME_NOW)
		*field = inode_now();
	else if (time.nsec != UTIME_OMIT)
		*field = clamp(time.sec, -limit, limit) * second + time.nsec;
}

/* Whoever may write a file may touch it; any other time is for the owner to set. */
static int set_times(struct inode *inode, const struct timespec times[2])
{
	if (!is_valid_time(times[0]) || !is_valid_time(times[1]))
		return -EINVAL;
	if (inode_is_read_only(inode))
		return -EROFS;
	if (!owns_inode(inode)) {
		if (times[0].nsec != UTIME_NOW || times[1].nsec != UTIME_NOW)
			return -EPERM;
		if (inode_permission(inode, MAY_WRITE))
			return -EACCES;
	}
	mutex_lock(&inode->lock);
	set_time(&inode->atime, times[0]);
	set_time(&inode->mtime, times[1]);
	inode_touch_status(inode);
	mutex_unlock(&inode->lock);
	return 0;
}

static long sys_utimensat(int dir_fd, const char __user *path,
			  const struct timespec __user *user_times, int flags)
{
	struct timespec times[2] = { { .nsec = UTIME_NOW }, { .nsec = UTIME_NOW } };

	if (user_times && copy_from_user(times, user_times, sizeof(times)))
		return -EFAULT;
	if (times[0].nsec == UTIME_OMIT && times[1].nsec == UTIME_OMIT)
		return 0;
	if (!path && dir_fd != AT_FDCWD) {
		scoped_file *file = fd_get(dir_fd);

		return flags ? -EINVAL : file ? set_times(file->inode, times) : -EBADF;
	}
	if (flags & ~PATH_AT_FLAGS)
		return -EINVAL;

	scoped_dentry *dentry = user_path_lookup(dir_fd, path, flags);

	return IS_ERR(dentry) ? PTR_ERR(dentry) : set_times(dentry->inode, times);
}
SYSCALL(utimensat);

int check_file_size(const struct inode *inode, off_t size)
{
	if ((unsigned long)size > rlimit(RLIMIT_FSIZE)) {
		send_signal_to_current(SIGXFSZ);
		return -EFBIG;
	}
	if (size > inode_size(inode) && inode->seals & F_SEAL_GROW)
		return -EPERM;
	return size > inode->sb->max_file_size ? -EFBIG : 0;
}

static int truncate_locked(struct inode *inode, off_t size)
{
	if (size < inode_size(inode) && inode->seals & F_SEAL_SHRINK)
		return -EPERM;

	int error = size > inode_size(inode) ? check_file_size(inode, size) : 0;

	if (!error)
		error = inode->ops->truncate(inode, size);
	if (error)
		return error;
	inode_drop_privileges(inode);
	inode_touch_contents(inode);
	return 0;
}

int vfs_truncate(struct inode *inode, off_t size)
{
	if (!inode->ops->truncate)
		return 0;

	int error = inode_get_write_access(inode);

	if (error)
		return error;
	mutex_lock(&inode->lock);
	error = truncate_locked(inode, size);
	mutex_unlock(&inode->lock);
	inode_put_write_access(inode);
	return error;
}

static long sys_truncate(const char __user *path, off_t size)
{
	if (size < 0)
		return -EINVAL;

	scoped_dentry *dentry = user_path_lookup(AT_FDCWD, path, 0);

	if (IS_ERR(dentry))
		return PTR_ERR(dentry);

	struct inode *inode = dentry->inode;

	if (!S_ISREG(inode->mode))
		return S_ISDIR(inode->mode) ? -EISDIR : -EINVAL;
	return inode_permission(inode, MAY_WRITE) ?: vfs_truncate(inode, size);
}
SYSCALL(truncate);

static long sys_ftruncate(int fd, off_t size)
{
	if (size < 0)
		return -EINVAL;

	scoped_file *file = fd_get(fd);

	if (!file)
		return -EBADF;
	if (!S_ISREG(file->inode->mode) || !file->writable)
		return -EINVAL;
	return vfs_truncate(file->inode, size);
}
SYSCALL(ftruncate);

static int fallocate_locked(struct inode *inode, int mode, off_t start, off_t length)
{
	if (mode & FALLOC_FL_PUNCH_HOLE && inode->seals & WRITE_SEALS)
		return -EPERM;

	bool grows = !(mode & FALLOC_FL_KEEP_SIZE) && start + length > inode_size(inode);
	int error = grows ? check_file_size(inode, start + length) : 0;

	if (!error)
		error = inode->ops->fallocate(inode, mode, start, length);
	if (error)
		return error;
	inode_drop_privileges(inode);
	inode_touch_contents(inode);
	return 0;
}

int vfs_fallocate(struct file *file, int mode, off_t start, off_t length)
{
	struct inode *inode = file->inode;

	if (start < 0 || length <= 0)
		return -EINVAL;
	if (mode & ~(FALLOC_FL_KEEP_SIZE | FALLOC_FL_PUNCH_HOLE) || mode == FALLOC_FL_PUNCH_HOLE)
		return -EOPNOTSUPP;
	if (!file->writable)
		return -EBADF;
	if (!S_ISREG(inode->mode))
		return S_ISFIFO(inode->mode) ? -ESPIPE : -ENODEV;
	if (length > inode->sb->max_file_size - start)
		return -EFBIG;
	if (!inode->ops->fallocate)
		return -EOPNOTSUPP;
	mutex_lock(&inode->lock);
	int error = fallocate_locked(inode, mode, start, length);

	mutex_unlock(&inode->lock);
	return error;
}

static long sys_fallocate(int fd, int mode, off_t start, off_t length)
{
	scoped_file *file = fd_get(fd);

	return file ? vfs_fallocate(file, mode, start, length) : -EBADF;
}
SYSCALL(fallocate);
