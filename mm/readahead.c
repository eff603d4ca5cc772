/*
 * A reader that goes through a file in order gets windows that double in size. One page in each
 * has PG_readahead: reaching it starts the next window, so the disk works while the reader does.
 */
#include "mm/readahead.h"

#include "kernel/task.h"
#include "mm/filemap.h"
#include "mm/folio_io.h"
#include "mm/vmstat.h"

#define SMALLEST_WINDOW 4UL
#define LARGEST_WINDOW ((unsigned long)FOLIO_IO_MAX)
#define READ_AROUND_PAGES 32UL
#define HOPELESS_MISSES 100 /* a mapping that misses so often gets no more than it asks for */
#define NO_MARKER (~0UL)

/* Returns false if it had to stop early. */
static bool read_window(struct address_space *mapping, unsigned long index, unsigned long end,
			unsigned long marker)
{
	struct folio *run[FOLIO_IO_MAX];
	unsigned int count = 0;
	int error = 0;

	for (end = min(end, mapping_end(mapping)); index < end && (!error || error == -EEXIST);
	     index++) {
		void *entry = filemap_entry(mapping, index);
		struct folio *folio = ERR_PTR(-EEXIST);

		if (!entry || radix_is_value(entry))
			folio = filemap_create_folio(mapping, index, 0,
						     mapping_gfp(mapping) | GFP_NORETRY);
		error = IS_ERR(folio) ? PTR_ERR(folio) : 0;
		if (!error) {
			if (index == marker)
				folio_set(folio, PG_readahead);
			run[count++] = folio;
		}
		if (count && (error || count == FOLIO_IO_MAX || index + 1 == end)) {
			folios_read(mapping, run, count);
			folios_put(run, count);
			count = 0;
		}
	}
	return !error || error == -EEXIST;
}

void readahead_range(struct address_space *mapping, unsigned long first, unsigned long end)
{
	if (mapping->kind != MAPPING_DISK)
		return;
	/* More than memory holds would only push out its own beginning. */
	end = min(min(end, mapping_end(mapping)), first + available_pages() / 2);
	for (; first < end && !fatal_signal_pending(); first += LARGEST_WINDOW) {
		if (!read_window(mapping, first, min(end, first + LARGEST_WINDOW), NO_MARKER))
			break;
		cond_resched();
	}
}

static void start_window(struct address_space *mapping, struct readahead *state,
			 unsigned long first, unsigned long size, unsigned long marker)
{
	state->end = first + size;
	state->size = size;
	read_window(mapping, first, first + size, marker);
}

void readahead_on_miss(struct address_space *mapping, struct readahead *state, unsigned long index,
		       unsigned long wanted)
{
	bool sequential = !index || state->next - index <= 1 || state->advice == READ_SEQUENTIAL;
	unsigned long size = clamp(2 * wanted, SMALLEST_WINDOW, LARGEST_WINDOW);

	if (sequential && state->advice != READ_RANDOM)
		start_window(mapping, state, index, size, index + min(wanted, size - 1));
	else
		read_window(mapping, index, index + min(wanted, LARGEST_WINDOW), NO_MARKER);
}

void readahead_on_fault(struct address_space *mapping, struct readahead *state, unsigned long index)
{
	unsigned long first = index - min(index, READ_AROUND_PAGES / 2);

	if (state->advice == READ_SEQUENTIAL) {
		readahead_on_miss(mapping, state, index, READ_AROUND_PAGES / 2);
	} else if (state->advice == READ_NORMAL) {
		state->misses += state->misses < 10 * HOPELESS_MISSES;
		if (state->misses <= HOPELESS_MISSES)
			start_window(mapping, state, first, READ_AROUND_PAGES,
				     first + READ_AROUND_PAGES * 3 / 4);
	}
}

void readahead_on_marker(struct address_space *mapping, struct readahead *state,
			 unsigned long index)
{
	/* The marker may be from another reader's window. */
	bool ours = state->end - index - 1 < state->size;
	unsigned long first = ours ? state->end : index + 1;
	unsigned long size = ours ? min(2UL * state->size, LARGEST_WINDOW) : READ_AROUND_PAGES;

	if (state->advice != READ_RANDOM)
		start_window(mapping, state, first, size, first);
}
