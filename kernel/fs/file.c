/* The life of an open file, and how opening one for writing and executing it exclude each other. */
#include "kernel/fs/internal.h"
#include "kernel/task.h"
#include "mm/init.h"
#include "mm/slab.h"

/* A file, with a dentry and an inode of its own, takes about a tenth of this. */
#define RAM_FOR_EACH_FILE (10 * KiB)
/* These flags have done their work once the file is open. */
#define O_OPENING_FLAGS (O_CREAT | O_EXCL | O_NOCTTY | O_TRUNC | O_CLOEXEC)

unsigned long nr_open_files, max_open_files;

static const struct file_operations no_file_ops;

void files_init(void)
{
	max_open_files = total_ram_pages() * PAGE_SIZE / RAM_FOR_EACH_FILE;
}

/* Root may go half as far again, so that it can clear up after a user. */
static bool too_many_files(void)
{
	unsigned long open = READ_ONCE(nr_open_files), limit = READ_ONCE(max_open_files);

	return open >= limit && (open - limit >= limit / 2 || !capable(CAP_SYS_ADMIN));
}

struct file *file_alloc(struct dentry *dentry, unsigned int flags)
{
	if (too_many_files())
		return ERR_PTR(-ENFILE);

	struct file *file = kmalloc(sizeof(*file), GFP_KERNEL);
	unsigned int access = flags & O_PATH ? O_ACCMODE : flags & O_ACCMODE;

	if (!file)
		return ERR_PTR(-ENOMEM);
	*file = (struct file){
		.dentry = dentry_get(dentry),
		.inode = dentry->inode,
		.mapping = dentry->inode->mapping.kind != MAPPING_NONE ? &dentry->inode->mapping :
									 NULL,
		.ops = &no_file_ops,
		.readable = access == O_RDONLY || access == O_RDWR,
		.writable = access == O_WRONLY || access == O_RDWR,
		.refs = 1,
		.flags = flags,
	};
	mutex_init(&file->position_lock, RANK_UNORDERED);
	atomic_inc(&nr_open_files);
	return file;
}

/* Add @step to inode->writers, unless that counts in the other direction. */
static int count_access(struct inode *inode, int step)
{
	for (;;) {
		int writers = READ_ONCE(inode->writers);

		if (writers * step < 0)
			return -ETXTBSY;
		if (atomic_cmpxchg(&inode->writers, writers, writers + step))
			return 0;
	}
}

int inode_get_write_access(struct inode *inode)
{
	int error = count_access(inode, 1);

	if (!error)
		atomic_inc(&inode->sb->writers);
	return error;
}

void inode_put_write_access(struct inode *inode)
{
	atomic_dec(&inode->writers);
	atomic_dec(&inode->sb->writers);
}

int file_deny_write_access(struct file *file)
{
	int error = count_access(file->inode, -1);

	file->blocks_writing = !error;
	return error;
}

static const struct file_operations *operations_for(const struct inode *inode)
{
	switch (inode->mode & S_IFMT) {
	case S_IFCHR:
		return &char_device_ops;
	case S_IFBLK:
		return &disk_ops;
	case S_IFIFO:
		return &fifo_ops;
	}
	return inode->file_ops;
}

static int start_using(struct file *file)
{
	const struct file_operations *ops = operations_for(file->inode);

	if (!ops)
		return -ENXIO;
	if (file->flags & O_DIRECT && ops != &disk_ops)
		return -EINVAL;
	if (file->writable && S_ISREG(file->inode->mode)) {
		int error = inode_get_write_access(file->inode);

		if (error)
			return error;
		file->blocks_execution = true;
	}
	file->ops = ops;
	return ops->open ? ops->open(file) : 0;
}

struct file *dentry_open(struct dentry *dentry, unsigned int flags)
{
	struct file *file = file_alloc(dentry, flags);

	if (IS_ERR(file))
		return file;

	int error = flags & O_PATH ? 0 : start_using(file);

	if (error) {
		file->ops = &no_file_ops;
		file_put(file);
		return ERR_PTR(error);
	}
	file->flags &= ~O_OPENING_FLAGS;
	return file;
}

struct file *file_get(struct file *file)
{
	atomic_inc(&file->refs);
	return file;
}

void file_put(struct file *file)
{
	if (atomic_dec(&file->refs))
		return;
	if (file->flock)
		flock_release(file);
	if (file->ops->release)
		file->ops->release(file);
	if (file->blocks_execution)
		inode_put_write_access(file->inode);
	if (file->blocks_writing)
		atomic_inc(&file->inode->writers);
	dentry_put(file->dentry);
	kfree(file);
	atomic_dec(&nr_open_files);
}
