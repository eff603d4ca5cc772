/* read(), write() and their kin. All of them end in transfer(), whatever the buffer's shape. */
#include "arch/uaccess.h"
#include "kernel/fs/internal.h"
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "mm/slab.h"

#define MAX_TRANSFER 0x7ffff000UL /* longer requests are cut short, as on Linux */

enum direction { READING, WRITING };
enum { SEEK_SET, SEEK_CUR, SEEK_END, SEEK_DATA, SEEK_HOLE };

static int may_transfer(const struct file *file, enum direction direction)
{
	if (!file || !(direction == READING ? file->readable : file->writable))
		return -EBADF;
	if (S_ISDIR(file->inode->mode))
		return -EISDIR;
	return (direction == READING ? file->ops->read : file->ops->write) ? 0 : -EINVAL;
}

static ssize_t transfer_at(struct file *file, enum direction direction, struct io_buffer *buffer,
			   off_t *position)
{
	if (*position < 0 || buffer->remaining > (size_t)(INT64_MAX - *position))
		return -EINVAL;
	if (!buffer->remaining)
		return 0;
	return (direction == READING ? file->ops->read : file->ops->write)(file, buffer, position);
}

/* Without a @position, use the file's own and advance it. */
static ssize_t transfer(struct file *file, enum direction direction, struct io_buffer *buffer,
			off_t *position)
{
	if (file && file->ops->stream && position)
		return -ESPIPE;

	ssize_t result = may_transfer(file, direction);

	if (result)
		return result;
	if (position || file->ops->stream)
		return transfer_at(file, direction, buffer, position ?: &(off_t){ 0 });
	mutex_lock(&file->position_lock);
	result = transfer_at(file, direction, buffer, &file->position);
	mutex_unlock(&file->position_lock);
	return result;
}

static ssize_t transfer_kernel(struct file *file, enum direction direction, void *bytes,
			       size_t length, off_t *position)
{
	struct iovec piece = { bytes, length };
	struct io_buffer buffer = io_buffer_kernel(&piece);

	return transfer(file, direction, &buffer, position);
}

ssize_t kernel_read(struct file *file, void *buffer, size_t length, off_t position)
{
	return transfer_kernel(file, READING, buffer, length, &position);
}

ssize_t kernel_write(struct file *file, const void *buffer, size_t length, off_t position)
{
	return transfer_kernel(file, WRITING, (void *)buffer, length, &position);
}

static ssize_t transfer_user(int fd, enum direction direction, struct iovec *pieces, size_t count,
			     off_t *position)
{
	scoped_file *file = fd_get(fd);
	size_t total = 0;

	if (!file)
		return -EBADF;
	for (struct iovec *piece = pieces; piece < pieces + count; piece++) {
		if (!user_range_ok(piece->base, piece->length))
			return -EFAULT;
		piece->length = min(piece->length, MAX_TRANSFER - total);
		total += piece->length;
	}

	struct io_buffer buffer = io_buffer_user(pieces, total);

	return transfer(file, direction, &buffer, position);
}

static long sys_read(int fd, void __user *buffer, size_t length)
{
	return transfer_user(fd, READING, &(struct iovec){ buffer, length }, 1, NULL);
}
SYSCALL(read);

static long sys_write(int fd, void __user *buffer, size_t length)
{
	return transfer_user(fd, WRITING, &(struct iovec){ buffer, length }, 1, NULL);
}
SYSCALL(write);

static long sys_pread64(int fd, void __user *buffer, size_t length, off_t position)
{
	return transfer_user(fd, READING, &(struct iovec){ buffer, length }, 1, &position);
}
SYSCALL(pread64);

static long sys_pwrite64(int fd, void __user *buffer, size_t length, off_t position)
{
	return transfer_user(fd, WRITING, &(struct iovec){ buffer, length }, 1, &position);
}
SYSCALL(pwrite64);

static ssize_t transfer_vector(int fd, enum direction direction,
			       const struct iovec __user *user_pieces, size_t count,
			       off_t *position)
{
	if (count > MAX_IOVECS)
		return -EINVAL;

	struct iovec *pieces = kzalloc((count + 1) * sizeof(*pieces), GFP_KERNEL);

	if (!pieces)
		return -ENOMEM;

	ssize_t result = copy_from_user(pieces, user_pieces, count * sizeof(*pieces));

	for (size_t i = 0; i < count && !result; i++)
		if ((ssize_t)pieces[i].length < 0)
			result = -EINVAL;
	if (!result)
		result = transfer_user(fd, direction, pieces, count, position);
	kfree(pieces);
	return result;
}

static long sys_readv(int fd, const struct iovec __user *pieces, size_t count)
{
	return transfer_vector(fd, READING, pieces, count, NULL);
}
SYSCALL(readv);

static long sys_writev(int fd, const struct iovec __user *pieces, size_t count)
{
	return transfer_vector(fd, WRITING, pieces, count, NULL);
}
SYSCALL(writev);

static long sys_preadv(int fd, const struct iovec __user *pieces, size_t count, off_t position)
{
	return transfer_vector(fd, READING, pieces, count, &position);
}
SYSCALL(preadv);

static long sys_pwritev(int fd, const struct iovec __user *pieces, size_t count, off_t position)
{
	return transfer_vector(fd, WRITING, pieces, count, &position);
}
SYSCALL(pwritev);

/* None of the RWF_* flags is supported. A position of -1 means the file's own. */
static long sys_preadv2(int fd, const struct iovec __user *pieces, size_t count, off_t position,
			long high_half, int flags)
{
	if (flags)
		return -EOPNOTSUPP;
	return transfer_vector(fd, READING, pieces, count, position == -1 ? NULL : &position);
}
SYSCALL(preadv2);

static long sys_pwritev2(int fd, const struct iovec __user *pieces, size_t count, off_t position,
			 long high_half, int flags)
{
	if (flags)
		return -EOPNOTSUPP;
	return transfer_vector(fd, WRITING, pieces, count, position == -1 ? NULL : &position);
}
SYSCALL(pwritev2);

/* *@position advances by what was written, which may be less than what was read. */
static ssize_t copy_between(struct file *to, struct file *from, off_t *position, size_t length)
{
	char *bytes = kmalloc(PAGE_SIZE, GFP_KERNEL);
	ssize_t total = 0, moved = -ENOMEM;

	while (bytes) {
		moved = kernel_read(from, bytes, min(length - total, PAGE_SIZE), *position);
		if (moved > 0)
			moved = transfer_kernel(to, WRITING, bytes, moved, NULL);
		if (moved <= 0)
			break;
		*position += moved;
		total += moved;
		if (signal_pending())
			break;
		cond_resched();
	}
	kfree(bytes);
	return total ?: moved;
}

static long sys_sendfile(int to_fd, int from_fd, off_t __user *user_position, size_t length)
{
	scoped_file *to = fd_get(to_fd);
	scoped_file *from = fd_get(from_fd);

	if (!to || !from || !to->writable || !from->readable)
		return -EBADF;
	if (!from->mapping || to->flags & O_APPEND)
		return -EINVAL;

	off_t position = from->position;

	if (user_position && get_user(position, user_position))
		return -EFAULT;

	ssize_t result = copy_between(to, from, &position, min(length, MAX_TRANSFER));

	if (user_position)
		return put_user(position, user_position) ?: result;
	from->position = position;
	return result;
}
SYSCALL(sendfile);

/* A file may count as all data, and one on a disk does. */
static off_t seek_data_or_hole(struct address_space *mapping, off_t offset, bool data)
{
	off_t size = mapping_size(mapping), found = data ? offset : size;

	if (offset < 0 || offset >= size)
		return -ENXIO;
	if (mapping->kind == MAPPING_SHMEM) {
		unsigned long index = filemap_seek(mapping, offset >> PAGE_SHIFT, data);

		found = index < bytes_to_pages(size) ? max(offset, (off_t)(index << PAGE_SHIFT)) :
						       size;
	}
	return data && found == size ? -ENXIO : found;
}

static off_t seek_target(struct file *file, off_t offset, unsigned int whence)
{
	struct address_space *mapping = file->mapping ?: &file->inode->mapping;
	off_t size = mapping_size(mapping);

	if (whence == SEEK_DATA || whence == SEEK_HOLE)
		return seek_data_or_hole(mapping, offset, whence == SEEK_DATA);

	off_t base = whence == SEEK_CUR ? file->position : whence == SEEK_END ? size : 0;

	if (__builtin_add_overflow(base, offset, &offset) || offset < 0)
		return -EINVAL;
	return file->mapping && offset > file->inode->sb->max_file_size ? -EINVAL : offset;
}

static long sys_lseek(int fd, off_t offset, unsigned int whence)
{
	scoped_file *file = fd_get(fd);

	if (!file)
		return -EBADF;
	if (whence > SEEK_HOLE)
		return -EINVAL;
	if (file->ops->stream)
		return -ESPIPE;
	mutex_lock(&file->position_lock);
	off_t target = seek_target(file, offset, whence);

	if (target >= 0)
		file->position = target;
	mutex_unlock(&file->position_lock);
	return target;
}
SYSCALL(lseek);
