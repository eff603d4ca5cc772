/* A task's root, working directory and umask. */
#include "arch/uaccess.h"
#include "kernel/fs/internal.h"
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "mm/slab.h"

#define DEFAULT_UMASK 022

struct fs_context *fs_context_copy(struct fs_context *fs)
{
	struct fs_context *copy = kmalloc(sizeof(*copy), GFP_KERNEL);

	if (!copy)
		return NULL;
	copy->refs = 1;
	copy->umask = fs->umask;
	spin_lock(&dentry_lock);
	copy->root = dentry_get_locked(fs->root);
	copy->cwd = dentry_get_locked(fs->cwd);
	spin_unlock(&dentry_lock);
	return copy;
}

struct fs_context *fs_context_create(struct dentry *root)
{
	struct fs_context first = { .umask = DEFAULT_UMASK, .root = root, .cwd = root };

	return fs_context_copy(&first);
}

struct fs_context *fs_context_share(struct fs_context *fs)
{
	atomic_inc(&fs->refs);
	return fs;
}

void fs_context_put(struct fs_context *fs)
{
	if (!fs || atomic_dec(&fs->refs))
		return;
	dentry_put(fs->root);
	dentry_put(fs->cwd);
	kfree(fs);
}

bool fs_context_is_shared(const struct fs_context *fs)
{
	return READ_ONCE(fs->refs) > 1;
}

static struct dentry *task_get_directory(struct task *task, bool root)
{
	struct dentry *dentry = NULL;

	spin_lock(&tasklist_lock);
	spin_lock(&dentry_lock);
	if (task->fs)
		dentry = dentry_get_locked(root ? task->fs->root : task->fs->cwd);
	spin_unlock(&dentry_lock);
	spin_unlock(&tasklist_lock);
	return dentry;
}

struct dentry *task_get_cwd(struct task *task)
{
	return task_get_directory(task, false);
}

struct dentry *task_get_root(struct task *task)
{
	return task_get_directory(task, true);
}

int task_umask(struct task *task)
{
	spin_lock(&tasklist_lock);
	int umask = task->fs ? (int)task->fs->umask : -1;

	spin_unlock(&tasklist_lock);
	return umask;
}

unsigned int apply_umask(unsigned int mode)
{
	return mode & S_IALLUGO & ~current->fs->umask;
}

static long sys_umask(unsigned int mask)
{
	return atomic_xchg(&current->fs->umask, mask & S_IRWXUGO);
}
SYSCALL(umask);

static int may_enter(const struct dentry *dir)
{
	if (IS_ERR(dir))
		return PTR_ERR(dir);
	return S_ISDIR(dir->inode->mode) ? inode_permission(dir->inode, MAY_EXEC) : -ENOTDIR;
}

static int set_directory(struct dentry **place, struct dentry *dir)
{
	spin_lock(&dentry_lock);
	struct dentry *old = *place;

	*place = dentry_get_locked(dir);
	spin_unlock(&dentry_lock);
	dentry_put(old);
	return 0;
}

static long sys_chdir(const char __user *path)
{
	scoped_dentry *dir = user_path_lookup(AT_FDCWD, path, 0);

	return may_enter(dir) ?: set_directory(&current->fs->cwd, dir);
}
SYSCALL(chdir);

static long sys_fchdir(int fd)
{
	scoped_file *file = fd_get_any(fd);

	if (!file)
		return -EBADF;
	return may_enter(file->dentry) ?: set_directory(&current->fs->cwd, file->dentry);
}
SYSCALL(fchdir);

static long sys_chroot(const char __user *path)
{
	scoped_dentry *dir = user_path_lookup(AT_FDCWD, path, 0);
	int error = may_enter(dir);

	if (error)
		return error;
	return capable(CAP_SYS_CHROOT) ? set_directory(&current->fs->root, dir) : -EPERM;
}
SYSCALL(chroot);

static long put_path(struct dentry *dentry, char *scratch, char __user *buffer, size_t size)
{
	char *path = dentry_path(dentry, scratch, PATH_MAX);

	if (IS_ERR(path))
		return PTR_ERR(path);

	size_t length = scratch + PATH_MAX - path;

	return length > size ? -ERANGE : copy_to_user(buffer, path, length) ?: (long)length;
}

static long sys_getcwd(char __user *buffer, size_t size)
{
	scoped_dentry *cwd = task_get_cwd(current);

	if (cwd->unlinked)
		return -ENOENT;

	char *scratch = kmalloc(PATH_MAX, GFP_KERNEL);
	long result = scratch ? put_path(cwd, scratch, buffer, size) : -ENOMEM;

	kfree(scratch);
	return result;
}
SYSCALL(getcwd);
