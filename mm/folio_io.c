#include "mm/folio_io.h"

#include "kernel/lib/string.h"
#include "kernel/log.h"
#include "kernel/task.h"
#include "mm/filemap.h"
#include "mm/memcontrol.h"
#include "mm/swapfile.h"
#include "mm/writeback.h"

#define SECTORS_PER_PAGE (PAGE_SIZE / SECTOR_SIZE)

struct wait_queue writes_ended = WAIT_QUEUE_INIT(writes_ended);

static void end_write(struct folio *folio, bool failed)
{
	if (folio_test(folio, PG_swapcache)) {
		/* Memory has the only copy, so it stays. */
		if (failed)
			folio_set(folio, PG_dirty);
	} else {
		if (failed)
			WRITE_ONCE(folio->mapping->error, -EIO);
		atomic_dec(&folio->mapping->nr_writeback);
	}
	folio_stat_add(folio, NR_WRITEBACK, -1);
	node_stat_add(folio->node, NR_WRITTEN, 1);
	folio_clear_and_wake(folio, PG_writeback);
}

/* One of a folio's requests has ended. With small blocks it may have several. */
static void end_part(struct folio *folio, enum block_op op)
{
	bool failed;

	if (atomic_dec(&folio->io_count))
		return;
	failed = unlikely(folio_test(folio, PG_error)) && folio_test_clear(folio, PG_error);
	if (op == BLOCK_WRITE) {
		end_write(folio, failed);
		return;
	}
	if (!failed)
		folio_set(folio, PG_uptodate);
	folio_unlock(folio);
}

static void end_request(struct block_request *request)
{
	for (unsigned int i = 0; i < request->nr_segments; i++) {
		struct folio *folio = pfn_frame(request->segments[i].address >> PAGE_SHIFT);

		if (request->error)
			folio_set(folio, PG_error);
		end_part(folio, request->op);
	}
	if (request->op == BLOCK_WRITE)
		wake_up(&writes_ended);
}

/* Transfer bytes [@from, @to) of a run of folios, starting at @sector. */
static void submit(struct block_device *disk, enum block_op op, u64 sector, struct folio **folios,
		   size_t from, size_t to)
{
	struct block_request *request = block_request_get(disk, op, sector);

	count_events(op == BLOCK_READ ? PGPGIN : PGPGOUT, (to - from) / KiB);
	for (size_t length; from < to; from += length) {
		struct folio *folio = folios[from >> PAGE_SHIFT];

		length = min(to - from, PAGE_SIZE - page_offset(from));
		atomic_inc(&folio->io_count);
		request->segments[request->nr_segments++] = (struct block_segment){
			(folio_pfn(folio) << PAGE_SHIFT) + page_offset(from), length
		};
	}
	request->end = end_request;
	block_submit(request);
}

static void zero_bytes(struct folio **folios, size_t from, size_t to)
{
	for (size_t length; from < to; from += length) {
		length = min(to - from, PAGE_SIZE - page_offset(from));
		memset((char *)folio_address(folios[from >> PAGE_SHIFT]) + page_offset(from), 0,
		       length);
	}
}

/* The same for a file, one extent at a time. Advances *@from as far as it gets. */
static int transfer(struct address_space *mapping, enum block_op op, struct folio **folios,
		    size_t *from, size_t to)
{
	off_t base = folios[0]->index << PAGE_SHIFT;

	while (*from < to) {
		struct extent extent = { .length = to - *from, .is_hole = true };
		size_t end;

		if (base + (off_t)*from < mapping_size(mapping)) {
			int error = mapping->ops->find_extent(mapping, base + *from, to - *from,
							      &extent);

			if (error)
				return error;
		}
		end = *from + min(extent.length, to - *from);
		if (!extent.is_hole)
			submit(mapping->disk, op, extent.sector, folios, *from, end);
		else if (op == BLOCK_READ)
			zero_bytes(folios, *from, end);
		*from = end;
	}
	return 0;
}

/* An extra count keeps each folio's transfer from ending before all its requests have started. */
static void hold(struct folio **folios, unsigned int count)
{
	for (unsigned int i = 0; i < count; i++)
		folios[i]->io_count = 1;
}

static void let_go(struct folio **folios, unsigned int count, enum block_op op, size_t failed_from)
{
	for (unsigned int i = 0; i < count; i++) {
		if (i >= failed_from >> PAGE_SHIFT)
			folio_set(folios[i], PG_error);
		end_part(folios[i], op);
	}
}

int folios_read(struct address_space *mapping, struct folio **folios, unsigned int count)
{
	size_t done = 0;
	int error;

	hold(folios, count);
	error = transfer(mapping, BLOCK_READ, folios, &done, count * PAGE_SIZE);
	let_go(folios, count, BLOCK_READ, done);
	return error;
}

static void write_dirty_sectors(struct address_space *mapping, struct folio **folios,
				unsigned int count)
{
	size_t sectors = count * SECTORS_PER_PAGE, from = 0;
	unsigned long mask = 0;

	for (size_t sector = 0; sector <= sectors; sector++, mask >>= 1) {
		if (sector % SECTORS_PER_PAGE == 0 && sector < sectors)
			mask = atomic_xchg(&folios[sector / SECTORS_PER_PAGE]->dirty_sectors, 0);
		if (!(mask & 1)) {
			transfer(mapping, BLOCK_WRITE, folios, &from, sector * SECTOR_SIZE);
			from += SECTOR_SIZE;
		}
	}
}

void folios_write(struct address_space *mapping, struct folio **folios, unsigned int count)
{
	/* Reclaim may be waiting for these folios, so finding their blocks must not wait for it. */
	bool was_reclaiming = atomic_xchg(&current->mm_state.reclaiming, true);
	size_t done = 0, size = count * PAGE_SIZE;

	hold(folios, count);
	if (mapping->is_whole_disk) {
		write_dirty_sectors(mapping, folios, count);
		done = size;
	} else if (transfer(mapping, BLOCK_WRITE, folios, &done, size) == -ENOMEM) {
		for (unsigned int i = done >> PAGE_SHIFT; i < count; i++)
			folio_mark_dirty(folios[i]);
		done = size;
	}
	let_go(folios, count, BLOCK_WRITE, done);
	current->mm_state.reclaiming = was_reclaiming;
}

void swap_transfer(enum block_op op, struct folio **folios, unsigned int count)
{
	count_events(op == BLOCK_READ ? PSWPIN : PSWPOUT, count);
	for (unsigned int run; count; folios += run, count -= run) {
		unsigned long slot = folios[0]->swap_slot;

		for (run = 1; run < min(count, (unsigned int)FOLIO_IO_MAX) &&
			      folios[run]->swap_slot == slot + run;)
			run++;
		submit(slot_area(slot)->disk, op, slot_offset(slot) * SECTORS_PER_PAGE, folios, 0,
		       run * PAGE_SIZE);
	}
}
