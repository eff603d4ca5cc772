/* The memory that a read() fills or a write() empties: pieces in user space, or in the kernel. */
#pragma once

#include "kernel/lib/types.h"

#define MAX_IOVECS 1024 /* in one system call */

struct iovec {
	void __user *base;
	size_t length;
};

struct io_buffer {
	const struct iovec *piece; /* the one in hand */
	size_t offset;		   /* in it */
	size_t remaining;	   /* over all pieces */
	bool in_kernel;
};

/* The caller has checked each piece with user_range_ok(). They come to at least @total bytes. */
static inline struct io_buffer io_buffer_user(const struct iovec *pieces, size_t total)
{
	return (struct io_buffer){ .piece = pieces, .remaining = total };
}

static inline struct io_buffer io_buffer_kernel(const struct iovec *piece)
{
	return (struct io_buffer){ .piece = piece, .remaining = piece->length, .in_kernel = true };
}

/* These move up to @size bytes and return how many. Short with some remaining means a fault. */
size_t io_buffer_put(struct io_buffer *to, const void *from, size_t size);
size_t io_buffer_take(struct io_buffer *from, void *to, size_t size);
size_t io_buffer_zero(struct io_buffer *to, size_t size);
