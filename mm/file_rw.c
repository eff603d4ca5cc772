/* read() and write() through the page cache. */
#include "kernel/task.h"
#include "mm/filemap.h"
#include "mm/lru.h"
#include "mm/truncate.h"
#include "mm/writeback.h"

/* NULL is a hole in a file in memory. */
static struct folio *folio_to_read(struct address_space *mapping, struct readahead *state,
				   unsigned long index, unsigned long wanted)
{
	struct folio *folio = mapping->kind == MAPPING_DISK ? filemap_find(mapping, index) : NULL;

	if (folio) {
		if (folio_test(folio, PG_readahead) && folio_test_clear(folio, PG_readahead))
			readahead_on_marker(mapping, state, index);
		if (folio_test(folio, PG_uptodate))
			return folio;
		folio_put(folio);
	} else if (mapping->kind == MAPPING_DISK) {
		readahead_on_miss(mapping, state, index, wanted);
	}
	return filemap_get_folio(mapping, index, GET_NO_HOLES);
}

/* Copy out of the page at @position. Returns the bytes copied, 0 at the end, or -errno. */
static ssize_t read_page(struct address_space *mapping, struct readahead *state,
			 struct io_buffer *to, off_t position)
{
	unsigned long index = position >> PAGE_SHIFT, offset = page_offset(position);
	struct folio *folio =
		folio_to_read(mapping, state, index, bytes_to_pages(offset + to->remaining));
	/* Only now: the file may have shrunk while the page was being read. */
	ssize_t size = min(mapping_size(mapping) - position, (off_t)(PAGE_SIZE - offset));
	ssize_t copied;

	if (IS_ERR(folio))
		return PTR_ERR(folio) == -ENXIO ? 0 : PTR_ERR(folio);
	size = max(size, 0L);
	if (!folio) {
		copied = io_buffer_zero(to, size);
	} else {
		char *page = folio_address(folio + index % folio_nr_pages(folio));

		copied = io_buffer_put(to, page + offset, size);
		/* Reading on within a page is still the same use of it. */
		if (!offset || state->next != index + 1)
			folio_mark_accessed(folio);
		folio_put(folio);
	}
	state->next = index + 1;
	return copied || !size ? copied : -EFAULT;
}

ssize_t filemap_read(struct address_space *mapping, struct readahead *state, struct io_buffer *to,
		     off_t *position)
{
	ssize_t total = 0, result = 0;

	while (to->remaining && *position < mapping_size(mapping)) {
		result = fatal_signal_pending() ? -EINTR : read_page(mapping, state, to, *position);
		if (result <= 0)
			break;
		*position += result;
		total += result;
		cond_resched();
	}
	return total ? total : result;
}

/* A fault could need the very folio that the caller has locked. */
static size_t take_without_faulting(struct io_buffer *from, void *to, size_t size)
{
	current_thread()->pagefault_disabled++;
	size = io_buffer_take(from, to, size);
	current_thread()->pagefault_disabled--;
	return size;
}

/* The folio has no contents yet, so it gets either all of them or none. */
static ssize_t overwrite(struct address_space *mapping, struct folio *folio, struct io_buffer *from,
			 off_t position)
{
	struct io_buffer rest = *from;
	ssize_t result = 0;

	if (take_without_faulting(&rest, folio_address(folio), PAGE_SIZE) < PAGE_SIZE ||
	    (result = mapping_allocate_blocks(mapping, position, position + PAGE_SIZE))) {
		truncate_folio(mapping, folio);
		return result;
	}
	*from = rest;
	folio_set(folio, PG_uptodate);
	folio_mark_dirty(folio);
	return PAGE_SIZE;
}

static ssize_t modify(struct address_space *mapping, struct folio *folio, struct io_buffer *from,
		      off_t position, size_t size)
{
	int error = mapping_allocate_blocks(mapping, position, position + size);

	if (error)
		return error;
	size = take_without_faulting(from, (char *)folio_address(folio) + page_offset(position),
				     size);
	folio_mark_dirty(folio);
	return size;
}

/* Returns the bytes copied to @position, 0 if the source has to be faulted in, or -errno. */
static ssize_t write_page(struct address_space *mapping, struct io_buffer *from, off_t position,
			  bool may_overwrite)
{
	size_t size = min(from->remaining, PAGE_SIZE - page_offset(position));
	unsigned int how = GET_LOCKED | GET_PAST_END |
			   (size == PAGE_SIZE && may_overwrite ? GET_OVERWRITE : 0);
	struct folio *folio = filemap_get_folio(mapping, position >> PAGE_SHIFT, how);
	ssize_t copied;

	if (IS_ERR(folio))
		return PTR_ERR(folio);
	copied = folio_test(folio, PG_uptodate) ? modify(mapping, folio, from, position, size) :
						  overwrite(mapping, folio, from, position);
	/* Before the unlock, or write-back could take the new bytes to lie past the end. */
	if (copied > 0 && position + copied > mapping->size)
		WRITE_ONCE(mapping->size, position + copied);
	folio_unlock_put(folio);
	return copied;
}

static bool fault_in_source(const struct io_buffer *from)
{
	struct io_buffer ahead = *from;
	char byte;

	return io_buffer_take(&ahead, &byte, 1);
}

ssize_t filemap_write(struct address_space *mapping, struct io_buffer *from, off_t *position)
{
	ssize_t total = 0, result = 1;

	if (mapping->kind == MAPPING_HUGETLB)
		return -EINVAL;
	if (from->remaining && *position > mapping->size)
		mapping_prepare_growth(mapping);
	while (from->remaining) {
		result = fatal_signal_pending() ? -EINTR :
						  write_page(mapping, from, *position, result > 0);
		if (!result && !fault_in_source(from))
			result = -EFAULT;
		if (result < 0)
			break;
		*position += result;
		total += result;
		balance_dirty_pages(mapping);
		cond_resched();
	}
	if (result < 0)
		mapping_trim(mapping, *position);
	return total ? total : min(result, 0L);
}
