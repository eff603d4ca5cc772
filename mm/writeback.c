#include "mm/writeback.h"

#include "kernel/lib/string.h"
#include "kernel/task.h"
#include "mm/folio_io.h"
#include "mm/page_alloc.h"
#include "mm/rmap.h"
#include "mm/swap_cache.h"

#define ALL_SECTORS (BIT(PAGE_SIZE / SECTOR_SIZE) - 1)
#define PAGES_BETWEEN_CHECKS 32
#define NSEC_PER_CENTISEC (10 * NSEC_PER_MSEC)
#define LONGEST_PAUSE_NS (200 * NSEC_PER_MSEC)

long sysctl_dirty_ratio = 20, sysctl_dirty_background_ratio = 10;
long sysctl_dirty_expire_centisecs = 3000, sysctl_dirty_writeback_centisecs = 500;

static struct wait_queue flusher_wait = WAIT_QUEUE_INIT(flusher_wait);
static bool flusher_wanted;

/* PG_dirty, the mark in the tree and the counts change together. Tells whether they did. */
static bool set_dirty(struct address_space *mapping, struct folio *folio, bool dirty)
{
	bool changes;

	spin_lock(&mapping->lock);
	changes = dirty ? !folio_test_set(folio, PG_dirty) : folio_test_clear(folio, PG_dirty);
	if (changes) {
		radix_set_mark(&mapping->pages, folio->index, dirty);
		if (!mapping->nr_dirty)
			mapping->dirtied_ns = clock_ns();
		mapping->nr_dirty += dirty ? 1 : -1;
		folio_stat_add(folio, NR_DIRTY, dirty ? 1 : -1);
		node_stat_add(folio->node, NR_DIRTIED, dirty);
	}
	spin_unlock(&mapping->lock);
	return changes;
}

void folio_mark_dirty(struct folio *folio)
{
	struct address_space *mapping = folio_mapping(folio);

	if (mapping && mapping->is_whole_disk)
		atomic_or(&folio->dirty_sectors, ALL_SECTORS);
	if (folio_test(folio, PG_dirty))
		return;
	if (mapping && mapping->kind == MAPPING_DISK)
		set_dirty(mapping, folio, true);
	else
		folio_set(folio, PG_dirty);
}

bool folio_cancel_dirty(struct folio *folio)
{
	return folio_test(folio, PG_dirty) && folio->mapping->kind == MAPPING_DISK &&
	       set_dirty(folio->mapping, folio, false);
}

static unsigned long sector_mask(size_t offset, size_t length)
{
	return BIT(div_round_up(offset + length, SECTOR_SIZE)) - BIT(offset / SECTOR_SIZE);
}

void folio_mark_sectors_dirty(struct folio *folio, size_t offset, size_t length)
{
	atomic_or(&folio->dirty_sectors, sector_mask(offset, length));
	if (!folio_test(folio, PG_dirty))
		set_dirty(folio->mapping, folio, true);
}

void folio_forget_sectors(struct folio *folio, size_t offset, size_t length)
{
	atomic_and(&folio->dirty_sectors, ~sector_mask(offset, length));
	folio_wait(folio, PG_writeback);
}

void folio_set_writeback(struct folio *folio)
{
	folio_set(folio, PG_writeback);
	folio_stat_add(folio, NR_WRITEBACK, 1);
}

/* Turn a locked, dirty folio into one that is being written. A later store dirties it again. */
static bool begin_write(struct address_space *mapping, struct folio *folio)
{
	off_t size = mapping_size(mapping);

	if (folio_mapping(folio) != mapping || !folio_test(folio, PG_dirty) ||
	    folio_test(folio, PG_writeback))
		return false;
	folio_mkclean(folio);
	atomic_inc(&mapping->nr_writeback);
	folio_set_writeback(folio);
	set_dirty(mapping, folio, false);
	/* A store through a mapping may have gone past the end. */
	if (folio->index == (unsigned long)size >> PAGE_SHIFT)
		memset((char *)folio_address(folio) + page_offset(size), 0,
		       PAGE_SIZE - page_offset(size));
	return true;
}

/* Until the run has been submitted others may be waiting for it, so this waits for no lock. */
unsigned int folio_start_writeback(struct folio *folio)
{
	struct address_space *mapping = folio->mapping;
	struct folio *run[FOLIO_IO_MAX];
	unsigned long next = folio->index + 1;
	unsigned int count = 1, found;
	bool began = begin_write(mapping, folio);

	folio_unlock(folio);
	if (!began)
		return 0;
	folio_get(run[0] = folio);
	found = 1 + filemap_find_many(mapping, &next, next + FOLIO_IO_MAX - 1, true, run + 1,
				      FOLIO_IO_MAX - 1);
	while (began && count < found && run[count]->index == folio->index + count &&
	       folio_trylock(run[count])) {
		began = begin_write(mapping, run[count]);
		folio_unlock(run[count]);
		count += began;
	}
	folios_write(mapping, run, count);
	folios_put(run, found);
	return count;
}

static void write_range(struct address_space *mapping, unsigned long index, unsigned long end,
			bool thorough)
{
	struct folio *folio;

	if (mapping->kind != MAPPING_DISK)
		return;
	while (filemap_find_many(mapping, &index, end, true, &folio, 1)) {
		folio_lock(folio);
		if (thorough)
			folio_wait(folio, PG_writeback);
		if (folio_mapping(folio) == mapping)
			folio_start_writeback(folio);
		else
			folio_unlock(folio);
		folio_put(folio);
		cond_resched();
	}
}

void mapping_start_writeback(struct address_space *mapping, unsigned long first, unsigned long end)
{
	write_range(mapping, first, end, false);
}

int mapping_sync(struct address_space *mapping)
{
	struct folio *folios[FOLIO_BATCH_SIZE];
	unsigned long index = 0;
	unsigned int count;

	write_range(mapping, 0, MAX_FILE_PAGES, true);
	while (READ_ONCE(mapping->nr_writeback) &&
	       (count = filemap_find_many(mapping, &index, MAX_FILE_PAGES, false, folios,
					  ARRAY_SIZE(folios)))) {
		for (unsigned int i = 0; i < count; i++)
			folio_wait(folios[i], PG_writeback);
		folios_put(folios, count);
	}
	return atomic_xchg(&mapping->error, 0);
}

static unsigned long dirtyable_pages(void)
{
	return total_free_pages() +
	       max((long)(global_stat(NR_FILE_PAGES) - global_stat(NR_SHMEM)), 0L);
}

unsigned long dirty_threshold(void)
{
	return dirtyable_pages() * sysctl_dirty_ratio / 100;
}

unsigned long dirty_background_threshold(void)
{
	long ratio = sysctl_dirty_background_ratio;

	return dirtyable_pages() * (ratio < sysctl_dirty_ratio ? ratio : sysctl_dirty_ratio / 2) /
	       100;
}

static bool too_much_is_dirty(void)
{
	return global_stat(NR_DIRTY) + global_stat(NR_WRITEBACK) > dirty_threshold();
}

void balance_dirty_pages(struct address_space *mapping)
{
	if (mapping->kind != MAPPING_DISK || ++current->mm_state.dirtied < PAGES_BETWEEN_CHECKS)
		return;
	current->mm_state.dirtied = 0;
	if (global_stat(NR_DIRTY) > dirty_background_threshold() &&
	    !atomic_xchg(&flusher_wanted, true))
		wake_up(&flusher_wait);
	wait_event_timeout(&writes_ended, !too_much_is_dirty(), LONGEST_PAUSE_NS);
}

static bool is_due(const struct address_space *mapping)
{
	return READ_ONCE(mapping->nr_dirty) &&
	       (global_stat(NR_DIRTY) > dirty_background_threshold() ||
		clock_ns() - mapping->dirtied_ns >=
			(u64)sysctl_dirty_expire_centisecs * NSEC_PER_CENTISEC);
}

static void flusher(void *unused)
{
	for (;;) {
		/* 0 turns writing by age off, but a change of the setting must be noticed. */
		long interval = READ_ONCE(sysctl_dirty_writeback_centisecs);
		bool wanted = wait_event_idle_timeout(&flusher_wait, READ_ONCE(flusher_wanted),
						      (interval ? min(interval, 500L) : 500) *
							      NSEC_PER_CENTISEC);

		WRITE_ONCE(flusher_wanted, false);
		if (wanted || interval)
			for_each_disk_mapping(mapping)
				if (is_due(mapping))
					mapping_start_writeback(mapping, 0, MAX_FILE_PAGES);
		swap_cache_drop_orphans();
	}
}

void flusher_start(void)
{
	assert(!IS_ERR(kthread_run(flusher, NULL, "flush")));
}
