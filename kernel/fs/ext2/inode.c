/* Inodes, between the tables on the disk and memory. Fields that we do not know are left alone. */
#include "kernel/fs/ext2/ext2.h"
#include "kernel/lib/string.h"
#include "kernel/time.h"
#include "mm/truncate.h"

#define SECOND ((s64)NSEC_PER_SEC)
#define EPOCH_BITS 2
#define LATEST_SECOND (INT64_MAX / SECOND - 2)
#define MAP_BYTES (EXT2_MAP_SLOTS * sizeof(u32))
#define OLD_DEVICE_MASK 0xffff

/* Its place in an inode table, held; or an ERR_PTR. */
static struct ext2_disk_inode *disk_inode_get(const struct inode *inode)
{
	struct ext2_fs *fs = ext2_fs(inode);
	const struct ext2_layout *layout = &fs->layout;
	u32 table = fs->groups[ext2_inode_group(layout, inode->number)].inode_table;
	size_t offset = (inode->number - 1) % layout->inodes_per_group * layout->inode_size;
	void *block = ext2_block_get(fs, table + (offset >> layout->block_shift));

	return IS_ERR(block) ? block : block + offset % layout->block_size;
}

static bool has_fine_times(const struct ext2_fs *fs, const struct ext2_disk_inode *disk)
{
	return fs->layout.inode_size > EXT2_OLD_INODE_SIZE &&
	       EXT2_OLD_INODE_SIZE + disk->extra_size >= offsetof(typeof(*disk), birth_time);
}

static s64 decode_time(s32 seconds, const u32 *extra)
{
	if (!extra)
		return seconds * SECOND;

	s64 epochs = *extra % BIT(EPOCH_BITS);

	return min(seconds + (epochs << 32), LATEST_SECOND) * SECOND + (*extra >> EPOCH_BITS);
}

static s32 encode_time(s64 time, u32 *extra)
{
	time = max(time, INT32_MIN * SECOND);

	s64 seconds = time / SECOND - (time % SECOND < 0);

	if (!extra)
		return min(seconds, (s64)INT32_MAX);
	*extra = (time - seconds * SECOND) << EPOCH_BITS | (seconds - (s32)seconds) >> 32;
	return seconds;
}

static bool is_device(const struct inode *inode)
{
	return S_ISCHR(inode->mode) || S_ISBLK(inode->mode);
}

/* Otherwise the map holds a device's number, a link's text or nothing. */
static bool has_blocks(const struct inode *inode)
{
	return S_ISREG(inode->mode) || S_ISDIR(inode->mode) ||
	       (S_ISLNK(inode->mode) && inode->mapping.size >= MAP_BYTES);
}

static int ext2_truncate(struct inode *inode, off_t size)
{
	return mapping_truncate(&inode->mapping, size);
}

/* The format cannot mark a block as allocated but unwritten, so there is no preallocation. */
static int ext2_fallocate(struct inode *inode, int mode, off_t start, off_t length)
{
	if (!(mode & FALLOC_FL_PUNCH_HOLE))
		return -EOPNOTSUPP;
	return mapping_punch_hole(&inode->mapping, start, start + length);
}

static int ext2_readlink(struct inode *inode, char *buffer)
{
	scoped_block char *block = has_blocks(inode) ? ext2_contents_get(inode, 0) : NULL;

	if (IS_ERR(block))
		return PTR_ERR(block);
	memcpy(buffer, block ?: (char *)ext2_inode(inode)->map, inode->mapping.size);
	return inode->mapping.size;
}

int ext2_store_link_text(struct inode *inode, const char *text)
{
	size_t length = strlen(text);

	if (length >= inode->sb->block_size)
		return -ENAMETOOLONG;

	scoped_block char *block = length >= MAP_BYTES ? ext2_contents_extend(inode, 0) : NULL;

	if (IS_ERR(block))
		return PTR_ERR(block);
	memcpy(block ?: (char *)ext2_inode(inode)->map, text, length);
	if (block)
		ext2_mark_dirty(block, length);
	inode->mapping.size = length;
	return 0;
}

static const struct inode_operations file_ops = {
	.truncate = ext2_truncate,
	.fallocate = ext2_fallocate,
};

static const struct inode_operations link_ops = { .readlink = ext2_readlink };

static void set_up(struct inode *inode)
{
	rwsem_init(&ext2_inode(inode)->map_lock, RANK_UNORDERED);
	if (S_ISREG(inode->mode)) {
		inode->ops = &file_ops;
		inode->file_ops = &page_cache_file_ops;
		mapping_init_disk(&inode->mapping, inode->sb->disk, &ext2_mapping_ops);
	} else if (S_ISDIR(inode->mode)) {
		inode->ops = &ext2_directory_ops;
		inode->file_ops = &ext2_directory_file_ops;
	} else if (S_ISLNK(inode->mode)) {
		inode->ops = &link_ops;
	}
}

static bool has_sound_type_and_size(const struct inode *inode)
{
	const struct ext2_layout *layout = &ext2_fs(inode)->layout;
	u64 size = inode->mapping.size;

	switch (inode->mode & S_IFMT) {
	case S_IFREG:
		return size <= inode->sb->max_file_size;
	case S_IFDIR:
		return size && is_aligned(size, layout->block_size) &&
		       size >> layout->block_shift < layout->blocks;
	case S_IFLNK:
		return size && size < layout->block_size;
	default:
		return is_device(inode) || S_ISFIFO(inode->mode) ||
		       (inode->mode & S_IFMT) == S_IFSOCK;
	}
}

static int load_inode(struct inode *inode)
{
	struct ext2_inode *node = ext2_inode(inode);
	scoped_block struct ext2_disk_inode *disk = disk_inode_get(inode);

	if (IS_ERR(disk))
		return PTR_ERR(disk);

	bool fine = has_fine_times(ext2_fs(inode), disk);

	inode->mode = disk->mode;
	inode->nlink = disk->links;
	inode->uid = disk->uid | (u32)disk->uid_high << 16;
	inode->gid = disk->gid | (u32)disk->gid_high << 16;
	inode->atime = decode_time(disk->atime, fine ? &disk->atime_extra : NULL);
	inode->mtime = decode_time(disk->mtime, fine ? &disk->mtime_extra : NULL);
	inode->ctime = decode_time(disk->ctime, fine ? &disk->ctime_extra : NULL);
	inode->blocks = disk->sectors;
	inode->mapping.size = disk->size | (S_ISREG(inode->mode) ? (u64)disk->size_high << 32 : 0);
	node->flags = disk->flags;
	node->attribute_block = disk->attribute_block;
	memcpy(node->map, disk->map, MAP_BYTES);
	if (is_device(inode))
		inode->rdev = node->map[0] & OLD_DEVICE_MASK ?: node->map[1];

	if (!inode->nlink)
		return ext2_damaged(ext2_fs(inode), "inode", inode->number,
				    "has a name but no links");
	if (!has_sound_type_and_size(inode))
		return ext2_damaged(ext2_fs(inode), "inode", inode->number,
				    "has a bad type or size");
	set_up(inode);
	return 0;
}

struct inode *ext2_inode_get(struct super_block *sb, u32 number)
{
	struct ext2_fs *fs = sb->private;

	if (number != EXT2_ROOT_INODE &&
	    (number < fs->layout.first_inode || number > fs->layout.inodes))
		return ERR_PTR(ext2_damaged(fs, "inode", number, "is out of range"));
	return inode_get_cached(sb, number, load_inode);
}

static void store_inode(const struct inode *inode, struct ext2_disk_inode *disk)
{
	const struct ext2_inode *node = ext2_inode(inode);
	bool fine = has_fine_times(ext2_fs(inode), disk);
	u64 size = mapping_size(&inode->mapping);

	disk->mode = inode->mode;
	disk->links = inode->nlink;
	disk->uid = inode->uid;
	disk->uid_high = inode->uid >> 16;
	disk->gid = inode->gid;
	disk->gid_high = inode->gid >> 16;
	disk->atime = encode_time(inode->atime, fine ? &disk->atime_extra : NULL);
	disk->mtime = encode_time(inode->mtime, fine ? &disk->mtime_extra : NULL);
	disk->ctime = encode_time(inode->ctime, fine ? &disk->ctime_extra : NULL);
	disk->sectors = inode->blocks;
	disk->size = size;
	disk->size_high = size >> 32;
	disk->flags = node->flags;
	memcpy(disk->map, node->map, MAP_BYTES);
	ext2_mark_dirty(disk, fine ? sizeof(*disk) : EXT2_OLD_INODE_SIZE);
	if (size > INT32_MAX)
		atomic_or(&ext2_fs(inode)->super.ro_compat, EXT2_RO_COMPAT_LARGE_FILE);
}

int ext2_write_inode(struct inode *inode)
{
	if (!ext2_fs(inode)->writable)
		return 0;

	scoped_block struct ext2_disk_inode *disk = disk_inode_get(inode);

	if (IS_ERR(disk))
		return ext2_check_update(ext2_fs(inode), PTR_ERR(disk));
	down_write(&ext2_inode(inode)->map_lock);
	store_inode(inode, disk);
	up_write(&ext2_inode(inode)->map_lock);
	return 0;
}

int ext2_inode_create(struct inode *inode, const struct inode *dir)
{
	struct ext2_fs *fs = ext2_fs(inode);
	int error = ext2_allocate_inode(inode, dir);

	if (error)
		return error;

	scoped_block struct ext2_disk_inode *disk = disk_inode_get(inode);

	if (IS_ERR(disk)) {
		ext2_free_inode(inode);
		return PTR_ERR(disk);
	}
	if (disk->links)
		return ext2_damaged(fs, "inode", inode->number, "is in use but marked free");
	memset(disk, 0, fs->layout.inode_size);
	if (fs->layout.inode_size > EXT2_OLD_INODE_SIZE) {
		disk->extra_size = sizeof(*disk) - EXT2_OLD_INODE_SIZE;
		disk->birth_time = encode_time(inode->ctime, &disk->birth_time_extra);
	}
	ext2_mark_dirty(disk, fs->layout.inode_size);
	ext2_inode(inode)->first_sync = READ_ONCE(fs->syncs) + 1;
	if (is_device(inode))
		ext2_inode(inode)->map[inode->rdev > OLD_DEVICE_MASK] = inode->rdev;
	set_up(inode);
	return 0;
}

/* Extended attributes are not offered, but a disk from elsewhere may have them. */
static int release_attributes(struct ext2_fs *fs, u32 block)
{
	int error = ext2_check_blocks(fs, block, 1);

	if (error)
		return error;

	scoped_block struct ext2_attribute_header *header = ext2_block_get(fs, block);

	if (IS_ERR(header))
		return PTR_ERR(header);
	if (header->magic != EXT2_ATTRIBUTE_MAGIC)
		return ext2_damaged(fs, "block", block, "does not hold attributes");
	if (atomic_sub(&header->users, 1)) {
		ext2_mark_dirty(header, sizeof(*header));
		return 0;
	}
	ext2_block_forget(fs, block);
	return ext2_free_blocks(fs, block, 1);
}

/* Whatever fails, the inode is marked as deleted if it can be: e2fsck then finds the rest. */
static int delete_inode(struct inode *inode)
{
	struct ext2_fs *fs = ext2_fs(inode);
	u32 attributes = ext2_inode(inode)->attribute_block;
	scoped_block struct ext2_disk_inode *disk = disk_inode_get(inode);

	if (IS_ERR(disk))
		return PTR_ERR(disk);
	/* A small deletion time would be read as a link in ext3's list of orphans. */
	disk->deletion_time = max((u32)(inode_now() / SECOND), fs->layout.inodes);
	disk->attribute_block = 0;
	disk->links = 0;
	ext2_mark_dirty(disk, EXT2_OLD_INODE_SIZE);

	int error = has_blocks(inode) ? ext2_unmap_blocks(inode, 0, UINT64_MAX) : 0;

	if (!error && attributes)
		error = release_attributes(fs, attributes);
	inode->mapping.size = 0;
	store_inode(inode, disk);
	return ext2_free_inode(inode) ?: error;
}

void ext2_evict_inode(struct inode *inode)
{
	struct ext2_fs *fs = ext2_fs(inode);

	mapping_destroy(&inode->mapping);
	if (!inode->nlink)
		ext2_check_update(fs, fs->writable ? delete_inode(inode) : -EROFS);
}
