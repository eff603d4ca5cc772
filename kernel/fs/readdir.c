/* getdents64(). Entries are gathered in a kernel page, so no lock is held over the user copy. */
#include "arch/uaccess.h"
#include "kernel/fs/internal.h"
#include "kernel/lib/string.h"
#include "kernel/syscall.h"
#include "mm/slab.h"

#define MODE_TO_TYPE_SHIFT 12

struct dirent {
	u64 inode;
	s64 next;
	u16 size;
	u8 type;
	char name[];
};

bool dir_emit(struct dir_reader *reader, const char *name, size_t length, u64 inode_number,
	      unsigned int mode, off_t next)
{
	size_t size = align_up(offsetof(struct dirent, name) + length + 1, sizeof(u64));

	if (size > reader->size - reader->used) {
		reader->full = true;
		return false;
	}

	struct dirent *entry = memset(reader->buffer + reader->used, 0, size);

	entry->inode = inode_number;
	entry->next = next;
	entry->size = size;
	entry->type = (mode & S_IFMT) >> MODE_TO_TYPE_SHIFT;
	memcpy(entry->name, name, length);
	reader->used += size;
	reader->position = next;
	return true;
}

bool dir_emit_dots(struct file *file, struct dir_reader *reader)
{
	if (reader->position == 0 && !dir_emit(reader, ".", 1, file->inode->number, S_IFDIR, 1))
		return false;
	if (reader->position != 1)
		return true;

	spin_lock(&dentry_lock);
	u64 parent = (file->dentry->parent ?: file->dentry)->inode->number;

	spin_unlock(&dentry_lock);
	return dir_emit(reader, "..", 2, parent, S_IFDIR, DIR_AFTER_DOTS);
}

static long read_entries(struct file *file, struct dir_reader *reader, void __user *to)
{
	reader->position = file->position;
	mutex_lock(&file->inode->lock);
	int error = file->dentry->unlinked ? -ENOENT : file->ops->readdir(file, reader);

	mutex_unlock(&file->inode->lock);
	if (!reader->used && (error || reader->full))
		return error ?: -EINVAL;
	if (copy_to_user(to, reader->buffer, reader->used))
		return -EFAULT;
	file->position = reader->position;
	return reader->used;
}

static long sys_getdents64(int fd, void __user *to, unsigned int size)
{
	scoped_file *file = fd_get(fd);

	if (!file)
		return -EBADF;
	if (!file->ops->readdir)
		return -ENOTDIR;

	struct dir_reader reader = {
		.buffer = kmalloc(PAGE_SIZE, GFP_KERNEL),
		.size = min((size_t)size, PAGE_SIZE),
	};

	if (!reader.buffer)
		return -ENOMEM;
	mutex_lock(&file->position_lock);
	long result = read_entries(file, &reader, to);

	mutex_unlock(&file->position_lock);
	kfree(reader.buffer);
	return result;
}
SYSCALL(getdents64);
