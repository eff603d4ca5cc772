#include "mm/truncate.h"

#include "kernel/lib/string.h"
#include "mm/inject.h"
#include "mm/mlock.h"
#include "mm/page_alloc.h"
#include "mm/rmap.h"
#include "mm/shmem.h"
#include "mm/shrinker.h"
#include "mm/slab.h"
#include "mm/swap_cache.h"
#include "mm/vmalloc.h"
#include "mm/writeback.h"
#include "mm/zap.h"

void truncate_folio(struct address_space *mapping, struct folio *folio)
{
	folio_wait(folio, PG_writeback);
	/* A fault that had the folio locked may have mapped it since the range was unmapped. */
	while (folio_mapped(folio))
		unmap_mapping_range(mapping, folio->index, folio->index + folio_nr_pages(folio),
				    false);
	/* munlock clears VM_LOCKED before it walks, and may now find no entry to walk to. */
	if (folio_test(folio, PG_mlocked))
		mlock_clear(folio);
	folio_cancel_dirty(folio);
	spin_lock(&mapping->lock);
	filemap_remove_locked(mapping, folio, NULL);
	spin_unlock(&mapping->lock);
	mapping_uncharge(mapping, folio_nr_pages(folio));
	folio_put(folio);
}

static bool has_entries(struct address_space *mapping, unsigned long index, unsigned long end)
{
	bool found;

	spin_lock(&mapping->lock);
	found = radix_find(&mapping->pages, &index, false) && index < end;
	spin_unlock(&mapping->lock);
	return found;
}

void truncate_pages(struct address_space *mapping, unsigned long first, unsigned long end)
{
	/* A page can slip past one round, by going to swap or coming back. */
	while (has_entries(mapping, first, end)) {
		struct folio *folios[FOLIO_BATCH_SIZE];
		unsigned long index = first;
		unsigned int count;

		while ((count = filemap_find_many(mapping, &index, end, false, folios,
						  ARRAY_SIZE(folios)))) {
			for (unsigned int i = 0; i < count; i++) {
				folio_lock(folios[i]);
				if (folio_mapping(folios[i]) == mapping)
					truncate_folio(mapping, folios[i]);
				folio_unlock(folios[i]);
			}
			folios_put(folios, count);
			cond_resched();
		}
		filemap_drop_values(mapping, first, end);
	}
}

/* Zero [@start, @end), which lies in one page. */
static int zero_in_page(struct address_space *mapping, off_t start, off_t end)
{
	struct folio *folio;

	if (start >= end)
		return 0;
	folio = filemap_get_folio(mapping, start >> PAGE_SHIFT, GET_LOCKED | GET_NO_HOLES);
	if (!folio || IS_ERR(folio))
		return PTR_ERR(folio) == -ENXIO ? 0 : PTR_ERR(folio);
	folio_wait(folio, PG_writeback);
	memset((char *)folio_address(folio) + (start - (folio->index << PAGE_SHIFT)), 0,
	       end - start);
	folio_mark_dirty(folio);
	folio_unlock_put(folio);
	return 0;
}

static unsigned long granule(const struct address_space *mapping)
{
	return mapping->kind == MAPPING_HUGETLB ? HUGE_SIZE : PAGE_SIZE;
}

/* A page that keeps some of its blocks must not be written while the others are freed. */
static struct folio *lock_edge(struct address_space *mapping, off_t position)
{
	struct folio *folio =
		page_offset(position) ? filemap_find(mapping, position >> PAGE_SHIFT) : NULL;

	if (folio) {
		folio_lock(folio);
		folio_wait(folio, PG_writeback);
		/* The next store must fault, to get those blocks back. */
		if (folio_mapping(folio) == mapping)
			folio_mkclean(folio);
	}
	return folio;
}

static int free_blocks(struct address_space *mapping, off_t start, off_t end)
{
	struct folio *low, *high;
	int error;

	if (!mapping->ops || !mapping->ops->free_blocks)
		return 0;
	low = lock_edge(mapping, start);
	high = low && start >> PAGE_SHIFT == end >> PAGE_SHIFT ? NULL : lock_edge(mapping, end);
	error = mapping->ops->free_blocks(mapping, start, end);
	if (low)
		folio_unlock_put(low);
	if (high)
		folio_unlock_put(high);
	return error;
}

void mapping_prepare_growth(struct address_space *mapping)
{
	off_t size = mapping->size;
	struct folio *folio = page_offset(size) ? filemap_find(mapping, size >> PAGE_SHIFT) : NULL;

	if (!folio)
		return;
	folio_lock(folio);
	if (folio_mapping(folio) == mapping && folio_test(folio, PG_uptodate)) {
		if (mapping->kind == MAPPING_DISK)
			folio_mkclean(folio);
		memset((char *)folio_address(folio) + page_offset(size), 0,
		       PAGE_SIZE - page_offset(size));
	}
	folio_unlock_put(folio);
}

void mapping_trim(struct address_space *mapping, off_t failed_at)
{
	unsigned long index = failed_at >> PAGE_SHIFT;

	if (index >= mapping_end(mapping))
		truncate_pages(mapping, index, index + 1);
	if (index >= (unsigned long)mapping->size >> PAGE_SHIFT)
		free_blocks(mapping, mapping->size, MAX_FILE_SIZE);
}

int mapping_truncate(struct address_space *mapping, off_t size)
{
	unsigned long first = bytes_to_pages(size);
	bool grows = size > mapping->size;
	int error;

	if (mapping->kind == MAPPING_HUGETLB && !is_aligned(size, HUGE_SIZE))
		return -EINVAL;
	if (grows || mapping->kind == MAPPING_NONE) {
		mapping_prepare_growth(mapping);
		WRITE_ONCE(mapping->size, size);
		return 0;
	}
	error = zero_in_page(mapping, size,
			     min((unsigned long)mapping->size, align_up(size, PAGE_SIZE)));
	if (error)
		return error;
	atomic_xchg(&mapping->size, size);
	unmap_mapping_range(mapping, first, MAX_FILE_PAGES, true);
	truncate_pages(mapping, first, MAX_FILE_PAGES);
	/* Again, for private copies that faults in progress have made meanwhile. */
	unmap_mapping_range(mapping, first, MAX_FILE_PAGES, true);
	return free_blocks(mapping, size, MAX_FILE_SIZE);
}

static void fence_off(struct address_space *mapping, unsigned long first, unsigned long end)
{
	spin_lock(&mapping->lock);
	mapping->hole_first = first;
	mapping->hole_end = end;
	spin_unlock(&mapping->lock);
}

int mapping_punch_hole(struct address_space *mapping, off_t start, off_t end)
{
	unsigned long inner_start = align_up(start, granule(mapping)),
		      inner_end = align_down(end, granule(mapping));
	unsigned long first = inner_start >> PAGE_SHIFT, last = inner_end >> PAGE_SHIFT;
	int error = zero_in_page(mapping, start, min((unsigned long)end, inner_start));

	if (!error && inner_end >= inner_start)
		error = zero_in_page(mapping, inner_end, end);
	if (error)
		return error;
	fence_off(mapping, first, last);
	if (first < last) {
		unmap_mapping_range(mapping, first, last, false);
		truncate_pages(mapping, first, last);
	}
	error = free_blocks(mapping, start, end);
	fence_off(mapping, 0, 0);
	return error;
}

/* @folio is locked, and the caller has a reference. */
static void invalidate_folio(struct address_space *mapping, struct folio *folio)
{
	bool unused;

	spin_lock(&mapping->lock);
	unused = folio_mapping(folio) == mapping && READ_ONCE(folio->refcount) == 2 &&
		 !(READ_ONCE(folio->flags) & (BIT(PG_dirty) | BIT(PG_writeback)));
	if (unused)
		filemap_remove_locked(mapping, folio, NULL);
	spin_unlock(&mapping->lock);
	if (unused)
		folio_put(folio);
}

void mapping_invalidate(struct address_space *mapping, unsigned long first, unsigned long end)
{
	struct folio *folios[FOLIO_BATCH_SIZE];
	unsigned long index = first;
	unsigned int count;

	if (mapping->kind != MAPPING_DISK)
		return;
	lru_drain_all();
	while ((count = filemap_find_many(mapping, &index, end, false, folios,
					  ARRAY_SIZE(folios)))) {
		for (unsigned int i = 0; i < count; i++) {
			folio_lock(folios[i]);
			invalidate_folio(mapping, folios[i]);
			folio_unlock(folios[i]);
		}
		folios_put(folios, count);
		cond_resched();
	}
	filemap_drop_values(mapping, first, end);
}

void drop_caches(unsigned int what)
{
	if (what & 1) {
		for_each_disk_mapping(mapping)
			mapping_invalidate(mapping, 0, MAX_FILE_PAGES);
		swap_cache_drop_orphans();
		count_event(DROP_PAGECACHE);
	}
	if (what & 2) {
		while (shrink_slab(0))
			cond_resched();
		kernel_stacks_shrink();
		slab_shrink_all();
		drain_cpu_lists();
		count_event(DROP_SLAB);
	}
}
