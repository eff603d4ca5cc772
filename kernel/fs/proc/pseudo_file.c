/*
 * Reading and writing pseudo-files. Their functions work on kernel memory and have returned
 * before any of it is copied, so none of their locks is ever held over a page fault.
 *
 * A read at position 0 makes the text afresh. Later reads go on in the same text.
 */
#include "kernel/fs/proc/pseudo.h"
#include "kernel/lib/parse.h"
#include "kernel/lib/printf.h"
#include "kernel/lib/string.h"
#include "kernel/task.h"
#include "mm/memcontrol.h"
#include "mm/slab.h"

/* The length goes on growing past the capacity, and so tells how much room is needed. */
static bool has_overflowed(const struct pseudo_file *file)
{
	return file->length >= file->capacity;
}

void print(struct pseudo_file *file, const char *format, ...)
{
	size_t used = min(file->length, file->capacity);
	va_list values;

	va_start(values, format);
	file->length += vsnprintf(file->text + used, file->capacity - used, format, values);
	va_end(values);
}

void print_escaped(struct pseudo_file *file, const char *text, const char *special)
{
	while (*text) {
		int plain = 0;

		while (text[plain] && !strchr(special, text[plain]))
			plain++;
		print(file, "%.*s", plain, text);
		text += plain;
		if (*text)
			print(file, "\\%03o", *text++);
	}
}

void print_bit_list(struct pseudo_file *file, u64 bits, const char *after)
{
	while (bits) {
		u64 rest = bits & (bits + (bits & -bits)); /* the carry clears the lowest run */
		unsigned int first = __builtin_ctzl(bits), last = ilog2(bits ^ rest);

		print(file, "%u", first);
		if (last > first)
			print(file, "-%u", last);
		if (rest)
			print(file, ",");
		bits = rest;
	}
	print(file, "%s", after);
}

void print_bit_mask(struct pseudo_file *file, u64 bits, unsigned int width)
{
	int digits = div_round_up(width, 4);

	if (width > 32)
		print(file, "%0*lx,", digits - 8, bits >> 32);
	print(file, "%0*x\n", min(digits, 8), (u32)bits);
}

bool end_record(struct pseudo_file *file, unsigned long next)
{
	if (!has_overflowed(file)) {
		file->whole_records = file->length;
		file->cursor = next;
	}
	file->has_more = has_overflowed(file);
	return !file->has_more;
}

static int reserve(struct pseudo_file *file, size_t size)
{
	if (size <= file->capacity)
		return 0;
	kfree(file->text);
	file->text = kmalloc(size, GFP_KERNEL);
	file->capacity = file->text ? size : 0;
	return file->text ? 0 : -ENOMEM;
}

/* Replace the text by its next piece. After an error that piece is still to come. */
static int make_next_piece(struct pseudo_file *file)
{
	size_t size = PAGE_SIZE;

	file->start += file->length;
	do {
		file->length = file->whole_records = 0;
		file->has_more = false;
		file->error = reserve(file, size);
		if (!file->error)
			file->inode->entry->show(file);
		if (has_overflowed(file) && file->whole_records)
			file->length = file->whole_records;
		size = 2 * file->length;
	} while (!file->error && has_overflowed(file));

	if (file->error) {
		file->length = 0;
		file->has_more = true;
	}
	return file->error;
}

/* As on Linux, one read makes one piece: some programs stop reading at the first short count. */
static ssize_t read_text(struct pseudo_file *file, struct io_buffer *to, off_t *position)
{
	size_t wanted = to->remaining;
	bool made = false;
	int error = 0;

	if (!*position || *position < file->start) {
		file->start = file->length = file->cursor = 0;
		file->has_more = true;
	}
	file->has_more |= file->inode->entry->grows;
	while (to->remaining && !error) {
		size_t offset = *position - file->start;

		if (offset < file->length) {
			size_t size = min(file->length - offset, to->remaining);
			size_t copied = io_buffer_put(to, file->text + offset, size);

			*position += copied;
			error = copied < size ? -EFAULT : 0;
		} else if (file->has_more && (!made || to->remaining == wanted)) {
			made = offset ==
			       file->length; /* pieces on the way to the position do not count */
			cond_resched();
			error = fatal_signal_pending() ? -EINTR : make_next_piece(file);
		} else {
			break;
		}
	}
	return (ssize_t)(wanted - to->remaining) ?: error;
}

static ssize_t read_binary(struct pseudo_file *file, struct io_buffer *to, off_t *position)
{
	size_t wanted = to->remaining;
	int error = reserve(file, PAGE_SIZE);

	while (to->remaining && !error && !fatal_signal_pending()) {
		size_t size = min(to->remaining, PAGE_SIZE);
		ssize_t got = file->inode->entry->read(file, file->text, size, *position);
		size_t copied = got > 0 ? io_buffer_put(to, file->text, got) : 0;

		*position += copied;
		if (copied < size) {
			error = got <= 0 ? got : copied < got ? -EFAULT : 0;
			break;
		}
		cond_resched();
	}
	return (ssize_t)(wanted - to->remaining) ?: error;
}

static bool is_of_removed_group(const struct pseudo_file *file)
{
	return file->inode->memcg && !READ_ONCE(file->inode->memcg->online);
}

static ssize_t pseudo_read(struct file *open_file, struct io_buffer *to, off_t *position)
{
	struct pseudo_file *file = open_file->private;

	if (is_of_removed_group(file))
		return -ENODEV;
	mutex_lock(&file->lock);
	ssize_t result = (file->inode->entry->show ? read_text : read_binary)(file, to, position);

	mutex_unlock(&file->lock);
	return result;
}

static ssize_t write_text(struct pseudo_file *file, struct io_buffer *from, char *page)
{
	size_t size = from->remaining;

	if (size >= PAGE_SIZE)
		return -EINVAL;
	if (io_buffer_take(from, page, size) < size)
		return -EFAULT;

	size_t length = strnlen(page, size);
	bool ends_line = length && page[length - 1] == '\n';

	/* A NUL may end the text, but one in the middle of a line, as in UTF-16, would cut it
	 * short. */
	if (!ends_line && length + 1 < size && page[length + 1])
		return -EINVAL;
	page[length - ends_line] = '\0';
	return file->inode->entry->store(file, page) ?: (ssize_t)size;
}

static ssize_t write_binary(struct pseudo_file *file, struct io_buffer *from, char *page,
			    off_t position)
{
	ssize_t total = 0, written;

	do {
		size_t size = io_buffer_take(from, page, min(from->remaining, PAGE_SIZE));

		written = size ? file->inode->entry->write(file, page, size, position + total) :
				 -EFAULT;
		total += max(written, 0L);
		cond_resched();
	} while (written == PAGE_SIZE && from->remaining && !fatal_signal_pending());
	return total ?: written;
}

static ssize_t pseudo_write(struct file *open_file, struct io_buffer *from, off_t *position)
{
	struct pseudo_file *file = open_file->private;

	if (is_of_removed_group(file))
		return -ENODEV;

	char *page = kmalloc(PAGE_SIZE, GFP_KERNEL);

	if (!page)
		return -ENOMEM;

	ssize_t result = file->inode->entry->store ? write_text(file, from, page) :
						     write_binary(file, from, page, *position);

	kfree(page);
	*position += max(result, 0L);
	return result;
}

static int pseudo_open(struct file *open_file)
{
	struct pseudo_inode *inode = pseudo_inode(open_file->inode);
	const struct pseudo_entry *entry = inode->entry;

	if ((open_file->readable && !entry->show && !entry->read) ||
	    (open_file->writable && !entry->store && !entry->write))
		return -EACCES;

	struct pseudo_file *file = kzalloc(sizeof(*file), GFP_KERNEL);

	if (!file)
		return -ENOMEM;
	file->inode = inode;
	file->opened_by_admin = capable(CAP_SYS_ADMIN);
	file->has_more = true;
	mutex_init(&file->lock, RANK_UNORDERED);

	int error = entry->open ? entry->open(file) : 0;

	if (error)
		kfree(file);
	else
		open_file->private = file;
	return error;
}

static void pseudo_release(struct file *open_file)
{
	struct pseudo_file *file = open_file->private;

	kfree(file->text);
	kfree(file);
}

const struct file_operations pseudo_file_ops = {
	.open = pseudo_open,
	.release = pseudo_release,
	.read = pseudo_read,
	.write = pseudo_write,
};

bool parse_in_range(const char *text, long low, long high, long *result)
{
	long value;

	if (!parse_long(text, &value) || value < low || value > high)
		return false;
	WRITE_ONCE(*result, value);
	return true;
}

char *next_word(char **text)
{
	char *word = *text, *end;

	while (is_space(*word))
		word++;
	for (end = word; *end && !is_space(*end);)
		end++;
	*text = *end ? end + 1 : end;
	*end = '\0';
	return *word ? word : NULL;
}

void show_number(struct pseudo_file *file)
{
	const struct pseudo_entry *entry = file->inode->entry;

	print(file, entry->low < 0 ? "%ld\n" : "%lu\n", READ_ONCE(*entry->number));
}

int store_number(struct pseudo_file *file, char *text)
{
	const struct pseudo_entry *entry = file->inode->entry;

	if (!parse_in_range(text, entry->low, entry->high, entry->number))
		return -EINVAL;
	if (entry->changed)
		entry->changed();
	return 0;
}
