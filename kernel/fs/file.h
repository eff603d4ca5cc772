/* Open files, and what a filesystem or a device does to serve them. */
#pragma once

#include "kernel/fs/dentry.h"
#include "kernel/fs/vfs.h"
#include "kernel/wait.h"
#include "mm/io_buffer.h"

struct file;
struct poll_table;
struct vm_area_struct;

/* One getdents64() in progress. */
struct dir_reader {
	off_t position; /* the filesystem's own cursor; 0 at the start */
	char *buffer;
	size_t size, used;
	bool full;
};

/*
 * Hand one entry to the program, and move the cursor to @next. Only the S_IFMT bits of @mode
 * count; 0 means unknown. Returns false, with the cursor unmoved, when readdir() should stop.
 * Does not sleep.
 */
bool dir_emit(struct dir_reader *reader, const char *name, size_t length, u64 inode_number,
	      unsigned int mode, off_t next);

#define DIR_AFTER_DOTS 2

/* Emit "." and ".." as positions 0 and 1, for a filesystem that does not store them. */
bool dir_emit_dots(struct file *file, struct dir_reader *reader);

#define POLLIN 0x1
#define POLLPRI 0x2
#define POLLOUT 0x4
#define POLLERR 0x8
#define POLLHUP 0x10
#define POLLNVAL 0x20

/* For poll(): look again whenever @queue is woken. Call it before testing for readiness. */
void poll_wait(struct poll_table *table, struct wait_queue *queue);

/* All are optional. Only readdir() is called with the inode locked. */
struct file_operations {
	bool stream; /* has no position: lseek() and pread() give ESPIPE */

	/* May set file->private, and may replace file->ops. */
	int (*open)(struct file *file);
	/* The last reference to a file that was opened successfully has gone. */
	void (*release)(struct file *file);
	/* Return the number of bytes moved, and advance *@position by it. */
	ssize_t (*read)(struct file *file, struct io_buffer *to, off_t *position);
	ssize_t (*write)(struct file *file, struct io_buffer *from, off_t *position);
	/* Call dir_emit() from reader->position on. Returns 0 also when the reader is full. */
	int (*readdir)(struct file *file, struct dir_reader *reader);
	/* Return the POLL* bits that hold now. Without it, a file is always ready. */
	unsigned int (*poll)(struct file *file, struct poll_table *table);
	/* -ENOTTY for an unknown command. */
	long (*ioctl)(struct file *file, unsigned int command, unsigned long argument);
	/* Prepare a new mapping of the file. */
	int (*mmap)(struct file *file, struct vm_area_struct *vma);
	int (*fsync)(struct file *file);
};

/* For regular files whose contents are inode->mapping, on a disk or in memory. */
extern const struct file_operations page_cache_file_ops;

/* For the fsync() of anything on a disk: write its pages and its inode, and sync the metadata. */
int file_sync(struct file *file);

struct file {
	/* Constant once open. */
	struct dentry *dentry;
	struct inode *inode;
	struct address_space *mapping; /* the inode's, or a disk's; NULL if it has no page cache */
	const struct file_operations *ops;
	bool readable, writable;
	bool blocks_execution, blocks_writing; /* how it counts in inode->writers */
	void *private;			       /* for ops */

	/* Atomic. */
	int refs;
	unsigned int flags; /* O_* */

	/* Held over read(), write(), lseek() and getdents64(), unless the file is a stream. */
	struct mutex position_lock;
	off_t position;

	struct readahead readahead; /* only a hint, so readers may race for it */

	/* Under flock_lock. */
	int flock; /* the lock that it holds, or 0 */
};

/* For /proc/sys/fs/{file-nr,file-max}. */
extern unsigned long nr_open_files, max_open_files;

struct file *file_get(struct file *file);
/* May sleep. */
void file_put(struct file *file);

static inline void file_put_scoped(struct file **file)
{
	if (*file && !IS_ERR(*file))
		file_put(*file);
}

/* Declares a reference that is put when it goes out of scope, unless it is NULL or an error. */
#define scoped_file __attribute__((cleanup(file_put_scoped))) struct file

/* Open @path, a kernel string, as the current task. */
struct file *file_open(const char *path, unsigned int flags, unsigned int mode);

/*
 * Open a regular file that the caller may execute. @at_flags are execveat()'s. Until the file's
 * last reference goes, nobody can open it for writing.
 */
struct file *open_exec_at(int dir_fd, const char *path, int at_flags);

static inline struct file *open_exec(const char *path)
{
	return open_exec_at(AT_FDCWD, path, 0);
}

/* pread() into kernel memory. */
ssize_t kernel_read(struct file *file, void *buffer, size_t length, off_t position);

struct char_device {
	const char *name;  /* in /dev */
	u32 number;	   /* MKDEV() */
	unsigned int mode; /* permission bits */
	const struct file_operations *ops;
	struct list_head link;
};

/* Before fs_init(). */
void char_device_register(struct char_device *device);
