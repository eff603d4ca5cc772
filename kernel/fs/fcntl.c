/* fcntl(), ioctl() and flock(): settings and locks of an open file. */
#include "arch/uaccess.h"
#include "kernel/fs/internal.h"
#include "kernel/syscall.h"
#include "kernel/task.h"

enum {
	F_DUPFD,
	F_GETFD,
	F_SETFD,
	F_GETFL,
	F_SETFL,
	F_DUPFD_CLOEXEC = 1030,
	F_SETPIPE_SZ,
	F_GETPIPE_SZ,
	F_ADD_SEALS,
	F_GET_SEALS,
};

enum { FIONBIO = 0x5421, FIONCLEX = 0x5450, FIOCLEX };
enum { LOCK_SH = 1, LOCK_EX = 2, LOCK_NB = 4, LOCK_UN = 8 };

#define FD_CLOEXEC 1
#define CHANGEABLE_FLAGS (O_APPEND | O_NONBLOCK | O_NOATIME)

static int change_flags(struct file *file, unsigned int which, unsigned int values)
{
	unsigned int old;

	do
		old = READ_ONCE(file->flags);
	while (!atomic_cmpxchg(&file->flags, old, (old & ~which) | (values & which)));
	return 0;
}

static long sys_fcntl(int fd, unsigned int command, unsigned int argument)
{
	scoped_file *file = fd_get_any(fd);

	if (!file)
		return -EBADF;
	switch (command) {
	case F_DUPFD:
	case F_DUPFD_CLOEXEC:
		if (argument >= rlimit(RLIMIT_NOFILE))
			return -EINVAL;
		return fd_install_from(file_get(file), argument, command == F_DUPFD_CLOEXEC);
	case F_GETFD:
		return fd_get_close_on_exec(fd);
	case F_SETFD:
		return fd_set_close_on_exec(fd, argument & FD_CLOEXEC);
	case F_GETFL:
		return file->flags;
	}
	if (file->flags & O_PATH)
		return -EBADF;
	switch (command) {
	case F_SETFL:
		if (argument & ~file->flags & O_NOATIME && !owns_inode(file->inode))
			return -EPERM;
		return change_flags(file, CHANGEABLE_FLAGS, argument);
	case F_GETPIPE_SZ:
		return pipe_get_size(file);
	case F_SETPIPE_SZ:
		return pipe_set_size(file, argument);
	case F_ADD_SEALS:
		return seals_add(file, argument);
	case F_GET_SEALS:
		return seals_get(file);
	}
	return -EINVAL;
}
SYSCALL(fcntl);

static long sys_ioctl(int fd, unsigned int command, unsigned long argument)
{
	scoped_file *file = fd_get(fd);
	int __user *number = (int __user *)argument;
	int on;

	if (!file)
		return -EBADF;
	if (command == FIOCLEX || command == FIONCLEX)
		return fd_set_close_on_exec(fd, command == FIOCLEX);
	if (command == FIONBIO)
		return get_user(on, number) ?: change_flags(file, O_NONBLOCK, on ? O_NONBLOCK : 0);
	if (command == FIONREAD && S_ISREG(file->inode->mode))
		return put_user((int)(inode_size(file->inode) - file->position), number);
	return file->ops->ioctl ? file->ops->ioctl(file, command, argument) : -ENOTTY;
}
SYSCALL(ioctl);

static spinlock_t flock_lock = SPINLOCK_INIT(RANK_UNORDERED);
static struct wait_queue flock_released = WAIT_QUEUE_INIT(flock_released);

void flock_release(struct file *file)
{
	spin_lock(&flock_lock);
	if (file->flock)
		file->inode->flock_holders += file->flock == LOCK_EX ? 1 : -1;
	file->flock = 0;
	spin_unlock(&flock_lock);
	wake_up(&flock_released);
}

static bool flock_try(struct file *file, int kind)
{
	int *holders = &file->inode->flock_holders;

	spin_lock(&flock_lock);
	if (!file->flock && (kind == LOCK_EX ? *holders == 0 : *holders >= 0)) {
		*holders += kind == LOCK_EX ? -1 : 1;
		file->flock = kind;
	}

	bool held = file->flock == kind;

	spin_unlock(&flock_lock);
	return held;
}

/* As on Linux, a change of kind gives the old lock up before it waits for the new one. */
static long sys_flock(int fd, int operation)
{
	int kind = operation & ~LOCK_NB;

	if (kind != LOCK_SH && kind != LOCK_EX && kind != LOCK_UN)
		return -EINVAL;

	scoped_file *file = fd_get(fd);

	if (!file)
		return -EBADF;
	if (READ_ONCE(file->flock) != kind)
		flock_release(file);
	if (kind == LOCK_UN)
		return 0;
	if (operation & LOCK_NB)
		return flock_try(file, kind) ? 0 : -EAGAIN;
	return wait_event_interruptible(&flock_released, flock_try(file, kind));
}
SYSCALL(flock);
