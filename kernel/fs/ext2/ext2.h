/*
 * The second extended filesystem.
 *
 *   format.c     what makes a superblock sound
 *   super.c      mounting, syncing, and what happens after damage is found
 *   metadata.c   the cache of every block that is not a regular file's contents
 *   bitmap.c     handing out blocks and inode numbers
 *   block_map.c  from a place in a file to a block
 *   inode.c      reading, writing and deleting inodes
 *   directory.c  the entries of a directory
 *   names.c      create, link, unlink and rename
 *
 * The lock order is inode, a file's folio, map_lock, bitmap_lock. Writing a page out takes
 * map_lock, so under the last two only the metadata cache allocates, and it does so GFP_NOFS.
 */
#pragma once

#include "kernel/fs/ext2/format.h"
#include "kernel/fs/file.h"

struct ext2_fs {
	/* Constant. */
	struct super_block *sb;
	struct ext2_layout layout;

	struct address_space metadata;

	/* These reach the metadata cache only at a sync; e2fsck can work all of them out. */
	struct mutex bitmap_lock;
	struct ext2_disk_super super;
	struct ext2_group *groups;

	/* Changed by mounting and unmounting. */
	bool writable;
	bool was_clean;

	/* Atomic. */
	bool needs_check; /* the disk may be inconsistent, and is to say so */
	bool damaged;	  /* it is inconsistent: nothing more is allocated */
	unsigned long syncs;
};

struct ext2_inode {
	struct inode vfs;

	/* Guards the tables of the map and vfs.blocks too. */
	struct rwsem map_lock;
	u32 map[EXT2_MAP_SLOTS];
	u32 goal; /* the block after the latest that it was given */

	/* Constant. */
	u32 attribute_block;
	unsigned long first_sync; /* the value of fs->syncs from which on it may be on the disk */

	/* Of a directory, under its lock. */
	u32 flags;
	u32 search_start; /* the block in which the latest search ended */

	u64 named_at; /* atomic: where a directory's only name is; see claim_directory() */
};

extern const struct filesystem_type ext2_type;

static inline struct ext2_inode *ext2_inode(const struct inode *inode)
{
	return container_of(inode, struct ext2_inode, vfs);
}

static inline struct ext2_fs *ext2_fs(const struct inode *inode)
{
	return inode->sb->private;
}

static inline u64 ext2_sectors(const struct ext2_fs *fs, u64 blocks)
{
	return blocks << (fs->layout.block_shift - SECTOR_SHIFT);
}

/* super.c */

/* Report that @object @number @problem, and make the filesystem read-only. Returns -EUCLEAN. */
int ext2_damaged(struct ext2_fs *fs, const char *object, u64 number, const char *problem);

/* An update that cannot be undone has failed with @error, if that is not 0. Returns @error. */
int ext2_check_update(struct ext2_fs *fs, int error);

/* metadata.c */

/* The contents of @block, held in memory until ext2_block_put(); or an ERR_PTR. */
void *ext2_block_get(struct ext2_fs *fs, u32 block);
/* The same for a block that has just been allocated: it is zeroed, and dirty. */
void *ext2_block_get_new(struct ext2_fs *fs, u32 block);

/* These two take a pointer to anywhere in a block that is held. */
void ext2_mark_dirty(const void *changed, size_t length);

static inline void ext2_block_put(const void *held)
{
	if (held && !IS_ERR(held))
		folio_put(virt_to_frame(held));
}

static inline void ext2_block_put_scoped(const void *variable)
{
	ext2_block_put(*(void *const *)variable);
}

/* Marks a pointer into a block that is put when it goes out of scope. */
#define scoped_block __attribute__((cleanup(ext2_block_put_scoped)))

/* Before @block is freed: see that no late write of it lands on its next owner's data. */
void ext2_block_forget(struct ext2_fs *fs, u32 block);

/* bitmap.c */

/* Returns 0 if a file may own all these blocks, and otherwise reports the damage. */
int ext2_check_blocks(struct ext2_fs *fs, u32 first, u32 count);

/*
 * Fill @blocks with @count free blocks, all or none, from @goal on. If that one is taken, then
 * whoever has it may be growing too, and is left @elbow_room blocks to do so.
 */
int ext2_allocate_blocks(struct ext2_fs *fs, u32 goal, u32 elbow_room, u32 *blocks,
			 unsigned int count);
int ext2_free_blocks(struct ext2_fs *fs, u32 first, u32 count);

/* Give @inode a number, by its type and its parent @dir; and take it back. */
int ext2_allocate_inode(struct inode *inode, const struct inode *dir);
int ext2_free_inode(struct inode *inode);

/* block_map.c */

extern const struct address_space_operations ext2_mapping_ops;

/* For directories and links: hold block @index of @inode, which has no holes; or an ERR_PTR. */
void *ext2_contents_get(struct inode *inode, u32 index);
/* Add a zeroed block @index to its end, and hold that. */
void *ext2_contents_extend(struct inode *inode, u32 index);

/* Free the blocks [@first, @end) of @inode, and the tables that this leaves empty. */
int ext2_unmap_blocks(struct inode *inode, u64 first, u64 end);

/* inode.c */

struct inode *ext2_inode_get(struct super_block *sb, u32 number);
/* Give the fresh @inode a number and a place on the disk. */
int ext2_inode_create(struct inode *inode, const struct inode *dir);
int ext2_store_link_text(struct inode *inode, const char *text);
int ext2_write_inode(struct inode *inode);
void ext2_evict_inode(struct inode *inode);

/* directory.c. The directory is locked. */

/* An entry that has been found or made, in a block that is held until it goes out of scope. */
struct ext2_cursor {
	struct ext2_entry *entry;
	struct ext2_entry *previous; /* NULL at the start of a block */
	u32 position;		     /* in the directory */
};

static inline void ext2_cursor_put(struct ext2_cursor *cursor)
{
	ext2_block_put(cursor->entry);
}

#define scoped_cursor __attribute__((cleanup(ext2_cursor_put))) struct ext2_cursor

int ext2_find_entry(struct inode *dir, const char *name, struct ext2_cursor *cursor);
int ext2_add_entry(struct inode *dir, const char *name, const struct inode *inode,
		   struct ext2_cursor *cursor);
/* Make an entry lead to @inode. */
void ext2_set_entry(struct ext2_cursor *cursor, const struct inode *inode);
void ext2_remove_entry(struct ext2_cursor *cursor);
/* Returns 0 if @dir has nothing but "." and "..", or else -ENOTEMPTY or another error. */
int ext2_check_empty(struct inode *dir);

extern const struct file_operations ext2_directory_file_ops;

/* names.c */

extern const struct inode_operations ext2_directory_ops;
