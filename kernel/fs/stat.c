/* Asking about a file: stat(), statx(), statfs(), readlink() and access(). */
#include "arch/uaccess.h"
#include "kernel/fs/internal.h"
#include "kernel/lib/string.h"
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "kernel/time.h"
#include "mm/slab.h"

#define STAT_AT_FLAGS (AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT | AT_EMPTY_PATH)
#define AT_STATX_SYNC_TYPE 0x6000
#define STATX_BASIC_STATS 0x7ff
#define STATX_RESERVED 0x80000000
#define ST_VALID 0x20 /* statfs.flags means something */
#define ST_RELATIME 0x1000

struct stat {
	u64 device, inode, nlink;
	u32 mode, uid, gid, padding;
	u64 rdev, size, block_size, blocks;
	struct timespec atime, mtime, ctime;
	u64 spare[3];
};

/* A statx_timestamp is laid out like a timespec whose nanoseconds fit in 32 bits. */
struct statx {
	u32 mask, block_size;
	u64 attributes;
	u32 nlink, uid, gid;
	u16 mode, padding;
	u64 inode, size, blocks, attributes_mask;
	struct timespec atime, btime, ctime, mtime;
	u32 rdev_major, rdev_minor, device_major, device_minor;
	u64 spare[14];
};

struct statfs {
	u64 magic, block_size;
	struct fs_usage usage;
	u64 id, name_max, fragment_size, flags, spare[4];
};

/* Rounds down, since a file may be older than 1970. */
static struct timespec file_time(s64 ns)
{
	s64 second = NSEC_PER_SEC, rest = ns % second;

	return (struct timespec){ ns / second - (rest < 0), rest < 0 ? rest + second : rest };
}

static u64 inode_blocks(struct inode *inode)
{
	return inode->ops->count_blocks ? inode->ops->count_blocks(inode) : inode->blocks;
}

static int put_stat(struct inode *inode, struct stat __user *to)
{
	struct stat stat = {
		.device = inode->sb->device,
		.inode = inode->number,
		.nlink = inode->nlink,
		.mode = inode->mode,
		.uid = inode->uid,
		.gid = inode->gid,
		.rdev = inode->rdev,
		.size = inode_size(inode),
		.block_size = inode->sb->block_size,
		.blocks = inode_blocks(inode),
		.atime = file_time(inode->atime),
		.mtime = file_time(inode->mtime),
		.ctime = file_time(inode->ctime),
	};

	return copy_to_user(to, &stat, sizeof(stat));
}

static long sys_newfstatat(int dir_fd, const char __user *path, struct stat __user *to, int flags)
{
	if (flags & ~STAT_AT_FLAGS)
		return -EINVAL;

	scoped_dentry *dentry = user_path_lookup(dir_fd, path, flags);

	return IS_ERR(dentry) ? PTR_ERR(dentry) : put_stat(dentry->inode, to);
}
SYSCALL(newfstatat);

static long sys_stat(const char __user *path, struct stat __user *to)
{
	return sys_newfstatat(AT_FDCWD, path, to, 0);
}
SYSCALL(stat);

static long sys_lstat(const char __user *path, struct stat __user *to)
{
	return sys_newfstatat(AT_FDCWD, path, to, AT_SYMLINK_NOFOLLOW);
}
SYSCALL(lstat);

static long sys_fstat(int fd, struct stat __user *to)
{
	scoped_file *file = fd_get_any(fd);

	return file ? put_stat(file->inode, to) : -EBADF;
}
SYSCALL(fstat);

static int put_statx(struct inode *inode, struct statx __user *to)
{
	struct statx statx = {
		.mask = STATX_BASIC_STATS,
		.block_size = inode->sb->block_size,
		.nlink = inode->nlink,
		.uid = inode->uid,
		.gid = inode->gid,
		.mode = inode->mode,
		.inode = inode->number,
		.size = inode_size(inode),
		.blocks = inode_blocks(inode),
		.atime = file_time(inode->atime),
		.ctime = file_time(inode->ctime),
		.mtime = file_time(inode->mtime),
		.rdev_major = MAJOR(inode->rdev),
		.rdev_minor = MINOR(inode->rdev),
		.device_major = MAJOR(inode->sb->device),
		.device_minor = MINOR(inode->sb->device),
	};

	return copy_to_user(to, &statx, sizeof(statx));
}

static long sys_statx(int dir_fd, const char __user *path, int flags, unsigned int mask,
		      struct statx __user *to)
{
	if (flags & ~(STAT_AT_FLAGS | AT_STATX_SYNC_TYPE) || mask & STATX_RESERVED ||
	    (flags & AT_STATX_SYNC_TYPE) == AT_STATX_SYNC_TYPE)
		return -EINVAL;

	scoped_dentry *dentry = user_path_lookup(dir_fd, path, flags);

	return IS_ERR(dentry) ? PTR_ERR(dentry) : put_statx(dentry->inode, to);
}
SYSCALL(statx);

/* The ST_* flags have the values of the MS_* ones. */
static int put_statfs(struct super_block *sb, struct statfs __user *to)
{
	struct statfs statfs = {
		.magic = sb->type->magic,
		.block_size = sb->block_size,
		.id = sb->device,
		.name_max = NAME_MAX,
		.fragment_size = sb->block_size,
		.flags = ST_VALID | sb->flags | (sb->flags & MS_NOATIME ? 0 : ST_RELATIME),
	};

	if (sb->type->statfs)
		sb->type->statfs(sb, &statfs.usage);
	return copy_to_user(to, &statfs, sizeof(statfs));
}

static long sys_statfs(const char __user *path, struct statfs __user *to)
{
	scoped_dentry *dentry = user_path_lookup(AT_FDCWD, path, 0);

	return IS_ERR(dentry) ? PTR_ERR(dentry) : put_statfs(dentry->inode->sb, to);
}
SYSCALL(statfs);

static long sys_fstatfs(int fd, struct statfs __user *to)
{
	scoped_file *file = fd_get_any(fd);

	return file ? put_statfs(file->inode->sb, to) : -EBADF;
}
SYSCALL(fstatfs);

static int read_link(struct inode *link, char *buffer)
{
	if (!link->ops->follow_magic_link)
		return link->ops->readlink(link, buffer);

	scoped_dentry *target = link->ops->follow_magic_link(link);

	if (IS_ERR(target))
		return PTR_ERR(target);

	char *path = dentry_path(target, buffer, PATH_MAX);

	if (IS_ERR(path))
		return PTR_ERR(path);

	size_t length = strlen(path);

	memmove(buffer, path, length);
	return length;
}

static long sys_readlinkat(int dir_fd, const char __user *path, char __user *to, int size)
{
	if (size <= 0)
		return -EINVAL;

	int flags = AT_SYMLINK_NOFOLLOW | (dir_fd == AT_FDCWD ? 0 : AT_EMPTY_PATH);
	scoped_dentry *link = user_path_lookup(dir_fd, path, flags);

	if (IS_ERR(link))
		return PTR_ERR(link);
	if (!S_ISLNK(link->inode->mode))
		return -EINVAL;

	char *buffer = kmalloc(PATH_MAX, GFP_KERNEL);
	int length = buffer ? min(read_link(link->inode, buffer), size) : -ENOMEM;

	if (length > 0 && copy_to_user(to, buffer, length))
		length = -EFAULT;
	kfree(buffer);
	return length;
}
SYSCALL(readlinkat);

static long sys_readlink(const char __user *path, char __user *to, int size)
{
	return sys_readlinkat(AT_FDCWD, path, to, size);
}
SYSCALL(readlink);

/* R_OK, W_OK and X_OK have the values of MAY_READ, MAY_WRITE and MAY_EXEC. */
static long sys_faccessat2(int dir_fd, const char __user *path, int wanted, int flags)
{
	if (wanted & ~(MAY_READ | MAY_WRITE | MAY_EXEC) ||
	    flags & ~(AT_EACCESS | AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH))
		return -EINVAL;

	scoped_walk walk = {};
	int error = walk_start(&walk, dir_fd, path_from_user(path), flags);

	if (error)
		return error;
	if (!(flags & AT_EACCESS)) {
		walk.uid = current_uid();
		walk.gid = current_gid();
	}

	scoped_dentry *dentry = walk_finish(&walk, !(flags & AT_SYMLINK_NOFOLLOW));

	if (IS_ERR(dentry))
		return PTR_ERR(dentry);

	struct inode *inode = dentry->inode;

	if (wanted & MAY_EXEC && S_ISREG(inode->mode) && inode->sb->flags & MS_NOEXEC)
		return -EACCES;
	return inode_permission_as(inode, wanted, walk.uid, walk.gid);
}
SYSCALL(faccessat2);

static long sys_faccessat(int dir_fd, const char __user *path, int wanted)
{
	return sys_faccessat2(dir_fd, path, wanted, 0);
}
SYSCALL(faccessat);

static long sys_access(const char __user *path, int wanted)
{
	return sys_faccessat2(AT_FDCWD, path, wanted, 0);
}
SYSCALL(access);
