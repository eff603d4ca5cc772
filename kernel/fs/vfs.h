/*
 * What a filesystem implements, and what it may call.
 *
 *   super_block   one mounted filesystem; it is mounted in one place only
 *   inode         one file, whatever its names; it lives while a dentry refers to it
 *   dentry        one name of an inode, in a tree that spans the mounts (dentry.h)
 *   file          one open() of a dentry (file.h)
 *
 * The VFS checks permissions, file types and read-only mounts, and keeps owners, link counts and
 * times. A filesystem stores names and contents. Filesystems never handle dentries, but for the
 * one that is made of them (memfs.c).
 */
#pragma once

#include "kernel/block.h"
#include "kernel/fs/stat.h"
#include "kernel/lib/errno.h"
#include "kernel/lib/list.h"
#include "kernel/lib/tree.h"
#include "kernel/mutex.h"
#include "mm/filemap.h"

struct dentry;
struct file_operations;
struct inode;
struct pipe;
struct super_block;

/* In units of block_size. The VFS fills in the rest of what statfs() reports. */
struct fs_usage {
	u64 blocks, free_blocks, available_blocks;
	u64 inodes, free_inodes;
};

/* What becomes of a name that nobody is using. */
enum name_policy {
	NAMES_TRANSIENT, /* forgotten at once, and looked up again the next time */
	NAMES_CACHED,	 /* remembered, with its inode, until memory is short */
	NAMES_PINNED,	 /* kept until unlinked, since there is no other record of it */
};

/* All functions but mount() are optional. */
struct filesystem_type {
	const char *name;
	unsigned long magic;
	size_t inode_size; /* of the filesystem's own structure, which begins with a struct inode */
	enum name_policy names;
	bool needs_disk;

	/* Set up @sb and return its root directory. @options is never NULL and may be cut up. */
	struct inode *(*mount)(struct super_block *sb, char *options);
	/* Make the files that it starts with, now that it has a root dentry. */
	int (*populate)(struct super_block *sb);
	/* Take new @options and @flags; sb->flags are the old ones. All was synced before. */
	int (*remount)(struct super_block *sb, unsigned long flags, char *options);
	/* Every inode has been evicted: write what is left, and free sb->private. */
	void (*unmount)(struct super_block *sb);
	/* Write all metadata out and flush the disk. The VFS has written pages and inodes. */
	int (*sync)(struct super_block *sb);
	void (*statfs)(struct super_block *sb, struct fs_usage *usage);
	/* Print ",name=value" for each option, as /proc/mounts shows them. */
	void (*show_options)(struct super_block *sb, char *buffer, size_t size);

	/* Record a dirty inode's fields, for the next sync() to write. It is not locked. */
	int (*write_inode)(struct inode *inode);
	/*
	 * The last reference has gone. If the inode has links, its pages and fields have been
	 * written; if not, delete it. The VFS then destroys the mapping and frees the structure.
	 */
	void (*evict_inode)(struct inode *inode);
};

extern const struct filesystem_type tmpfs_type, ramfs_type, hugetlbfs_type, devtmpfs_type;
extern const struct filesystem_type proc_type, sysfs_type, cgroup2_type, ext2_type;
extern const struct filesystem_type *const filesystem_types[]; /* ends with NULL */

#define MS_RDONLY 0x1
#define MS_NOSUID 0x2
#define MS_NODEV 0x4
#define MS_NOEXEC 0x8
#define MS_SYNCHRONOUS 0x10
#define MS_NOATIME 0x400

struct super_block {
	/* Set before mount() is called. */
	const struct filesystem_type *type;
	struct block_device *disk; /* claimed for this mount, if the type needs_disk */
	u32 device;		   /* st_dev */
	char *source;
	unsigned long flags; /* MS_*; a filesystem may add MS_RDONLY when it finds damage */

	/* Set by mount(). The defaults are PAGE_SIZE and no limits. */
	unsigned int block_size;
	unsigned int max_links;
	off_t max_file_size;
	void *private;

	/* Under dentry_lock. */
	struct dentry *root;
	struct dentry *mountpoint; /* NULL for the root, and when not attached */
	long users;		   /* references to its dentries, and one while it is mounted */

	/* Under mount_lock. */
	struct list_head link;

	/* Under inode_cache_lock. */
	struct tree inodes; /* by number */

	struct mutex rename_lock;
	int writers; /* atomic: files that are open for writing */
};

/*
 * All are optional; without the one that it needs, a system call fails with EPERM. Names are
 * NUL-terminated, at most NAME_MAX long, and never "." or "..". Directories and the inodes whose
 * links change are locked. After a success the VFS updates link counts and times, those of the
 * directories too, and marks the inodes dirty.
 */
struct inode_operations {
	/* Return a reference to the inode called @name, or ERR_PTR(-ENOENT). */
	struct inode *(*lookup)(struct inode *dir, const char *name);
	/*
	 * Make a file of any type. @inode is fresh, with mode, owner, times, nlink and rdev set:
	 * give it a number, operations and a mapping. @target is a symbolic link's text. @name is
	 * NULL for O_TMPFILE. After a failure, the VFS frees @inode without evict_inode().
	 */
	int (*create)(struct inode *dir, const char *name, struct inode *inode, const char *target);
	int (*link)(struct inode *dir, const char *name, struct inode *inode);
	/* Serves rmdir() too, and then checks for ENOTEMPTY. */
	int (*unlink)(struct inode *dir, const char *name, struct inode *inode);
	/* @replaced is what @new_name is now, or NULL; if a directory, check for ENOTEMPTY. */
	int (*rename)(struct inode *old_dir, const char *old_name, struct inode *inode,
		      struct inode *new_dir, const char *new_name, struct inode *replaced);

	/* Change a regular file's size. Without it, truncation is accepted and does nothing. */
	int (*truncate)(struct inode *inode, off_t size);
	/* The VFS has checked the range. Without it, EOPNOTSUPP. */
	int (*fallocate)(struct inode *inode, int mode, off_t start, off_t length);

	/* The rest are called with no lock held. */

	/* Put a link's text in @buffer, PATH_MAX long, and return its length. No NUL is needed. */
	int (*readlink)(struct inode *inode, char *buffer);
	/*
	 * A magic link leads straight to a file, named or not: return a reference to its dentry.
	 * readlink() then reports that dentry's path.
	 */
	struct dentry *(*follow_magic_link)(struct inode *inode);
	/* st_blocks, for a filesystem that does not keep inode->blocks. */
	u64 (*count_blocks)(struct inode *inode);
	/* For names that vanish by themselves: false makes the VFS forget it and look again. */
	bool (*still_exists)(struct inode *inode);
};

#define FALLOC_FL_KEEP_SIZE 0x1
#define FALLOC_FL_PUNCH_HOLE 0x2

enum inode_state { INODE_UNLISTED, INODE_LOADING, INODE_READY, INODE_EVICTING };

struct inode {
	/* Constant once the inode is in use. */
	struct super_block *sb;
	u64 number;
	u32 rdev;				/* which device, if it is one */
	const struct inode_operations *ops;	/* never NULL; empty at first */
	const struct file_operations *file_ops; /* of a regular file or a directory */

	/* Changed under the lock, which also keeps writes and changes of size apart. */
	struct mutex lock;
	unsigned int mode, uid, gid, nlink;
	s64 atime, mtime, ctime; /* nanoseconds since 1970 */
	u64 blocks;		 /* st_blocks, in units of 512 bytes; the filesystem's to keep */
	struct address_space mapping; /* the contents, and the size of every type of file */
	struct pipe *pipe;	      /* of a FIFO that is open */
	unsigned int seals;	      /* F_SEAL_* */
	bool linkable;		      /* made by O_TMPFILE, and may yet be given a name */

	/* Under inode_cache_lock. */
	int refs;
	enum inode_state state;
	struct tree_node node;

	/* Under flock_lock. */
	int flock_holders; /* -1 for one exclusive holder */

	/* Atomic. */
	bool dirty;  /* write_inode() is due */
	int writers; /* files open for writing; negative while it is being executed */
};

/* A zeroed inode of the filesystem's inode_size, with one reference, or NULL. It is not cached. */
struct inode *inode_alloc(struct super_block *sb);

/*
 * Return a reference to inode @number of @sb, or an error. If it is not in memory, @load fills in
 * a fresh one; should that fail, the inode is freed without evict_inode().
 */
struct inode *inode_get_cached(struct super_block *sb, u64 number, int (*load)(struct inode *));

struct inode *inode_get(struct inode *inode);
/* May sleep. */
void inode_put(struct inode *inode);

static inline void mark_inode_dirty(struct inode *inode)
{
	inode->dirty = true;
}

static inline off_t inode_size(const struct inode *inode)
{
	return mapping_size(&inode->mapping);
}

static inline struct inode *mapping_inode(struct address_space *mapping)
{
	return container_of(mapping, struct inode, mapping);
}

/* The time to stamp a file with. */
s64 inode_now(void);

/*
 * Cut the next "name" or "name=value" off the comma-separated *@options. Returns the name, or
 * NULL at the end; *@value is NULL if there is no "=".
 */
char *next_mount_option(char **options, char **value);

/* Call @visit on each mount, oldest first, while mounts cannot change. It may sleep. */
void for_each_mount(void (*visit)(struct super_block *sb, void *argument), void *argument);

/*
 * Make the root filesystem from the initramfs, and give the current task its root directory, and
 * /dev/console as descriptors 0, 1 and 2. The console and the disks are registered by now.
 */
void fs_init(void);
