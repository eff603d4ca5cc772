/*
 * The pseudo-filesystem under /proc, /sys and the cgroup files. A directory is a constant table
 * of entries, and a file is a function or two. Inodes are made at lookup and not kept.
 *
 *	static void show_answer(struct pseudo_file *file) { print(file, "%d\n", 42); }
 *	...
 *	{ "answer", 0444, .show = show_answer },
 */
#pragma once

#include "kernel/fs/file.h"

struct mem_cgroup;
struct pseudo_file;
struct pseudo_inode;
struct task;

/* A table of these ends with one that has no name. */
struct pseudo_entry {
	const char *name;
	unsigned int mode; /* a regular file, unless it has S_IFDIR or S_IFLNK */
	bool (*present)(struct pseudo_inode *dir);

	/* A directory. */
	const struct pseudo_entry *children;

	/*
	 * The last entry of a table may be a family, such as node0, node1 and so on. next() gives
	 * the lowest member that is at least @from, or -1. bind() looks up inode->member.
	 */
	int (*next)(struct pseudo_inode *dir, int from);
	bool (*bind)(struct pseudo_inode *inode);

	/* A link, with a text or straight to a file. */
	int (*readlink)(struct inode *inode, char *buffer);
	struct dentry *(*follow)(struct pseudo_inode *inode);

	/* Any file may refuse to be opened. */
	int (*open)(struct pseudo_file *file);

	/*
	 * Text. show() runs again with a larger buffer if it overflows this one, so print() never
	 * allocates and works under any lock. store() gets one write(), less its final newline.
	 */
	void (*show)(struct pseudo_file *file);
	int (*store)(struct pseudo_file *file, char *text);
	bool grows; /* like a log: show() is asked for more even after it has come to the end */

	/* Binary: up to a page at a time, in kernel memory. A short count ends the transfer. */
	ssize_t (*read)(struct pseudo_file *file, void *buffer, size_t size, off_t position);
	ssize_t (*write)(struct pseudo_file *file, void *buffer, size_t size, off_t position);

	/* For show_number() and store_number(). */
	long *number;
	long low, high;
	void (*changed)(void);

	/* Which field of a structure, where one function serves several files. */
	size_t offset;
};

#define DIRECTORY(table) S_IFDIR | 0555, .children = (table)
#define FIGURE(variable) 0444, .show = show_number, .number = (long *)&(variable)
#define TUNABLE(variable, lowest, highest)                                               \
	0644, .show = show_number, .store = store_number, .number = (long *)&(variable), \
	      .low = (lowest), .high = (highest)

/* What a file is about. It inherits these from its directory. */
struct pseudo_inode {
	struct inode inode;
	const struct pseudo_entry *entry;
	int member;		  /* a pid, a descriptor or a node; -1 outside families */
	struct task *task;	  /* a reference, or NULL */
	bool is_thread;		  /* it is under /proc/PID/task */
	struct mem_cgroup *memcg; /* a reference, or NULL */
};

struct pseudo_file {
	struct pseudo_inode *inode;
	unsigned int mm_generation; /* of inode->task, when it was opened */
	bool opened_by_admin;

	/* Under lock: the piece of the text that starts at file position @start. */
	struct mutex lock;
	char *text;
	size_t length, capacity;
	off_t start;
	int error; /* show() sets this to fail */

	/* A long file comes in pieces; see end_record(). */
	unsigned long cursor; /* where show() is to go on; 0 at first */
	size_t whole_records; /* how much of the text they are */
	bool has_more;
};

static inline struct pseudo_inode *pseudo_inode(struct inode *inode)
{
	return container_of(inode, struct pseudo_inode, inode);
}

/* pseudo_dir.c */

/* Positions in a directory from here on belong to its family, or to its cgroups. */
#define FIRST_MEMBER_POSITION 256

struct inode *pseudo_mount(struct super_block *sb, const struct pseudo_entry *root);
void pseudo_evict(struct inode *inode);
struct inode *pseudo_lookup(struct inode *dir, const char *name);
int pseudo_readdir(struct file *file, struct dir_reader *reader);
bool pseudo_still_exists(struct inode *inode);

/* Make the fresh @inode the file at @position in @dir, and tell the number that such a file has. */
void pseudo_inode_init(struct inode *inode, struct inode *dir, const struct pseudo_entry *entry,
		       off_t position);
u64 pseudo_inode_number(const struct inode *dir, off_t position);

/* pseudo_file.c */

extern const struct file_operations pseudo_file_ops;

void print(struct pseudo_file *file, const char *format, ...) __printf(2, 3);
/* Print @text with a backslash and three octal digits for each character that is in @special. */
void print_escaped(struct pseudo_file *file, const char *text, const char *special);
/* Print the set bits as "0-3,6"; or as a line of hexadecimal, for @width bits. */
void print_bit_list(struct pseudo_file *file, u64 bits, const char *after);
void print_bit_mask(struct pseudo_file *file, u64 bits, unsigned int width);

/* A line in the manner of meminfo. */
static inline void print_kb(struct pseudo_file *file, const char *label, unsigned long bytes)
{
	print(file, "%-16s%8lu kB\n", label, bytes / KiB);
}

/*
 * For a show() that starts at file->cursor: a record is complete, and the next is at @next.
 * Returns false when the buffer is full. show() then returns, and is called again for the rest.
 */
bool end_record(struct pseudo_file *file, unsigned long next);

void show_number(struct pseudo_file *file);
int store_number(struct pseudo_file *file, char *text);

/* Is @text a number from @low to @high? If not, *@result is left alone. */
bool parse_in_range(const char *text, long low, long high, long *result);
/* Cut the next word off *@text. NULL at the end. */
char *next_word(char **text);
