/*
 * Handing out blocks and inode numbers. A file's inode goes near its directory's, its first block
 * near its inode, and each further block after the one before; directories are spread out.
 */
#include "kernel/fs/ext2/ext2.h"
#include "kernel/task.h"

#define WORD_BITS 64

/* The first clear bit of [@bit, @end), or @end. */
static u32 find_clear_bit(const u64 *bitmap, u32 bit, u32 end)
{
	for (; bit < end; bit = align_down(bit, WORD_BITS) + WORD_BITS) {
		u64 clear = ~bitmap[bit / WORD_BITS] >> bit % WORD_BITS;

		if (clear)
			return min(bit + __builtin_ctzl(clear), end);
	}
	return end;
}

static void set_bit(u64 *bitmap, u32 bit)
{
	u64 *word = &bitmap[bit / WORD_BITS];

	*word |= BIT(bit % WORD_BITS);
	ext2_mark_dirty(word, sizeof(*word));
}

/* Clear the bits [@bit, @end). Fails at a word in which one of them is clear already. */
static bool clear_bits(u64 *bitmap, u32 bit, u32 end)
{
	while (bit < end) {
		u32 count = min(end - bit, WORD_BITS - bit % WORD_BITS);
		u64 mask = ~0UL >> (WORD_BITS - count) << bit % WORD_BITS;
		u64 *word = &bitmap[bit / WORD_BITS];

		if (~*word & mask)
			return false;
		*word &= ~mask;
		ext2_mark_dirty(word, sizeof(*word));
		bit += count;
	}
	return true;
}

static bool is_group_metadata(const struct ext2_fs *fs, const struct ext2_group *group, u32 first,
			      u32 count)
{
	return group->block_bitmap - first < count || group->inode_bitmap - first < count ||
	       group->inode_table - first < count ||
	       first - group->inode_table < fs->layout.inode_table_blocks;
}

int ext2_check_blocks(struct ext2_fs *fs, u32 first, u32 count)
{
	const struct ext2_layout *layout = &fs->layout;

	if (first < ext2_header_end(layout) || (u64)first + count > layout->blocks)
		return ext2_damaged(fs, "block", first, "is out of range");

	u32 last = ext2_block_group(layout, first + count - 1);

	for (u32 index = ext2_block_group(layout, first); index <= last; index++)
		if (is_group_metadata(fs, &fs->groups[index], first, count))
			return ext2_damaged(fs, "block", first, "overlaps a bitmap or inode table");
	return 0;
}

/* Take the first free block of group @index from @bit on. Returns it, 0 or -errno. */
static long take_block_in_group(struct ext2_fs *fs, u32 index, u32 bit, u32 elbow_room)
{
	struct ext2_group *group = &fs->groups[index];

	if (!group->free_blocks)
		return 0;

	scoped_block u64 *bitmap = ext2_block_get(fs, group->block_bitmap);

	if (IS_ERR(bitmap))
		return PTR_ERR(bitmap);

	u32 end = ext2_group_length(&fs->layout, index);
	u32 found = find_clear_bit(bitmap, bit, end);

	if (found != bit)
		found = find_clear_bit(bitmap, found + elbow_room, end);
	if (found == end)
		return 0;

	u32 block = ext2_group_start(&fs->layout, index) + found;

	if (block < ext2_header_end(&fs->layout) || is_group_metadata(fs, group, block, 1))
		return ext2_damaged(fs, "block", block, "holds metadata but is marked free");
	set_bit(bitmap, found);
	group->free_blocks--;
	fs->super.free_blocks--;
	return block;
}

/* The search ends with the part of @goal's group that it skipped at first. */
static long take_block(struct ext2_fs *fs, u32 goal, u32 elbow_room)
{
	const struct ext2_layout *layout = &fs->layout;

	if (goal < layout->first_block || goal >= layout->blocks)
		goal = layout->first_block;

	u32 home = ext2_block_group(layout, goal);
	long block =
		take_block_in_group(fs, home, goal - ext2_group_start(layout, home), elbow_room);

	for (u32 step = 1; !block && step <= layout->groups; step++)
		block = take_block_in_group(fs, (home + step) % layout->groups, 0, 0);
	return block ?: ext2_damaged(fs, "group", home, "and the rest have no block that is free");
}

/* Free the blocks from @first on, all in one group. */
static int release_blocks(struct ext2_fs *fs, u32 first, u32 count)
{
	u32 index = ext2_block_group(&fs->layout, first);
	u32 bit = first - ext2_group_start(&fs->layout, index);
	scoped_block u64 *bitmap = ext2_block_get(fs, fs->groups[index].block_bitmap);

	if (IS_ERR(bitmap))
		return ext2_check_update(fs, PTR_ERR(bitmap));
	if (!clear_bits(bitmap, bit, bit + count))
		return ext2_damaged(fs, "block", first, "is in use but marked free");
	fs->groups[index].free_blocks += count;
	fs->super.free_blocks += count;
	return 0;
}

/* The last few blocks are kept for root, or for whoever the superblock names. */
static bool has_room(const struct ext2_fs *fs, unsigned int count)
{
	const struct ext2_disk_super *super = &fs->super;

	if (likely(super->free_blocks >= (u64)super->reserved_blocks + count))
		return true;
	return super->free_blocks >= count &&
	       (capable(CAP_SYS_RESOURCE) || current_euid() == super->reserved_uid ||
		(super->reserved_gid && in_group(super->reserved_gid)));
}

static int take_blocks(struct ext2_fs *fs, u32 goal, u32 elbow_room, u32 *blocks,
		       unsigned int count)
{
	if (READ_ONCE(fs->damaged))
		return -EROFS;
	if (!has_room(fs, count))
		return -ENOSPC;
	for (unsigned int taken = 0; taken < count; taken++) {
		long block = take_block(fs, goal, elbow_room);

		if (block < 0) {
			while (taken--)
				release_blocks(fs, blocks[taken], 1);
			return block;
		}
		blocks[taken] = block;
		goal = block + 1;
	}
	return 0;
}

int ext2_allocate_blocks(struct ext2_fs *fs, u32 goal, u32 elbow_room, u32 *blocks,
			 unsigned int count)
{
	mutex_lock(&fs->bitmap_lock);
	int error = take_blocks(fs, goal, elbow_room, blocks, count);

	mutex_unlock(&fs->bitmap_lock);
	return error;
}

int ext2_free_blocks(struct ext2_fs *fs, u32 first, u32 count)
{
	u32 per_group = fs->layout.blocks_per_group;
	int error = ext2_check_blocks(fs, first, count);

	mutex_lock(&fs->bitmap_lock);
	while (count && !error) {
		u32 part = min(count, per_group - (first - fs->layout.first_block) % per_group);

		error = release_blocks(fs, first, part);
		first += part;
		count -= part;
	}
	mutex_unlock(&fs->bitmap_lock);
	return error;
}

/* A directory at the top starts a tree of its own, so it goes where there is most room. */
static u32 preferred_group(const struct ext2_fs *fs, const struct inode *inode,
			   const struct inode *dir)
{
	u32 best = ext2_inode_group(&fs->layout, dir->number);

	if (!S_ISDIR(inode->mode) || dir->number != EXT2_ROOT_INODE)
		return best;
	for (u32 index = 0; index < fs->layout.groups; index++)
		if (fs->groups[index].free_inodes &&
		    fs->groups[index].free_blocks > fs->groups[best].free_blocks)
			best = index;
	return best;
}

static int take_inode_in_group(struct ext2_fs *fs, u32 index, struct inode *inode)
{
	struct ext2_group *group = &fs->groups[index];
	scoped_block u64 *bitmap = ext2_block_get(fs, group->inode_bitmap);

	if (IS_ERR(bitmap))
		return PTR_ERR(bitmap);

	u32 per_group = fs->layout.inodes_per_group;
	u32 bit = find_clear_bit(bitmap, 0, per_group);

	inode->number = index * per_group + bit + 1;
	if (bit == per_group || inode->number < fs->layout.first_inode)
		return ext2_damaged(fs, "group", index, "has a wrong inode bitmap");
	set_bit(bitmap, bit);
	group->free_inodes--;
	group->directories += S_ISDIR(inode->mode);
	fs->super.free_inodes--;
	return 0;
}

static int take_inode(struct ext2_fs *fs, struct inode *inode, const struct inode *dir)
{
	u32 home = preferred_group(fs, inode, dir);

	for (u32 step = 0; step < fs->layout.groups; step++) {
		u32 index = (home + step) % fs->layout.groups;

		if (fs->groups[index].free_inodes)
			return take_inode_in_group(fs, index, inode);
	}
	return -ENOSPC;
}

int ext2_allocate_inode(struct inode *inode, const struct inode *dir)
{
	struct ext2_fs *fs = ext2_fs(inode);

	mutex_lock(&fs->bitmap_lock);
	int error = READ_ONCE(fs->damaged) ? -EROFS : take_inode(fs, inode, dir);

	mutex_unlock(&fs->bitmap_lock);
	return error;
}

static int release_inode(struct ext2_fs *fs, const struct inode *inode)
{
	struct ext2_group *group = &fs->groups[ext2_inode_group(&fs->layout, inode->number)];
	u32 bit = (inode->number - 1) % fs->layout.inodes_per_group;
	scoped_block u64 *bitmap = ext2_block_get(fs, group->inode_bitmap);

	if (IS_ERR(bitmap))
		return ext2_check_update(fs, PTR_ERR(bitmap));
	if (!clear_bits(bitmap, bit, bit + 1))
		return ext2_damaged(fs, "inode", inode->number, "is in use but marked free");
	group->free_inodes++;
	group->directories -= S_ISDIR(inode->mode);
	fs->super.free_inodes++;
	return 0;
}

int ext2_free_inode(struct inode *inode)
{
	struct ext2_fs *fs = ext2_fs(inode);

	mutex_lock(&fs->bitmap_lock);
	int error = release_inode(fs, inode);

	mutex_unlock(&fs->bitmap_lock);
	return error;
}
