#include "mm/io_buffer.h"

#include "arch/uaccess.h"
#include "kernel/lib/string.h"

enum motion { PUT, TAKE, ZERO };

/* Returns how many bytes were not moved. */
static inline size_t move_piece(enum motion motion, bool in_kernel, char *piece, char *other,
				size_t size)
{
	char *to = motion == TAKE ? other : piece, *from = motion == TAKE ? piece : other;

	if (!in_kernel)
		return motion == ZERO ? raw_clear_user(to, size) : raw_copy_user(to, from, size);
	if (motion == ZERO)
		memset(to, 0, size);
	else
		memcpy(to, from, size);
	return 0;
}

static inline size_t move(enum motion motion, struct io_buffer *buffer, char *other, size_t size)
{
	size_t done = 0;

	size = min(size, buffer->remaining);
	while (done < size) {
		size_t part = min(size - done, buffer->piece->length - buffer->offset), missed;

		if (!part) {
			buffer->piece++;
			buffer->offset = 0;
			continue;
		}
		missed = move_piece(motion, buffer->in_kernel,
				    (char *)buffer->piece->base + buffer->offset,
				    motion == ZERO ? NULL : other + done, part);
		buffer->offset += part - missed;
		done += part - missed;
		if (missed)
			break;
	}
	buffer->remaining -= done;
	return done;
}

size_t io_buffer_put(struct io_buffer *to, const void *from, size_t size)
{
	return move(PUT, to, (char *)from, size);
}

size_t io_buffer_take(struct io_buffer *from, void *to, size_t size)
{
	return move(TAKE, from, to, size);
}

size_t io_buffer_zero(struct io_buffer *to, size_t size)
{
	return move(ZERO, to, NULL, size);
}
