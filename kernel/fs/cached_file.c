/* Regular files: the rules of read() and write() around the page cache, and advice about it. */
#include "kernel/fs/internal.h"
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "mm/mmap.h"
#include "mm/truncate.h"
#include "mm/writeback.h"

enum { FADV_NORMAL, FADV_RANDOM, FADV_SEQUENTIAL, FADV_WILLNEED, FADV_DONTNEED, FADV_NOREUSE };

static void note_access(struct file *file)
{
	if (!(file->flags & O_NOATIME))
		inode_touch_access(file->inode);
}

static ssize_t cached_read(struct file *file, struct io_buffer *to, off_t *position)
{
	note_access(file);
	return filemap_read(file->mapping, &file->readahead, to, position);
}

/* A write that crosses a limit on size is cut short, and one that starts there fails. */
static ssize_t write_locked(struct inode *inode, struct io_buffer *from, off_t *position)
{
	off_t limit = min(rlimit(RLIMIT_FSIZE), (unsigned long)inode->sb->max_file_size);

	if (inode->seals & WRITE_SEALS)
		return -EPERM;
	if (*position < limit)
		from->remaining = min(from->remaining, (size_t)(limit - *position));

	ssize_t result = check_file_size(inode, *position + from->remaining);

	if (result)
		return result;
	inode_drop_privileges(inode);
	result = filemap_write(&inode->mapping, from, position);
	inode_touch_contents(inode);
	return result;
}

static ssize_t cached_write(struct file *file, struct io_buffer *from, off_t *position)
{
	struct inode *inode = file->inode;

	if (inode->mapping.kind == MAPPING_HUGETLB)
		return -EINVAL;
	if (inode_is_read_only(inode))
		return -EROFS;
	mutex_lock(&inode->lock);
	if (file->flags & O_APPEND)
		*position = inode_size(inode);

	ssize_t written = *position < MAX_FILE_SIZE ? write_locked(inode, from, position) : -EFBIG;

	mutex_unlock(&inode->lock);
	if (written > 0 && (file->flags & O_DSYNC || inode->sb->flags & MS_SYNCHRONOUS))
		return file_sync(file) ?: written;
	return written;
}

static int cached_mmap(struct file *file, struct vm_area_struct *vma)
{
	note_access(file);
	return filemap_mmap(file->mapping, vma);
}

const struct file_operations page_cache_file_ops = {
	.read = cached_read,
	.write = cached_write,
	.mmap = cached_mmap,
	.fsync = file_sync,
};

/* Pages that lie only partly in the range stay, but for the file's last. */
static void drop_range(struct address_space *mapping, unsigned long start, unsigned long end)
{
	unsigned long last = end >= mapping_size(mapping) ? bytes_to_pages(end) : end >> PAGE_SHIFT;

	mapping_start_writeback(mapping, start >> PAGE_SHIFT, bytes_to_pages(end));
	mapping_invalidate(mapping, bytes_to_pages(start), last);
}

static long sys_fadvise64(int fd, off_t start, off_t length, int advice)
{
	scoped_file *file = fd_get(fd);

	if (!file)
		return -EBADF;
	if (S_ISFIFO(file->inode->mode))
		return -ESPIPE;
	if (length < 0 || advice < FADV_NORMAL || advice > FADV_NOREUSE)
		return -EINVAL;
	if (!file->mapping || file->mapping->kind != MAPPING_DISK || start < 0)
		return 0;

	unsigned long end = length ? (unsigned long)start + length : MAX_FILE_SIZE;

	if (advice == FADV_WILLNEED)
		readahead_range(file->mapping, start >> PAGE_SHIFT, bytes_to_pages(end));
	else if (advice == FADV_DONTNEED)
		drop_range(file->mapping, start, end);
	else if (advice != FADV_NOREUSE)
		file->readahead.advice = advice == FADV_RANDOM	   ? READ_RANDOM :
					 advice == FADV_SEQUENTIAL ? READ_SEQUENTIAL :
								     READ_NORMAL;
	return 0;
}
SYSCALL(fadvise64);

static long sys_readahead(int fd, off_t start, off_t length)
{
	scoped_file *file = fd_get(fd);

	if (!file || !file->readable)
		return -EBADF;
	return file->mapping ? sys_fadvise64(fd, start, length, FADV_WILLNEED) : -EINVAL;
}
SYSCALL(readahead);
