/* Open files, as the memory manager sees them. */
#include "mm/mappable.h"
#include "kernel/fs/internal.h"
#include "kernel/fs/memfs.h"

struct file *mappable_from_fd(int fd)
{
	return fd_get(fd);
}

struct file *mappable_get(struct file *file)
{
	return file_get(file);
}

void mappable_put(struct file *file)
{
	file_put(file);
}

struct file_rights mappable_rights(struct file *file)
{
	const struct inode *inode = file->inode;

	return (struct file_rights){
		.read = file->readable,
		.write = file->writable,
		.execute = !(inode->sb->flags & MS_NOEXEC),
		.can_map = file->ops->mmap,
		.sealed = inode->seals & WRITE_SEALS,
		.owned = owns_inode(inode) || !inode_permission(inode, MAY_WRITE),
	};
}

struct address_space *mappable_mapping(struct file *file)
{
	return file->mapping;
}

int mappable_mmap(struct file *file, struct vm_area_struct *vma)
{
	return file->ops->mmap(file, vma);
}

void mappable_modified(struct file *file)
{
	inode_touch_contents(file->inode);
}

int mappable_sync(struct file *file)
{
	return file->ops->fsync ? file->ops->fsync(file) : -EINVAL;
}

int mappable_punch_hole(struct file *file, off_t start, off_t length)
{
	return vfs_fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, start, length);
}

struct file *mappable_create_shmem(off_t size)
{
	return memfd_open("/dev/zero", size, false);
}

struct file *mappable_create_hugetlb(off_t size)
{
	return memfd_open("/anon_hugepage", size, true);
}
