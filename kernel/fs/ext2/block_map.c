/*
 * From a place in a file to a block. The inode has slots for the first twelve blocks, and three
 * more for trees of tables that are one, two and three deep. A slot that holds 0 is a hole.
 *
 * Twelve, and the size of any table, are multiples of the number of blocks in a page. So the
 * slots of one page always lie side by side.
 */
#include "kernel/fs/ext2/ext2.h"
#include "kernel/sched.h"

#define MAX_BLOCKS_PER_PAGE (PAGE_SIZE >> EXT2_MIN_BLOCK_SHIFT)
#define MAX_ELBOW_ROOM 2048UL

/* How far the map leads towards one block of a file. */
struct place {
	u32 *table;	    /* the block that @slot is in, held; NULL if that is the inode */
	u32 *slot;	    /* the block's own if @depth is 0, and otherwise a hole */
	unsigned int depth; /* the tables that are missing below it */
	unsigned int left;  /* at depth 0: the slots from it to the end of its table */
	u64 offset;	    /* of the block, among those that it covers */
};

static void place_put(struct place *place)
{
	ext2_block_put(place->table);
}

#define scoped_place __attribute__((cleanup(place_put))) struct place

/* A slot with @depth tables below it covers 2 to this power of the file's blocks. */
static unsigned int span_shift(const struct ext2_fs *fs, unsigned int depth)
{
	return depth * (fs->layout.block_shift - ilog2(sizeof(u32)));
}

static u32 *table_get(struct ext2_fs *fs, u32 block)
{
	int error = ext2_check_blocks(fs, block, 1);

	return error ? ERR_PTR(error) : ext2_block_get(fs, block);
}

/* Step down into @table, to which place->slot leads. */
static void descend(const struct ext2_fs *fs, struct place *place, u32 *table)
{
	unsigned int shift = span_shift(fs, --place->depth);
	unsigned int index = place->offset >> shift;

	place_put(place);
	place->table = table;
	place->slot = table + index;
	place->left = BIT(span_shift(fs, 1)) - index;
	place->offset &= BIT(shift) - 1;
}

/* Follow the map to block @index. @place starts as zeroes. */
static int find_place(struct inode *inode, u64 index, struct place *place)
{
	struct ext2_fs *fs = ext2_fs(inode);
	u32 *map = ext2_inode(inode)->map;

	if (index < EXT2_DIRECT_SLOTS) {
		place->slot = map + index;
		place->left = EXT2_DIRECT_SLOTS - index;
		return 0;
	}
	place->offset = index - EXT2_DIRECT_SLOTS;
	for (place->depth = 1; place->offset >> span_shift(fs, place->depth); place->depth++) {
		if (place->depth == EXT2_MAX_DEPTH)
			return -EFBIG;
		place->offset -= BIT(span_shift(fs, place->depth));
	}
	place->slot = map + EXT2_DIRECT_SLOTS + place->depth - 1;
	while (place->depth && *place->slot) {
		u32 *table = table_get(fs, *place->slot);

		if (IS_ERR(table))
			return PTR_ERR(table);
		descend(fs, place, table);
	}
	return 0;
}

/* Find the run of blocks, or of holes, that starts at @index. Returns its length or -errno. */
static long find_run(struct inode *inode, u64 index, u64 wanted, u32 *first)
{
	scoped_place place = {};
	int error = find_place(inode, index, &place);

	*first = 0;
	if (error)
		return error;
	if (place.depth)
		return BIT(span_shift(ext2_fs(inode), place.depth)) - place.offset;

	u32 block = *place.slot, step = block != 0;
	u32 length = 1, limit = min(wanted, (u64)place.left);

	while (length < limit && place.slot[length] == block + length * step)
		length++;
	*first = block;
	error = block ? ext2_check_blocks(ext2_fs(inode), block, length) : 0;
	return error ?: (long)length;
}

static int ext2_find_extent(struct address_space *mapping, off_t position, size_t wanted,
			    struct extent *extent)
{
	struct inode *inode = mapping_inode(mapping);
	const struct ext2_fs *fs = ext2_fs(inode);
	unsigned int shift = fs->layout.block_shift;
	u32 first;

	down_read(&ext2_inode(inode)->map_lock);
	long length = find_run(inode, position >> shift, ((wanted - 1) >> shift) + 1, &first);

	up_read(&ext2_inode(inode)->map_lock);
	if (length < 0)
		return length;
	extent->sector = ext2_sectors(fs, first);
	extent->length = length << shift;
	extent->is_hole = !first;
	return 0;
}

/*
 * A new table, held. If the power failed when the slot that leads to it had been written and the
 * table had not, e2fsck would take stale bytes for block numbers, and might give the whole file
 * up. So a file that a sync has made promises about has its tables cleared on the disk first.
 */
static u32 *table_create(struct inode *inode, u32 block)
{
	struct ext2_fs *fs = ext2_fs(inode);
	u32 *table = ext2_block_get_new(fs, block);

	if (IS_ERR(table) || READ_ONCE(fs->syncs) < ext2_inode(inode)->first_sync)
		return table;

	int error = block_rw_sync(fs->sb->disk, BLOCK_WRITE, ext2_sectors(fs, block), table,
				  fs->layout.block_size);

	if (!error)
		error = block_flush(fs->sb->disk);
	if (!error)
		return table;
	ext2_block_put(table);
	return ERR_PTR(error);
}

static void slots_changed(const struct place *place, unsigned int count)
{
	if (place->table)
		ext2_mark_dirty(place->slot, count * sizeof(u32));
}

/* Make @blocks the tables that @place lacks, all or none, and go down through them. */
static int add_tables(struct inode *inode, struct place *place, const u32 *blocks)
{
	unsigned int count = place->depth;
	u32 *tables[EXT2_MAX_DEPTH];

	for (unsigned int made = 0; made < count; made++) {
		u32 *table = table_create(inode, blocks[made]);

		if (IS_ERR(table)) {
			while (made--)
				ext2_block_put(tables[made]);
			return PTR_ERR(table);
		}
		tables[made] = table;
	}
	for (unsigned int i = 0; i < count; i++) {
		*place->slot = blocks[i];
		slots_changed(place, 1);
		descend(ext2_fs(inode), place, tables[i]);
	}
	return 0;
}

static u32 choose_goal(const struct inode *inode, const struct place *place)
{
	const struct ext2_layout *layout = &ext2_fs(inode)->layout;
	const struct ext2_inode *node = ext2_inode(inode);

	if (!place->depth && place->slot != (place->table ?: node->map) && place->slot[-1])
		return place->slot[-1] + 1;
	return node->goal ?: ext2_group_start(layout, ext2_inode_group(layout, inode->number));
}

/* Give blocks to the holes among the @count blocks from @index, which lie in one page. */
static int fill_holes(struct inode *inode, u64 index, unsigned int count)
{
	struct ext2_fs *fs = ext2_fs(inode);
	scoped_place place = {};
	int error = find_place(inode, index, &place);

	if (error)
		return error;

	unsigned int tables = place.depth, needed = tables;

	for (unsigned int i = 0; i < count; i++)
		needed += tables || !place.slot[i];
	if (!needed)
		return 0;

	/* The more a file has grown, the more it and its neighbour are likely to. */
	u32 elbow_room = min(inode->blocks / ext2_sectors(fs, 1), MAX_ELBOW_ROOM);
	u32 blocks[EXT2_MAX_DEPTH + MAX_BLOCKS_PER_PAGE];

	error = ext2_allocate_blocks(fs, choose_goal(inode, &place), elbow_room, blocks, needed);
	if (error)
		return error;
	error = add_tables(inode, &place, blocks);
	if (error) {
		for (unsigned int i = 0; i < needed; i++) {
			ext2_block_forget(fs, blocks[i]);
			ext2_free_blocks(fs, blocks[i], 1);
		}
		return error;
	}
	for (unsigned int i = 0, next = tables; i < count && next < needed; i++)
		if (!place.slot[i])
			place.slot[i] = blocks[next++];
	slots_changed(&place, count);
	ext2_inode(inode)->goal = blocks[needed - 1] + 1;
	inode->blocks += ext2_sectors(fs, needed);
	mark_inode_dirty(inode);
	return 0;
}

static int ext2_allocate_range(struct address_space *mapping, off_t start, off_t end)
{
	struct inode *inode = mapping_inode(mapping);
	unsigned int shift = ext2_fs(inode)->layout.block_shift;
	u64 first = start >> shift, last = (end - 1) >> shift;

	if (start >= end)
		return 0; /* a truncation has overtaken the fault */
	down_write(&ext2_inode(inode)->map_lock);
	int error = fill_holes(inode, first, last - first + 1);

	up_write(&ext2_inode(inode)->map_lock);
	return error;
}

/* The freeing of a file's blocks [first, end). Neighbours on the disk are freed together. */
struct unmapping {
	struct inode *inode;
	u64 first, end;
	u32 run_start, run_length;
};

static int free_run(struct unmapping *work)
{
	struct ext2_fs *fs = ext2_fs(work->inode);
	u32 length = work->run_length;

	work->run_length = 0;
	work->inode->blocks -= min(work->inode->blocks, ext2_sectors(fs, length));
	return length ? ext2_free_blocks(fs, work->run_start, length) : 0;
}

static int free_slot(struct unmapping *work, u32 *slot, bool is_metadata)
{
	u32 block = *slot;

	if (block != work->run_start + work->run_length) {
		int error = free_run(work);

		if (error)
			return error;
		work->run_start = block;
	}
	if (is_metadata)
		ext2_block_forget(ext2_fs(work->inode), block);
	work->run_length++;
	*slot = 0;
	return 0;
}

/* Free what is to go of the tree under @slot, which covers the file from block @base on. */
static int unmap_tree(struct unmapping *work, u32 *slot, unsigned int depth, u64 base)
{
	struct ext2_fs *fs = ext2_fs(work->inode);

	if (!*slot || base >= work->end || base + BIT(span_shift(fs, depth)) <= work->first)
		return 0;
	if (!depth)
		return free_slot(work, slot, !S_ISREG(work->inode->mode));

	scoped_block u32 *table = table_get(fs, *slot);

	if (IS_ERR(table))
		return PTR_ERR(table);

	u64 slots = BIT(span_shift(fs, 1)), span = BIT(span_shift(fs, depth - 1));
	bool changed = false, empty = true;
	int error = 0;

	for (u64 i = 0; i < slots && !error; i++) {
		if (!table[i])
			continue;
		error = unmap_tree(work, &table[i], depth - 1, base + i * span);
		changed |= !table[i];
		empty &= !table[i];
	}
	if (changed)
		ext2_mark_dirty(table, fs->layout.block_size);
	cond_resched();
	return error || !empty ? error : free_slot(work, slot, true);
}

int ext2_unmap_blocks(struct inode *inode, u64 first, u64 end)
{
	struct unmapping work = { .inode = inode, .first = first, .end = end };
	struct ext2_inode *node = ext2_inode(inode);
	u64 base = 0;
	int error = 0;

	down_write(&node->map_lock);
	for (int i = 0; i < EXT2_MAP_SLOTS && !error; i++) {
		unsigned int depth = max(i + 1 - EXT2_DIRECT_SLOTS, 0);

		error = unmap_tree(&work, &node->map[i], depth, base);
		base += BIT(span_shift(ext2_fs(inode), depth));
	}
	error = free_run(&work) ?: error;
	up_write(&node->map_lock);
	return ext2_check_update(ext2_fs(inode), error);
}

/* The inode is recorded at once, so that the fsync() of a block's next owner writes it too. */
static int ext2_free_range(struct address_space *mapping, off_t start, off_t end)
{
	struct inode *inode = mapping_inode(mapping);
	const struct ext2_layout *layout = &ext2_fs(inode)->layout;
	int error = ext2_unmap_blocks(inode, div_round_up(start, layout->block_size),
				      end >> layout->block_shift);

	mark_inode_dirty(inode);
	return ext2_write_inode(inode) ?: error;
}

const struct address_space_operations ext2_mapping_ops = {
	.find_extent = ext2_find_extent,
	.allocate_blocks = ext2_allocate_range,
	.free_blocks = ext2_free_range,
};

static long find_contents(struct inode *inode, u32 index)
{
	u32 block;

	down_read(&ext2_inode(inode)->map_lock);
	long length = find_run(inode, index, 1, &block);

	up_read(&ext2_inode(inode)->map_lock);
	if (length < 0)
		return length;
	if (!block)
		return ext2_damaged(ext2_fs(inode), "inode", inode->number, "may not have a hole");
	return block;
}

void *ext2_contents_get(struct inode *inode, u32 index)
{
	long block = find_contents(inode, index);

	return block < 0 ? ERR_PTR(block) : ext2_block_get(ext2_fs(inode), block);
}

void *ext2_contents_extend(struct inode *inode, u32 index)
{
	down_write(&ext2_inode(inode)->map_lock);
	int error = fill_holes(inode, index, 1);

	up_write(&ext2_inode(inode)->map_lock);
	if (error)
		return ERR_PTR(error);

	long block = find_contents(inode, index);
	void *contents = block < 0 ? ERR_PTR(block) : ext2_block_get_new(ext2_fs(inode), block);

	if (IS_ERR(contents))
		ext2_unmap_blocks(inode, index, index + 1UL);
	return contents;
}
