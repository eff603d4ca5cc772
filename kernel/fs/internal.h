/* What the files of the VFS need from one another. Filesystems and drivers have no use for it. */
#pragma once

#include "kernel/fs/fdtable.h"
#include "kernel/fs/path.h"

/* dentry.c */

void dentry_init(void);
/* A dentry, or NULL. It is nothing but memory until dentry_add(). */
struct dentry *dentry_alloc(const char *name, struct inode *inode);
/* Free one that has not been added. Accepts NULL. */
void dentry_discard(struct dentry *dentry);
/*
 * Put @dentry under @dir, which may be NULL; unless @linked, it is born unlinked. It takes over a
 * reference to its inode, and the caller gets one to the dentry.
 */
void dentry_add(struct dentry *dentry, struct dentry *dir, bool linked);
/* A dentry in no directory, which shows as @name. Takes over the reference to @inode either way. */
struct dentry *dentry_for_nameless(struct inode *inode, const char *name);
/* Free every dentry of @sb, which has no users. */
void dentries_destroy(struct super_block *sb);

/* These need dentry_lock. */
struct dentry *dentry_get_locked(struct dentry *dentry);
struct dentry *dentry_find(struct dentry *dir, const char *name);
/* Take the name away from a dentry that the caller holds. */
void dentry_unlink(struct dentry *dentry);
/* Move @dentry to @dir, and exchange its name with that of the spare dentry @new_name. */
void dentry_move(struct dentry *dentry, struct dentry *dir, struct dentry *new_name);
/* The first child whose hash is at least @hash, and the child after @child. */
struct dentry *dentry_child_from(struct dentry *dir, u64 hash);
struct dentry *dentry_next_child(struct dentry *child);
/* The directory that ".." leads to, through any mounts; @dentry itself at @root. */
struct dentry *dentry_up(struct dentry *dentry, struct dentry *root);

/* inode.c */

/* Enter a newly made inode in its filesystem's cache. */
void inode_cache_add(struct inode *inode);
/* Free an inode that no filesystem has accepted. */
void inode_discard(struct inode *inode);
/* A reference to the cached inode with the lowest number that is at least @number, or NULL. */
struct inode *inode_get_from(struct super_block *sb, u64 number);
void inode_touch_contents(struct inode *inode);
void inode_touch_status(struct inode *inode);
void inode_touch_access(struct inode *inode);

/* sync.c */

/* Write the inode's pages and fields. */
int inode_write(struct inode *inode);
/* Write all that is dirty on @sb, and flush its disk. */
int super_sync(struct super_block *sb);
void inode_writer_start(void);

/* memfd.c */

#define F_SEAL_SEAL 0x1
#define F_SEAL_SHRINK 0x2
#define F_SEAL_GROW 0x4
#define F_SEAL_WRITE 0x8
#define F_SEAL_FUTURE_WRITE 0x10
#define F_SEAL_EXEC 0x20
#define WRITE_SEALS (F_SEAL_WRITE | F_SEAL_FUTURE_WRITE)

/* F_GET_SEALS and F_ADD_SEALS. */
int seals_get(struct file *file);
int seals_add(struct file *file, unsigned int seals);

/* mount.c */

/* A filesystem that is attached nowhere, with one user. */
struct super_block *super_create(const struct filesystem_type *type, const char *source,
				 struct block_device *disk, unsigned long flags, char *options);
void super_destroy(struct super_block *sb);
/* Make @sb the first mount. */
void mount_as_root(struct super_block *sb);

/* names.c */

/*
 * Make the file @name in @dir for the caller, with the permission checks. The umask has been
 * applied to @mode. Without a name, the file is in no directory.
 */
struct dentry *vfs_create(struct dentry *dir, const char *name, unsigned int mode, u32 rdev,
			  const char *target);
/* The same at the end of a path. @text is as for walk_start(). */
struct dentry *path_create(int dir_fd, char *text, unsigned int mode, u32 rdev, const char *target);
int path_link(struct dentry *existing, int dir_fd, char *text);
int may_change(const struct dentry *dir);
int may_remove(struct dentry *dir, struct dentry *victim, bool as_directory);
/* A subdirectory's ".." is a link to @dir, so @subdirectories is how many came or went. */
void directory_changed(struct inode *dir, int subdirectories);
/* The filesystem has removed @victim from @dir. Both are locked. */
void count_removal(struct inode *dir, struct inode *victim);

static inline bool has_room_for_link(const struct inode *inode)
{
	return inode->nlink < inode->sb->max_links;
}

/* attributes.c */

/* Change a regular file's size. The caller has made sure that it may write. */
int vfs_truncate(struct inode *inode, off_t size);
int vfs_fallocate(struct file *file, int mode, off_t start, off_t length);
/* After a write by anyone but root, a program is no longer set-user-ID. The inode is locked. */
void inode_drop_privileges(struct inode *inode);
/* May the caller write up to byte @size? If RLIMIT_FSIZE forbids it, raises SIGXFSZ. */
int check_file_size(const struct inode *inode, off_t size);

/* file.c */

void files_init(void);
/* A file that no open() has been called on: the caller sets its operations. */
struct file *file_alloc(struct dentry *dentry, unsigned int flags);
/* Open @dentry, with no check of permission. */
struct file *dentry_open(struct dentry *dentry, unsigned int flags);
/* Count a writer, or a process that executes the file: each excludes the other with -ETXTBSY. */
int inode_get_write_access(struct inode *inode);
void inode_put_write_access(struct inode *inode);
int file_deny_write_access(struct file *file);

/* fdtable.c */

/* Like fd_get(), but for O_PATH descriptors too. */
struct file *fd_get_any(int fd);
bool fd_available(void);
unsigned int fd_table_size(void);
int fd_close(int fd);
/* F_DUPFD, F_GETFD and F_SETFD. */
int fd_install_from(struct file *file, unsigned int lowest, bool close_on_exec);
int fd_get_close_on_exec(int fd);
int fd_set_close_on_exec(int fd, bool close_on_exec);
struct files *files_create(void);

/* context.c */

struct fs_context {
	int refs;
	unsigned int umask;
	struct dentry *root, *cwd; /* under dentry_lock */
};

struct fs_context *fs_context_create(struct dentry *root);
unsigned int apply_umask(unsigned int mode);

/* read_write.c */

ssize_t kernel_write(struct file *file, const void *buffer, size_t length, off_t position);

/* fcntl.c */

#define FIONREAD 0x541b

void flock_release(struct file *file);

/* pipe.c */

extern const struct file_operations fifo_ops;
void pipes_init(void);
/* A new nameless file that shows as "@kind:[number]". */
struct dentry *pipefs_dentry(unsigned int mode, const char *kind);
/* Open both ends of a new pipe, with pipe2()'s @flags. After an error, neither is set. */
int pipe_create(struct file **reader, struct file **writer, unsigned int flags);
/* Give the program descriptors for both @ends, or for neither. Takes over the references. */
int fd_install_pair(struct file *ends[2], unsigned int flags, int __user *user_fds);
/* F_GETPIPE_SZ and F_SETPIPE_SZ. */
long pipe_get_size(struct file *file);
long pipe_set_size(struct file *file, unsigned int bytes);

/* devices.c, disk.c, pin.c */

struct vm_operations;

extern struct list_head char_devices;
extern const struct file_operations char_device_ops, disk_ops;
void memory_devices_init(void);
void pin_device_init(void);
/* For a device's mmap(): make @vma special, with the VM_* @flags, and let @ops find its frames. */
int map_device_frames(struct vm_area_struct *vma, unsigned int flags,
		      const struct vm_operations *ops);
u32 disk_number(const struct block_device *disk);
void disks_sync(void);
/* The disk that the device file @inode stands for, with all that was written to it written out. */
struct block_device *disk_of_inode(const struct inode *inode);
