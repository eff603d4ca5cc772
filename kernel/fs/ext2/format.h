/*
 * ext2 as it lies on the disk, little-endian like the processor.
 *
 * The blocks are cut into groups of equal size. Each group has a bitmap of its blocks, a bitmap
 * of its inodes and a table of those inodes. The descriptors that say where these are follow the
 * superblock.
 */
#pragma once

#include "kernel/lib/types.h"

#define EXT2_MAGIC 0xef53
#define EXT2_SUPER_OFFSET 1024
#define EXT2_MIN_BLOCK_SHIFT 10
#define EXT2_ROOT_INODE 2
#define EXT2_MAX_LINKS 65000

/* Revision 0 has no features, and these in place of the superblock's later fields. */
#define EXT2_OLD_INODE_SIZE 128
#define EXT2_OLD_FIRST_INODE 11

#define EXT2_STATE_CLEAN 0x1
#define EXT2_STATE_ERRORS 0x2

#define EXT2_INCOMPAT_FILETYPE 0x2
#define EXT2_RO_COMPAT_SPARSE_SUPER 0x1
#define EXT2_RO_COMPAT_LARGE_FILE 0x2

struct ext2_disk_super {
	u32 inodes, blocks, reserved_blocks, free_blocks, free_inodes;
	u32 first_block; /* of group 0: the one that holds the superblock */
	u32 log_block_size, log_cluster_size;
	u32 blocks_per_group, clusters_per_group, inodes_per_group;
	u32 mount_time, write_time;
	u16 mount_count, max_mount_count;
	u16 magic, state, on_error, minor_revision;
	u32 check_time, check_interval, creator, revision;
	u16 reserved_uid, reserved_gid;

	u32 first_inode; /* those below it are the filesystem's own */
	u16 inode_size, group;
	u32 compat;    /* features that may be ignored */
	u32 incompat;  /* features that must be understood */
	u32 ro_compat; /* features that a writer must understand */
	u8 uuid[16];
	char label[16], last_mounted[64];
	u32 compression;
	u8 preallocate[2];
	u16 reserved_descriptor_blocks;
};

struct ext2_group {
	u32 block_bitmap, inode_bitmap, inode_table;
	u16 free_blocks, free_inodes, directories;
	u16 unused[7];
};

#define EXT2_DIRECT_SLOTS 12
#define EXT2_MAX_DEPTH 3
#define EXT2_MAP_SLOTS (EXT2_DIRECT_SLOTS + EXT2_MAX_DEPTH)

#define EXT2_FLAG_INDEXED 0x1000 /* a hash tree hides in the directory's unused entries */

struct ext2_disk_inode {
	u16 mode, uid;
	u32 size;
	s32 atime, ctime, mtime;
	u32 deletion_time;
	u16 gid, links;
	u32 sectors, flags, version;
	u32 map[EXT2_MAP_SLOTS]; /* or a device's number, or a short link's text */
	u32 generation, attribute_block, size_high, fragment;
	u16 sectors_high, attribute_block_high, uid_high, gid_high;
	u32 unused;

	/* A larger inode has extra_size more bytes of fields. */
	u16 extra_size, checksum_high;
	u32 ctime_extra, mtime_extra, atime_extra; /* nanoseconds, above two more bits of seconds */
	s32 birth_time;
	u32 birth_time_extra, version_high, project;
};

/* The entries of a directory fill each of its blocks exactly. */
struct ext2_entry {
	u32 inode; /* 0 if the entry is unused */
	u16 size;  /* the distance to the next, which may leave room after the name */
	u8 name_length;
	u8 type; /* with EXT2_INCOMPAT_FILETYPE */
};

/* The name follows, without a terminator. */
static inline char *ext2_entry_name(const struct ext2_entry *entry)
{
	return (char *)(entry + 1);
}

#define EXT2_ATTRIBUTE_MAGIC 0xea020000

/* The start of a block of extended attributes, which inodes may share. */
struct ext2_attribute_header {
	u32 magic, users;
};

_Static_assert(sizeof(struct ext2_disk_super) == 208, "as far as it is used");
_Static_assert(sizeof(struct ext2_group) == 32, "fixed by the format");
_Static_assert(offsetof(struct ext2_disk_inode, extra_size) == EXT2_OLD_INODE_SIZE, "likewise");

/* What follows from a sound superblock. */
struct ext2_layout {
	unsigned int block_shift, block_size, inode_size;
	u32 blocks, first_block, blocks_per_group;
	u32 inodes, first_inode, inodes_per_group;
	u32 groups;
	u32 descriptor_blocks, inode_table_blocks;
	bool has_file_types;
};

/* Fill in @layout and return NULL, or return why a disk of @disk_bytes cannot be mounted. */
const char *ext2_parse_super(const struct ext2_disk_super *super, u64 disk_bytes,
			     struct ext2_layout *layout);

/* Does the descriptor of group @index keep within that group? */
bool ext2_group_is_sound(const struct ext2_layout *layout, u32 index,
			 const struct ext2_group *group);

/* The name of the first feature that stands in the way of mounting, or NULL. */
const char *ext2_unsupported_feature(const struct ext2_disk_super *super, bool writing);

/* The blocks that no file can have, for statfs(). */
u64 ext2_overhead(const struct ext2_disk_super *super, const struct ext2_layout *layout);

off_t ext2_max_file_size(const struct ext2_disk_super *super, const struct ext2_layout *layout);

static inline u32 ext2_group_start(const struct ext2_layout *layout, u32 index)
{
	return layout->first_block + index * layout->blocks_per_group;
}

/* The last group may be short. */
static inline u32 ext2_group_length(const struct ext2_layout *layout, u32 index)
{
	return min(layout->blocks - ext2_group_start(layout, index), layout->blocks_per_group);
}

static inline u32 ext2_block_group(const struct ext2_layout *layout, u32 block)
{
	return (block - layout->first_block) / layout->blocks_per_group;
}

static inline u32 ext2_inode_group(const struct ext2_layout *layout, u32 number)
{
	return (number - 1) / layout->inodes_per_group;
}

/* The first block after the superblock and the descriptors. */
static inline u32 ext2_header_end(const struct ext2_layout *layout)
{
	return layout->first_block + 1 + layout->descriptor_blocks;
}
