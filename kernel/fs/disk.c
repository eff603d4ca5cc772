/*
 * Disks as files, and as swap. A disk's file has a page cache of its own while it is open, which
 * neither swap nor a filesystem consults: so it is written out before either takes the disk, and
 * cannot be written to while they have it.
 */
#include "arch/uaccess.h"
#include "kernel/fs/internal.h"
#include "kernel/lib/printf.h"
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "mm/mmap.h"
#include "mm/slab.h"
#include "mm/swapfile.h"
#include "mm/truncate.h"
#include "mm/writeback.h"

#define BLKROGET 0x125e
#define BLKGETSIZE 0x1260
#define BLKFLSBUF 0x1261
#define BLKSSZGET 0x1268
#define BLKGETSIZE64 0x80081272

#define SWAP_FLAG_PRIORITY 0x7fff
#define SWAP_FLAG_PREFER 0x8000
#define SWAP_FLAGS_DISCARD 0x70000 /* only advice */

struct disk_cache {
	struct address_space mapping;
	struct mutex write_lock; /* in place of an inode's: a disk may have many device files */

	/* Under caches_lock. */
	unsigned int nr_files;
	struct list_head link;
};

static struct mutex caches_lock = MUTEX_INIT(caches_lock, RANK_UNORDERED);
static LIST_HEAD(caches);

u32 disk_number(const struct block_device *disk)
{
	return MKDEV(disk->major, disk->minor);
}

static struct block_device *find_disk(const struct inode *inode)
{
	return block_device_find(MAJOR(inode->rdev), MINOR(inode->rdev));
}

static struct disk_cache *find_cache(const struct block_device *disk)
{
	assert_mutex_held(&caches_lock);
	list_for_each(struct disk_cache, cache, &caches, link)
		if (cache->mapping.disk == disk)
			return cache;
	return NULL;
}

static struct disk_cache *cache_create(struct block_device *disk)
{
	struct disk_cache *cache = kzalloc(sizeof(*cache), GFP_KERNEL);

	if (!cache)
		return NULL;
	cache->mapping.size = disk->sectors * SECTOR_SIZE;
	mapping_init_whole_disk(&cache->mapping, disk);
	mutex_init(&cache->write_lock, RANK_INODE);
	list_add(&cache->link, &caches);
	return cache;
}

static int cache_sync(struct disk_cache *cache)
{
	return mapping_sync(&cache->mapping) ?: block_flush(cache->mapping.disk);
}

void disks_sync(void)
{
	mutex_lock(&caches_lock);
	list_for_each(struct disk_cache, cache, &caches, link)
		cache_sync(cache);
	mutex_unlock(&caches_lock);
}

static void disk_release(struct file *file)
{
	struct disk_cache *cache = file->private;
	struct block_device *disk = cache->mapping.disk;

	mutex_lock(&caches_lock);
	if (!--cache->nr_files) {
		cache_sync(cache);
		mapping_destroy(&cache->mapping);
		list_del(&cache->link);
		kfree(cache);
	}
	mutex_unlock(&caches_lock);
	if (READ_ONCE(disk->holder) == file)
		block_release(disk);
}

static int disk_open(struct file *file)
{
	struct block_device *disk = find_disk(file->inode);

	if (!disk)
		return -ENXIO;
	if (file->writable && disk->read_only)
		return -EROFS;
	mutex_lock(&caches_lock);
	struct disk_cache *cache = find_cache(disk) ?: cache_create(disk);

	if (cache)
		cache->nr_files++;
	mutex_unlock(&caches_lock);
	if (!cache)
		return -ENOMEM;
	file->private = cache;
	file->mapping = &cache->mapping;

	int error = file->flags & O_EXCL ? block_claim(disk, file) : 0;

	if (error)
		disk_release(file);
	return error;
}

static bool held_by_another(struct file *file)
{
	const void *holder = READ_ONCE(file->mapping->disk->holder);

	return holder && holder != file;
}

static int disk_fsync(struct file *file)
{
	return cache_sync(file->private);
}

static ssize_t disk_read(struct file *file, struct io_buffer *to, off_t *position)
{
	return filemap_read(file->mapping, &file->readahead, to, position);
}

static ssize_t disk_write(struct file *file, struct io_buffer *from, off_t *position)
{
	struct disk_cache *cache = file->private;
	off_t room = mapping_size(file->mapping) - *position;

	if (held_by_another(file))
		return -ETXTBSY;
	if (room <= 0)
		return -ENOSPC;
	from->remaining = min(from->remaining, (size_t)room);
	mutex_lock(&cache->write_lock);
	ssize_t written = filemap_write(file->mapping, from, position);

	mutex_unlock(&cache->write_lock);
	if (written > 0 && file->flags & (O_DSYNC | O_DIRECT))
		return disk_fsync(file) ?: written;
	return written;
}

static int disk_mmap(struct file *file, struct vm_area_struct *vma)
{
	if (vma->flags & VM_SHARED && held_by_another(file))
		return -ETXTBSY;
	return filemap_mmap(file->mapping, vma);
}

static int cache_empty(struct disk_cache *cache)
{
	int error = cache_sync(cache);

	mapping_invalidate(&cache->mapping, 0, mapping_end(&cache->mapping));
	return error;
}

static long disk_ioctl(struct file *file, unsigned int command, unsigned long argument)
{
	const struct block_device *disk = file->mapping->disk;

	switch (command) {
	case BLKGETSIZE:
		return put_user(disk->sectors, (u64 __user *)argument);
	case BLKGETSIZE64:
		return put_user(disk->sectors * SECTOR_SIZE, (u64 __user *)argument);
	case BLKSSZGET:
		return put_user(SECTOR_SIZE, (int __user *)argument);
	case BLKROGET:
		return put_user(disk->read_only, (int __user *)argument);
	case BLKFLSBUF:
		return capable(CAP_SYS_ADMIN) ? cache_empty(file->private) : -EACCES;
	}
	return -ENOTTY;
}

const struct file_operations disk_ops = {
	.open = disk_open,
	.release = disk_release,
	.read = disk_read,
	.write = disk_write,
	.ioctl = disk_ioctl,
	.mmap = disk_mmap,
	.fsync = disk_fsync,
};

struct block_device *disk_of_inode(const struct inode *inode)
{
	if (!S_ISBLK(inode->mode))
		return ERR_PTR(-ENOTBLK);
	if (inode->sb->flags & MS_NODEV)
		return ERR_PTR(-EACCES);

	struct block_device *disk = find_disk(inode);

	if (!disk)
		return ERR_PTR(-ENXIO);
	mutex_lock(&caches_lock);
	struct disk_cache *cache = find_cache(disk);
	int error = cache ? cache_empty(cache) : 0;

	mutex_unlock(&caches_lock);
	return error ? ERR_PTR(error) : disk;
}

/* Only a whole disk can be swap, and never a file. */
static struct block_device *swap_disk_at(const char __user *path)
{
	if (!capable(CAP_SYS_ADMIN))
		return ERR_PTR(-EPERM);

	scoped_dentry *dentry = user_path_lookup(AT_FDCWD, path, 0);

	if (IS_ERR(dentry))
		return ERR_PTR(PTR_ERR(dentry));
	return S_ISBLK(dentry->inode->mode) ? disk_of_inode(dentry->inode) : ERR_PTR(-EINVAL);
}

static long sys_swapon(const char __user *path, int flags)
{
	if (flags & ~(SWAP_FLAG_PRIORITY | SWAP_FLAG_PREFER | SWAP_FLAGS_DISCARD))
		return -EINVAL;

	struct block_device *disk = swap_disk_at(path);
	char name[SWAP_NAME_SIZE];

	if (IS_ERR(disk))
		return PTR_ERR(disk);
	snprintf(name, sizeof(name), "/dev/%s", disk->name);
	return swap_on(disk, name,
		       flags & SWAP_FLAG_PREFER ? flags & SWAP_FLAG_PRIORITY :
						  SWAP_DEFAULT_PRIORITY);
}
SYSCALL(swapon);

static long sys_swapoff(const char __user *path)
{
	struct block_device *disk = swap_disk_at(path);

	return IS_ERR(disk) ? PTR_ERR(disk) : swap_off(disk);
}
SYSCALL(swapoff);
