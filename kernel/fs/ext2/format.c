/* Judging a superblock and its group descriptors. Plain C: nothing on a disk is trusted. */
#include "kernel/fs/ext2/format.h"

#define MAX_LOG_BLOCK_SIZE 2 /* a block must fit in a page */
#define LATEST_REVISION 1

static const char *parse_blocks(const struct ext2_disk_super *super, u64 disk_bytes,
				struct ext2_layout *layout)
{
	if (super->log_block_size > MAX_LOG_BLOCK_SIZE)
		return "the block size is not 1, 2 or 4 KiB";
	layout->block_shift = EXT2_MIN_BLOCK_SHIFT + super->log_block_size;
	layout->block_size = 1U << layout->block_shift;
	layout->blocks = super->blocks;
	layout->first_block = super->first_block;
	layout->blocks_per_group = super->blocks_per_group;

	if (layout->blocks > disk_bytes >> layout->block_shift)
		return "the filesystem is larger than the disk";
	if (layout->first_block != EXT2_SUPER_OFFSET >> layout->block_shift ||
	    layout->first_block >= layout->blocks)
		return "damaged superblock: the first block or the number of blocks is wrong";
	if (!layout->blocks_per_group || layout->blocks_per_group > 8 * layout->block_size)
		return "damaged superblock: a group's blocks do not fit its bitmap";

	layout->groups =
		div_round_up(layout->blocks - layout->first_block, layout->blocks_per_group);
	layout->descriptor_blocks =
		div_round_up(layout->groups * sizeof(struct ext2_group), layout->block_size);
	if (layout->descriptor_blocks >= ext2_group_length(layout, 0))
		return "damaged superblock: the group descriptors do not fit the first group";
	return NULL;
}

static const char *parse_inodes(const struct ext2_disk_super *super, struct ext2_layout *layout)
{
	unsigned int size = super->revision ? super->inode_size : EXT2_OLD_INODE_SIZE;

	layout->inode_size = size;
	layout->first_inode = super->revision ? super->first_inode : EXT2_OLD_FIRST_INODE;
	layout->inodes = super->inodes;
	layout->inodes_per_group = super->inodes_per_group;

	if (size < EXT2_OLD_INODE_SIZE || size > layout->block_size || size & (size - 1))
		return "damaged superblock: the inode size is impossible";
	if (!layout->inodes_per_group || layout->inodes_per_group > 8 * layout->block_size)
		return "damaged superblock: a group's inodes do not fit its bitmap";
	if (layout->inodes != (u64)layout->groups * layout->inodes_per_group)
		return "damaged superblock: the number of inodes does not match the groups";
	if (layout->first_inode < EXT2_OLD_FIRST_INODE || layout->first_inode > layout->inodes)
		return "damaged superblock: the first inode is out of range";
	layout->inode_table_blocks =
		div_round_up((u64)layout->inodes_per_group * size, layout->block_size);
	return NULL;
}

const char *ext2_parse_super(const struct ext2_disk_super *super, u64 disk_bytes,
			     struct ext2_layout *layout)
{
	if (super->magic != EXT2_MAGIC)
		return "no ext2 superblock: the magic number is wrong";
	if (super->revision > LATEST_REVISION)
		return "the revision is unknown";
	layout->has_file_types = super->incompat & EXT2_INCOMPAT_FILETYPE;
	return parse_blocks(super, disk_bytes, layout) ?: parse_inodes(super, layout);
}

bool ext2_group_is_sound(const struct ext2_layout *layout, u32 index,
			 const struct ext2_group *group)
{
	u64 first = max(ext2_group_start(layout, index), ext2_header_end(layout));
	u64 end = ext2_group_start(layout, index) + ext2_group_length(layout, index);
	u64 table = group->inode_table, table_end = table + layout->inode_table_blocks;
	u32 bitmaps[] = { group->block_bitmap, group->inode_bitmap };

	for (size_t i = 0; i < ARRAY_SIZE(bitmaps); i++)
		if (bitmaps[i] < first || bitmaps[i] >= end ||
		    (bitmaps[i] >= table && bitmaps[i] < table_end))
			return false;
	return bitmaps[0] != bitmaps[1] && table >= first && table_end <= end &&
	       group->free_blocks <= ext2_group_length(layout, index) &&
	       group->free_inodes <= layout->inodes_per_group;
}

/* By bit, as mke2fs spells them. */
static const char *const incompat_names[32] = {
	[0] = "compression", [2] = "needs_recovery", [3] = "journal_dev",  [4] = "meta_bg",
	[6] = "extent",	     [7] = "64bit",	     [8] = "mmp",	   [9] = "flex_bg",
	[10] = "ea_inode",   [14] = "large_dir",     [15] = "inline_data", [16] = "encrypt",
};

static const char *const ro_compat_names[32] = {
	[3] = "huge_file", [4] = "uninit_bg", [5] = "dir_nlink",      [6] = "extra_isize",
	[8] = "quota",	   [9] = "bigalloc",  [10] = "metadata_csum",
};

const char *ext2_unsupported_feature(const struct ext2_disk_super *super, bool writing)
{
	u32 to_read = super->incompat & ~EXT2_INCOMPAT_FILETYPE;
	u32 to_write =
		super->ro_compat & ~(EXT2_RO_COMPAT_SPARSE_SUPER | EXT2_RO_COMPAT_LARGE_FILE);

	if (to_read)
		return incompat_names[__builtin_ctz(to_read)] ?: "unknown";
	if (to_write && writing)
		return ro_compat_names[__builtin_ctz(to_write)] ?: "unknown";
	return NULL;
}

/* With sparse_super, only groups 0, 1 and the powers of 3, 5 and 7 have a copy of the header. */
static u32 count_headers(const struct ext2_disk_super *super, u32 groups)
{
	if (!(super->ro_compat & EXT2_RO_COMPAT_SPARSE_SUPER))
		return groups;

	u32 count = min(groups, 2U);

	for (unsigned int base = 3; base <= 7; base += 2)
		for (u64 power = base; power < groups; power *= base)
			count++;
	return count;
}

u64 ext2_overhead(const struct ext2_disk_super *super, const struct ext2_layout *layout)
{
	u64 header = 1 + layout->descriptor_blocks + super->reserved_descriptor_blocks;
	u64 bitmaps_and_table = 2 + layout->inode_table_blocks;
	u64 total = layout->first_block + header * count_headers(super, layout->groups) +
		    bitmaps_and_table * layout->groups;

	return min(total, (u64)layout->blocks);
}

/* Both the reach of the block map and the inode's 32-bit count of sectors set a limit. */
off_t ext2_max_file_size(const struct ext2_disk_super *super, const struct ext2_layout *layout)
{
	if (!super->revision)
		return INT32_MAX;

	u64 slots = layout->block_size / sizeof(u32);
	u64 reach = EXT2_DIRECT_SLOTS + slots + slots * slots + slots * slots * slots;
	u64 countable = UINT32_MAX / (layout->block_size / 512);
	u64 tables = countable / (slots - 1) + EXT2_MAX_DEPTH;

	return min(reach, countable - tables) << layout->block_shift;
}
