/*
 * Files and directories in memory. The pinned dentries are the only record of a directory, so
 * there is little to do but count: a directory's size tells how many entries it has.
 */
#include "kernel/fs/memfs.h"
#include "kernel/fs/internal.h"
#include "kernel/lib/string.h"
#include "kernel/task.h"
#include "mm/shmem.h"
#include "mm/slab.h"
#include "mm/truncate.h"

#define ENTRY_SIZE 20
#define EMPTY_DIRECTORY_SIZE (DIR_AFTER_DOTS * ENTRY_SIZE)
#define LONG_LINK 128 /* a symbolic link of this length counts as a page */

static struct memfs *memfs_of(const struct inode *inode)
{
	return inode->sb->private;
}

static char **target_of(struct inode *inode)
{
	return &container_of(inode, struct memfs_inode, inode)->target;
}

static int charge_inode(struct memfs *memfs)
{
	if (atomic_inc(&memfs->nr_inodes) <= memfs->max_inodes)
		return 0;
	atomic_dec(&memfs->nr_inodes);
	return -ENOSPC;
}

static u64 file_count_blocks(struct inode *inode)
{
	return (inode->mapping.nr_pages + inode->mapping.nr_swapped) * (PAGE_SIZE / SECTOR_SIZE);
}

static int file_truncate(struct inode *inode, off_t size)
{
	return mapping_truncate(&inode->mapping, size);
}

static int file_fallocate(struct inode *inode, int mode, off_t start, off_t length)
{
	struct address_space *mapping = &inode->mapping;
	off_t end = start + length, size = mapping_size(mapping);

	if (mapping->kind == MAPPING_RAMFS)
		return -EOPNOTSUPP;
	if (mode & FALLOC_FL_PUNCH_HOLE)
		return mapping_punch_hole(mapping, start, end);
	if (bytes_to_pages(length) > mapping->quota->limit)
		return -ENOSPC;

	int error = mapping_allocate(mapping, start, end);

	if (end <= size || (!error && mode & FALLOC_FL_KEEP_SIZE))
		return error;
	/* After a failure, this gives back what was allocated past the end. */
	return mapping_truncate(mapping, error ? size : end) ?: error;
}

static const struct inode_operations file_inode_ops = {
	.truncate = file_truncate,
	.fallocate = file_fallocate,
	.count_blocks = file_count_blocks,
};

static int link_read(struct inode *inode, char *buffer)
{
	memcpy(buffer, *target_of(inode), inode_size(inode));
	return inode_size(inode);
}

static const struct inode_operations link_inode_ops = { .readlink = link_read };

static int link_init(struct inode *inode, const char *target)
{
	size_t length = strlen(target);
	char *copy = path_from_kernel(target);

	if (IS_ERR(copy))
		return PTR_ERR(copy);
	if (length >= LONG_LINK && !quota_charge(memfs_of(inode)->quota, 1)) {
		kfree(copy);
		return -ENOSPC;
	}
	*target_of(inode) = copy;
	inode->mapping.size = length;
	inode->ops = &link_inode_ops;
	return 0;
}

/* A position is the hash of the next name, so it stays good while other names come and go. */
static int directory_read(struct file *file, struct dir_reader *reader)
{
	if (!dir_emit_dots(file, reader))
		return 0;
	spin_lock(&dentry_lock);
	struct dentry *child = dentry_child_from(file->dentry, reader->position);

	while (child && dir_emit(reader, child->name, strlen(child->name), child->inode->number,
				 child->inode->mode, child->hash + 1))
		child = dentry_next_child(child);
	spin_unlock(&dentry_lock);
	return 0;
}

static const struct file_operations directory_file_ops = {
	.readdir = directory_read,
	.fsync = file_sync,
};

static const struct inode_operations directory_inode_ops;

static void file_init(struct inode *inode)
{
	struct memfs *memfs = memfs_of(inode);

	mapping_init_memory(&inode->mapping, memfs->kind, memfs->quota);
	if (memfs->noswap)
		mapping_set_unevictable(&inode->mapping);
	inode->ops = &file_inode_ops;
	inode->file_ops = &page_cache_file_ops;
	inode->seals = F_SEAL_SEAL;
}

static int inode_init(struct inode *inode, const char *target)
{
	struct memfs *memfs = memfs_of(inode);
	int error = charge_inode(memfs);

	if (error)
		return error;
	inode->number = atomic_inc(&memfs->last_number);
	if (S_ISREG(inode->mode)) {
		file_init(inode);
	} else if (S_ISDIR(inode->mode)) {
		inode->mapping.size = EMPTY_DIRECTORY_SIZE;
		inode->ops = &directory_inode_ops;
		inode->file_ops = &directory_file_ops;
	} else if (S_ISLNK(inode->mode) && (error = link_init(inode, target))) {
		atomic_dec(&memfs->nr_inodes);
	}
	return error;
}

struct inode *memfs_new_inode(struct super_block *sb, unsigned int mode, off_t size)
{
	struct inode *inode = inode_alloc(sb);

	if (!inode)
		return ERR_PTR(-ENOMEM);
	inode->mode = mode;
	inode->uid = current_euid();
	inode->gid = current_egid();
	inode->atime = inode->mtime = inode->ctime = inode_now();
	inode->mapping.size = size;

	int error = inode_init(inode, NULL);

	if (error)
		inode_discard(inode);
	return error ? ERR_PTR(error) : inode;
}

void memfs_evict_inode(struct inode *inode)
{
	if (S_ISLNK(inode->mode) && inode_size(inode) >= LONG_LINK)
		quota_uncharge(memfs_of(inode)->quota, 1);
	kfree(*target_of(inode));
	atomic_dec(&memfs_of(inode)->nr_inodes);
}

static int directory_create(struct inode *dir, const char *name, struct inode *inode,
			    const char *target)
{
	int error = inode_init(inode, target);

	if (!error && name)
		dir->mapping.size += ENTRY_SIZE;
	return error;
}

static int directory_link(struct inode *dir, const char *name, struct inode *inode)
{
	int error = inode->nlink ? charge_inode(memfs_of(dir)) : 0;

	if (!error)
		dir->mapping.size += ENTRY_SIZE;
	return error;
}

static int directory_unlink(struct inode *dir, const char *name, struct inode *inode)
{
	if (S_ISDIR(inode->mode) && inode_size(inode) > EMPTY_DIRECTORY_SIZE)
		return -ENOTEMPTY;
	if (!S_ISDIR(inode->mode) && inode->nlink > 1)
		atomic_dec(&memfs_of(dir)->nr_inodes);
	dir->mapping.size -= ENTRY_SIZE;
	return 0;
}

static int directory_rename(struct inode *old_dir, const char *old_name, struct inode *inode,
			    struct inode *new_dir, const char *new_name, struct inode *replaced)
{
	int error = replaced ? directory_unlink(new_dir, new_name, replaced) : 0;

	if (error)
		return error;
	old_dir->mapping.size -= ENTRY_SIZE;
	new_dir->mapping.size += ENTRY_SIZE;
	return 0;
}

static const struct inode_operations directory_inode_ops = {
	.create = directory_create,
	.link = directory_link,
	.unlink = directory_unlink,
	.rename = directory_rename,
};
