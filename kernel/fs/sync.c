/* Getting files onto the disk: first their pages, then their inodes, then the rest. */
#include "kernel/fs/internal.h"
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "mm/writeback.h"

#define INODE_WRITER_INTERVAL_NS (30 * NSEC_PER_SEC)

enum { SYNC_RANGE_WAIT_BEFORE = 1, SYNC_RANGE_WRITE = 2, SYNC_RANGE_WAIT_AFTER = 4 };

/* The flag is cleared first, so that a change made meanwhile sets it again. */
static int write_fields(struct inode *inode)
{
	if (!inode->sb->type->write_inode || !atomic_xchg(&inode->dirty, false))
		return 0;

	int error = inode->sb->type->write_inode(inode);

	if (error)
		mark_inode_dirty(inode);
	return error;
}

int inode_write(struct inode *inode)
{
	int error = inode->mapping.kind == MAPPING_DISK ? mapping_sync(&inode->mapping) : 0;

	return write_fields(inode) ?: error;
}

/* A failed write is still to be reported to the file's own fsync(). */
static int write_keeping_error(struct inode *inode)
{
	int error = inode_write(inode);

	if (error)
		WRITE_ONCE(inode->mapping.error, error);
	return error;
}

/* Goes on after an error, and returns the last. */
static int write_each_inode(struct super_block *sb, int (*write)(struct inode *))
{
	struct inode *inode;
	int error = 0;

	for (u64 number = 0; sb->disk && (inode = inode_get_from(sb, number));) {
		error = write(inode) ?: error;
		number = inode->number + 1;
		inode_put(inode);
		cond_resched();
	}
	return error;
}

static int sync_metadata(struct super_block *sb)
{
	return sb->type->sync ? sb->type->sync(sb) : 0;
}

int super_sync(struct super_block *sb)
{
	int error = write_each_inode(sb, write_keeping_error);

	return sync_metadata(sb) ?: error;
}

/* Whoever cleared the dirty flag may not have finished, so the fields are written regardless. */
int file_sync(struct file *file)
{
	if (!inode_is_read_only(file->inode))
		mark_inode_dirty(file->inode);

	int error = inode_write(file->inode);

	return sync_metadata(file->inode->sb) ?: error;
}

static long sys_fsync(int fd)
{
	scoped_file *file = fd_get(fd);

	return !file ? -EBADF : file->ops->fsync ? file->ops->fsync(file) : -EINVAL;
}
SYSCALL(fsync);

static long sys_fdatasync(int fd)
{
	return sys_fsync(fd);
}
SYSCALL(fdatasync);

static long sys_syncfs(int fd)
{
	scoped_file *file = fd_get(fd);

	return file ? super_sync(file->inode->sb) : -EBADF;
}
SYSCALL(syncfs);

static void sync_mount(struct super_block *sb, void *unused)
{
	super_sync(sb);
}

static long sys_sync(void)
{
	for_each_mount(sync_mount, NULL);
	disks_sync();
	return 0;
}
SYSCALL(sync);

/* Waiting is for the whole file, which is more than was asked. */
static long sys_sync_file_range(int fd, off_t start, off_t length, unsigned int flags)
{
	scoped_file *file = fd_get(fd);

	if (!file)
		return -EBADF;
	if (flags & ~(SYNC_RANGE_WAIT_BEFORE | SYNC_RANGE_WRITE | SYNC_RANGE_WAIT_AFTER) ||
	    start < 0 || length < 0 || length > MAX_FILE_SIZE - start)
		return -EINVAL;
	if (!file->mapping)
		return S_ISDIR(file->inode->mode) ? 0 : -ESPIPE;
	if (flags & ~SYNC_RANGE_WRITE)
		return mapping_sync(file->mapping);
	if (flags)
		mapping_start_writeback(file->mapping, start >> PAGE_SHIFT,
					bytes_to_pages(length ? start + length : MAX_FILE_SIZE));
	return 0;
}
SYSCALL(sync_file_range);

static void write_inodes_of(struct super_block *sb, void *unused)
{
	write_each_inode(sb, write_fields);
}

/* The flusher knows only pages. This puts changed inodes into those, where it finds them. */
static void inode_writer(void *unused)
{
	static struct wait_queue never = WAIT_QUEUE_INIT(never);

	for (;;) {
		wait_event_idle_timeout(&never, false, INODE_WRITER_INTERVAL_NS);
		for_each_mount(write_inodes_of, NULL);
	}
}

void inode_writer_start(void)
{
	if (IS_ERR(kthread_run(inode_writer, NULL, "inode_writer")))
		panic("no memory for the inode writer");
}
