/* Reading a cpio archive in the "newc" format. Plain C over a buffer, which is not trusted. */
#pragma once

#include "kernel/lib/types.h"

struct cpio_reader {
	const char *archive;
	size_t size;
	size_t offset; /* of the next entry; start at 0 */
};

/* The pointers lead into the archive. */
struct cpio_entry {
	const char *name; /* NUL-terminated, and not empty */
	const char *data;
	u32 size;
	u32 inode, mode, uid, gid, nlink, mtime;
	u32 rdev_major, rdev_minor;
};

enum cpio_result { CPIO_ENTRY, CPIO_END, CPIO_DAMAGED };

/* Read the next entry. Archives may follow one another, with zeroes between. */
enum cpio_result cpio_next(struct cpio_reader *reader, struct cpio_entry *entry);
