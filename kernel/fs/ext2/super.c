/*
 * Mounting and syncing. There is no journal: the superblock says "not clean" from before the
 * first change until after the last, so that e2fsck knows when it is needed.
 */
#include "kernel/fs/ext2/ext2.h"
#include "kernel/lib/string.h"
#include "kernel/log.h"
#include "kernel/time.h"
#include "mm/slab.h"
#include "mm/writeback.h"

#define report(fs, format, ...) \
	log_error("ext2: %s: " format "\n", (fs)->sb->disk->name, ##__VA_ARGS__)

int ext2_damaged(struct ext2_fs *fs, const char *object, u64 number, const char *problem)
{
	WRITE_ONCE(fs->needs_check, true);
	atomic_or(&fs->sb->flags, MS_RDONLY);
	if (!atomic_xchg(&fs->damaged, true))
		report(fs, "%s %lu %s; the filesystem is now read-only: run e2fsck", object, number,
		       problem);
	return -EUCLEAN;
}

int ext2_check_update(struct ext2_fs *fs, int error)
{
	if (error && !atomic_xchg(&fs->needs_check, true))
		report(fs, "an update of the metadata failed with error %d: run e2fsck", -error);
	return error;
}

enum direction { FROM_DISK, TO_DISK };

/* Copy between @memory and the metadata cache, at @position on the disk. */
static int transfer(struct ext2_fs *fs, enum direction direction, void *memory, size_t length,
		    u64 position)
{
	while (length) {
		size_t offset = position % fs->layout.block_size;
		size_t part = min(length, fs->layout.block_size - offset);
		scoped_block char *block = ext2_block_get(fs, position >> fs->layout.block_shift);

		if (IS_ERR(block))
			return PTR_ERR(block);
		if (direction == FROM_DISK) {
			memcpy(memory, block + offset, part);
		} else if (memcmp(block + offset, memory, part)) {
			memcpy(block + offset, memory, part);
			ext2_mark_dirty(block + offset, part);
		}
		memory += part;
		position += part;
		length -= part;
	}
	return 0;
}

static int transfer_super(struct ext2_fs *fs, enum direction direction)
{
	return transfer(fs, direction, &fs->super, sizeof(fs->super), EXT2_SUPER_OFFSET);
}

static int transfer_groups(struct ext2_fs *fs, enum direction direction)
{
	return transfer(fs, direction, fs->groups, fs->layout.groups * sizeof(*fs->groups),
			(fs->layout.first_block + 1) << fs->layout.block_shift);
}

static int write_metadata(struct ext2_fs *fs)
{
	mutex_lock(&fs->bitmap_lock);
	if (READ_ONCE(fs->needs_check))
		fs->super.state |= EXT2_STATE_ERRORS;
	fs->super.write_time = inode_now() / NSEC_PER_SEC;

	int error = transfer_groups(fs, TO_DISK) ?: transfer_super(fs, TO_DISK);

	mutex_unlock(&fs->bitmap_lock);
	error = mapping_sync(&fs->metadata) ?: error;
	return ext2_check_update(fs, block_flush(fs->sb->disk) ?: error);
}

static int ext2_sync(struct super_block *sb)
{
	struct ext2_fs *fs = sb->private;

	atomic_inc(&fs->syncs);
	return fs->writable ? write_metadata(fs) : 0;
}

static int start_writing(struct ext2_fs *fs)
{
	const char *feature = ext2_unsupported_feature(&fs->super, true);

	if (feature) {
		report(fs, "can only be mounted read-only: unsupported feature: %s", feature);
		return -EROFS;
	}
	fs->was_clean = fs->super.state & EXT2_STATE_CLEAN;
	if (!fs->was_clean || fs->super.state & EXT2_STATE_ERRORS)
		report(fs, "%s: run e2fsck", fs->was_clean ? "has errors" : "was not unmounted");
	fs->super.state &= ~EXT2_STATE_CLEAN;
	fs->super.mount_count++;
	fs->super.mount_time = inode_now() / NSEC_PER_SEC;

	int error = write_metadata(fs);

	fs->writable = !error;
	return error;
}

/* All else must be on the disk before the superblock says so. */
static int stop_writing(struct ext2_fs *fs)
{
	if (!write_metadata(fs) && fs->was_clean)
		fs->super.state |= EXT2_STATE_CLEAN;
	fs->writable = false;
	return write_metadata(fs);
}

static int read_super(struct ext2_fs *fs)
{
	u64 disk_bytes = fs->sb->disk->sectors << SECTOR_SHIFT;

	/* The smallest block size will do to find out the real one. */
	fs->layout.block_shift = EXT2_MIN_BLOCK_SHIFT;
	fs->layout.block_size = BIT(EXT2_MIN_BLOCK_SHIFT);

	int error = disk_bytes < PAGE_SIZE ? 0 : transfer_super(fs, FROM_DISK);

	if (error) {
		report(fs, "not mounted: the superblock cannot be read");
		return error;
	}

	const char *feature = ext2_unsupported_feature(&fs->super, false);

	if (feature && fs->super.magic == EXT2_MAGIC) {
		report(fs, "not mounted: unsupported incompatible feature: %s (all: 0x%x)", feature,
		       fs->super.incompat);
		return -EINVAL;
	}

	const char *problem = ext2_parse_super(&fs->super, disk_bytes, &fs->layout);

	if (problem)
		report(fs, "not mounted: %s", problem);
	return problem ? -EINVAL : 0;
}

/* The superblock's totals are stale after a crash, so they are counted afresh. */
static int read_groups(struct ext2_fs *fs)
{
	fs->groups = kmalloc(fs->layout.groups * sizeof(*fs->groups), GFP_KERNEL);

	int error = fs->groups ? transfer_groups(fs, FROM_DISK) : -ENOMEM;

	if (error)
		return error;
	fs->super.free_blocks = fs->super.free_inodes = 0;
	for (u32 index = 0; index < fs->layout.groups; index++) {
		if (!ext2_group_is_sound(&fs->layout, index, &fs->groups[index])) {
			report(fs, "not mounted: the descriptor of group %u is damaged", index);
			return -EUCLEAN;
		}
		fs->super.free_blocks += fs->groups[index].free_blocks;
		fs->super.free_inodes += fs->groups[index].free_inodes;
	}
	return 0;
}

/* The only option names what is done anyway. */
static int check_options(struct ext2_fs *fs, char *options)
{
	for (char *name, *value; (name = next_mount_option(&options, &value));) {
		if (strcmp(name, "errors") || !value || strcmp(value, "remount-ro")) {
			report(fs, "unsupported mount option: %s", name);
			return -EINVAL;
		}
	}
	return 0;
}

static struct inode *open_filesystem(struct ext2_fs *fs, char *options)
{
	struct super_block *sb = fs->sb;
	int error = check_options(fs, options) ?: read_super(fs) ?: read_groups(fs);

	if (error)
		return ERR_PTR(error);
	sb->block_size = fs->layout.block_size;
	sb->max_links = EXT2_MAX_LINKS;
	sb->max_file_size = ext2_max_file_size(&fs->super, &fs->layout);

	struct inode *root = ext2_inode_get(sb, EXT2_ROOT_INODE);

	if (IS_ERR(root))
		return root;
	if (!S_ISDIR(root->mode))
		error = ext2_damaged(fs, "inode", root->number, "is the root but not a directory");
	else if (!(sb->flags & MS_RDONLY))
		error = start_writing(fs);
	if (!error)
		return root;
	inode_put(root);
	return ERR_PTR(error);
}

static void ext2_unmount(struct super_block *sb)
{
	struct ext2_fs *fs = sb->private;

	if (fs->writable)
		stop_writing(fs);
	mapping_destroy(&fs->metadata);
	kfree(fs->groups);
	kfree(fs);
}

static struct inode *ext2_mount(struct super_block *sb, char *options)
{
	struct ext2_fs *fs = kzalloc(sizeof(*fs), GFP_KERNEL);

	if (!fs)
		return ERR_PTR(-ENOMEM);
	fs->sb = sb;
	sb->private = fs;
	mutex_init(&fs->bitmap_lock, RANK_UNORDERED);
	mapping_init_whole_disk(&fs->metadata, sb->disk);

	struct inode *root = open_filesystem(fs, options);

	if (IS_ERR(root))
		ext2_unmount(sb);
	return root;
}

static int ext2_remount(struct super_block *sb, unsigned long flags, char *options)
{
	struct ext2_fs *fs = sb->private;
	int error = check_options(fs, options);

	if (error)
		return error;
	if (flags & MS_RDONLY)
		return fs->writable ? stop_writing(fs) : 0;
	if (READ_ONCE(fs->damaged))
		return -EROFS;
	return fs->writable ? 0 : start_writing(fs);
}

static void ext2_statfs(struct super_block *sb, struct fs_usage *usage)
{
	const struct ext2_fs *fs = sb->private;
	u32 free_blocks = READ_ONCE(fs->super.free_blocks);

	usage->blocks = fs->layout.blocks - ext2_overhead(&fs->super, &fs->layout);
	usage->free_blocks = free_blocks;
	usage->available_blocks = free_blocks - min(free_blocks, fs->super.reserved_blocks);
	usage->inodes = fs->layout.inodes;
	usage->free_inodes = READ_ONCE(fs->super.free_inodes);
}

const struct filesystem_type ext2_type = {
	.name = "ext2",
	.magic = EXT2_MAGIC,
	.inode_size = sizeof(struct ext2_inode),
	.names = NAMES_CACHED,
	.needs_disk = true,
	.mount = ext2_mount,
	.remount = ext2_remount,
	.unmount = ext2_unmount,
	.sync = ext2_sync,
	.statfs = ext2_statfs,
	.write_inode = ext2_write_inode,
	.evict_inode = ext2_evict_inode,
};
