/*
 * The filesystems that live in memory: tmpfs, devtmpfs, ramfs and hugetlbfs. They differ only in
 * their options and in the kind of mapping that holds a file's pages.
 */
#pragma once

#include "kernel/fs/file.h"

#define NO_LIMIT (~0UL)

/* A super_block's private data. */
struct memfs {
	enum mapping_kind kind;
	bool noswap;
	struct page_quota *quota; /* own_quota, or the one that all ramfs mounts share */
	struct page_quota own_quota;
	unsigned long max_inodes; /* a further name of a file counts as one too */

	/* Atomic. */
	unsigned long nr_inodes;
	u64 last_number;
};

struct memfs_inode {
	struct inode inode;
	char *target; /* of a symbolic link */
};

/* A file of the caller's, of @size bytes and with no links; or an ERR_PTR. */
struct inode *memfs_new_inode(struct super_block *sb, unsigned int mode, off_t size);
void memfs_evict_inode(struct inode *inode);

/* A filesystem without limits, for the kernel's nameless files. Only at boot. */
struct super_block *memfs_mount_internal(const struct filesystem_type *type);

/*
 * A nameless shmem or hugetlb file of @size bytes, which shows as @name and is open for reading
 * and writing; or an ERR_PTR. Takes no inode lock.
 */
struct file *memfd_open(const char *name, off_t size, bool huge);
void memfd_init(void);

/* May the flags of memfd_create() or shmget() ask for huge pages of this size? */
bool huge_size_is_supported(unsigned int flags);
