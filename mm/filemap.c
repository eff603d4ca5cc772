/* Finding, adding and removing the folios of a page cache. */
#include "mm/filemap.h"

#include "kernel/timer.h"
#include "mm/folio_io.h"
#include "mm/hugetlb.h"
#include "mm/memcontrol.h"
#include "mm/mempolicy.h"
#include "mm/shmem.h"
#include "mm/swapfile.h"
#include "mm/trace.h"
#include "mm/workingset.h"

#define VALUES_AT_ONCE 32

static bool is_folio(const void *entry)
{
	return entry && !radix_is_value(entry);
}

gfp_t mapping_gfp(const struct address_space *mapping)
{
	return mapping->is_whole_disk ? GFP_NOFS | GFP_MOVABLE : GFP_USER;
}

void *filemap_entry(struct address_space *mapping, unsigned long index)
{
	void *entry;

	spin_lock(&mapping->lock);
	entry = radix_lookup(&mapping->pages, index);
	spin_unlock(&mapping->lock);
	return entry;
}

struct folio *filemap_find(struct address_space *mapping, unsigned long index)
{
	struct folio *folio;

	spin_lock(&mapping->lock);
	folio = radix_lookup(&mapping->pages, index);
	if (is_folio(folio))
		folio_get(folio);
	else
		folio = NULL;
	spin_unlock(&mapping->lock);
	return folio;
}

unsigned int filemap_find_many(struct address_space *mapping, unsigned long *index,
			       unsigned long end, bool dirty_only, struct folio **folios,
			       unsigned int limit)
{
	struct radix_cursor cursor = { .index = *index, .marked_only = dirty_only };
	unsigned int count = 0;

	spin_lock(&mapping->lock);
	for (struct folio *folio;
	     count < limit && (folio = radix_next(&mapping->pages, &cursor, end));) {
		if (!is_folio(folio))
			continue;
		folio_get(folio);
		folios[count++] = folio;
	}
	spin_unlock(&mapping->lock);
	*index = cursor.index;
	return count;
}

unsigned long filemap_seek(struct address_space *mapping, unsigned long index, bool data)
{
	spin_lock(&mapping->lock);
	if (data && !radix_find(&mapping->pages, &index, false))
		index = MAX_FILE_PAGES;
	while (!data && radix_lookup(&mapping->pages, index))
		index++;
	spin_unlock(&mapping->lock);
	return index;
}

void filemap_count(struct address_space *mapping, const struct folio *folio, long sign)
{
	mapping->nr_pages += sign * folio_nr_pages(folio);
	if (mapping->kind == MAPPING_HUGETLB)
		return;
	folio_stat_add(folio, NR_FILE_PAGES, sign);
	if (mapping->kind == MAPPING_SHMEM)
		folio_stat_add(folio, NR_SHMEM, sign);
	else if (mapping->is_whole_disk)
		folio_stat_add(folio, NR_BUFFERS, sign);
}

static int check_place(struct address_space *mapping, unsigned long index, void **replaced,
		       unsigned int how)
{
	void *entry = radix_lookup(&mapping->pages, index);

	/* Truncation sets the size before it looks for pages, so one of us sees the other. */
	if (index >= mapping_end(mapping) && !(how & GET_PAST_END))
		return -ENXIO;
	if (index >= mapping->hole_first && index < mapping->hole_end)
		return -EAGAIN;
	if (mapping->kind == MAPPING_DISK ? is_folio(entry) : entry != *replaced)
		return -EEXIST;
	*replaced = entry;
	return 0;
}

int filemap_wait_for_memory(gfp_t gfp)
{
	void *page = page_alloc(gfp & ~GFP_MOVABLE);

	if (!page)
		return -ENOMEM;
	page_free(page);
	return 0;
}

int filemap_add(struct address_space *mapping, struct folio *folio, unsigned long index,
		void **replaced, unsigned int how)
{
	int error;

	assert_folio_locked(folio);
	do {
		spin_lock(&mapping->lock);
		error = check_place(mapping, index, replaced, how);
		if (!error && !radix_store(&mapping->pages, index, folio))
			error = -ENOMEM;
		if (!error) {
			folio_get(folio);
			folio->mapping = mapping;
			folio->index = index;
			filemap_count(mapping, folio, 1);
			mapping->nr_swapped -= mapping->kind == MAPPING_SHMEM && *replaced;
		}
		spin_unlock(&mapping->lock);
	} while (error == -ENOMEM && !filemap_wait_for_memory(mapping_gfp(mapping)));
	return error;
}

void filemap_remove_locked(struct address_space *mapping, struct folio *folio, void *entry)
{
	assert_locked(&mapping->lock);
	assert_folio_locked(folio);
	debug_assert(!folio_mapped(folio));
	if (entry)
		radix_store(&mapping->pages, folio->index, entry);
	else
		radix_erase(&mapping->pages, folio->index);
	filemap_count(mapping, folio, -1);
	WRITE_ONCE(folio->mapping, NULL);
}

/* Erase a few values from *@index on, into @values. */
static unsigned int take_values(struct address_space *mapping, unsigned long *index,
				unsigned long end, void **values)
{
	unsigned int count = 0;
	void *entry;

	spin_lock(&mapping->lock);
	for (; count < VALUES_AT_ONCE && (entry = radix_find(&mapping->pages, index, false)) &&
	       *index < end;
	     ++*index) {
		if (!radix_is_value(entry))
			continue;
		radix_erase(&mapping->pages, *index);
		mapping->nr_swapped -= mapping->kind == MAPPING_SHMEM;
		values[count++] = entry;
	}
	spin_unlock(&mapping->lock);
	return count;
}

void filemap_drop_values(struct address_space *mapping, unsigned long first, unsigned long end)
{
	void *values[VALUES_AT_ONCE];
	unsigned int count;

	while ((count = take_values(mapping, &first, end, values))) {
		if (mapping->kind == MAPPING_SHMEM)
			for (unsigned int i = 0; i < count; i++)
				swap_put(radix_to_value(values[i]));
		if (mapping->kind == MAPPING_HUGETLB)
			hugetlb_unreserve(count);
		mapping_uncharge(mapping,
				 mapping->kind == MAPPING_HUGETLB ? count * HUGE_PAGES : count);
		cond_resched();
	}
}

struct folio *filemap_create_folio(struct address_space *mapping, unsigned long index,
				   unsigned int how, gfp_t gfp)
{
	struct folio *folio = folio_alloc(gfp, 0, file_placement(mapping->policy, index));
	void *shadow = NULL;
	int error;

	if (!folio)
		return ERR_PTR(-ENOMEM);
	folio->flags = BIT(PG_locked) | (mapping->kind == MAPPING_SHMEM ? BIT(PG_swapbacked) : 0);
	error = memcg_charge(folio, mapping->is_whole_disk ? &root_memcg : NULL, gfp);
	if (error || (error = filemap_add(mapping, folio, index, &shadow, how))) {
		folio_unlock_put(folio);
		return ERR_PTR(error);
	}
	trace_folio(TRACE_CACHE, folio,
		    mapping->kind == MAPPING_DISK ? "file on a disk" : "file in memory", 0);
	if (shadow && !(how & GET_OVERWRITE))
		workingset_refault(folio, shadow);
	folio_add_lru(folio);
	return folio;
}

/* A new folio for @index, locked; NULL for a hole that may stay one; or an ERR_PTR. */
static struct folio *fill(struct address_space *mapping, unsigned long index, unsigned int how)
{
	if (index >= mapping_end(mapping) && !(how & GET_PAST_END))
		return ERR_PTR(-ENXIO);
	if (mapping->kind == MAPPING_DISK)
		return filemap_create_folio(mapping, index, how, mapping_gfp(mapping));
	return mapping->kind == MAPPING_HUGETLB ? hugetlb_fill(mapping, index, how) :
						  shmem_fill(mapping, index, how);
}

/* @folio is locked, and is so again afterwards. -EEXIST means that it has been truncated. */
static int make_ready(struct address_space *mapping, struct folio *folio, unsigned int how)
{
	if (folio_mapping(folio) == mapping && !folio_test(folio, PG_uptodate) &&
	    !(how & GET_OVERWRITE)) {
		int error = folios_read(mapping, &folio, 1);

		folio_lock(folio);
		if (folio_mapping(folio) == mapping && !folio_test(folio, PG_uptodate))
			return error ? error : -EIO;
	}
	if (folio_mapping(folio) != mapping)
		return -EEXIST;
	return folio->index >= mapping_end(mapping) && !(how & GET_PAST_END) ? -ENXIO : 0;
}

static struct folio *try_get_folio(struct address_space *mapping, unsigned long index,
				   unsigned int how)
{
	bool keep_locked = how & (GET_LOCKED | GET_OVERWRITE);
	struct folio *folio = filemap_find(mapping, index);
	int error;

	if (folio && !keep_locked && folio_test(folio, PG_uptodate))
		return folio;
	if (folio)
		folio_lock(folio);
	else if (!(folio = fill(mapping, index, how)) || IS_ERR(folio))
		return folio;
	error = make_ready(mapping, folio, how);
	if (error || !keep_locked)
		folio_unlock(folio);
	if (!error)
		return folio;
	folio_put(folio);
	return ERR_PTR(error);
}

struct folio *filemap_get_folio(struct address_space *mapping, unsigned long index,
				unsigned int how)
{
	if (mapping->kind == MAPPING_HUGETLB)
		index = align_down(index, HUGE_PAGES);
	for (;;) {
		struct folio *folio = try_get_folio(mapping, index, how);

		/* A filesystem's use of its metadata is seen nowhere else. */
		if (mapping->is_whole_disk && !how && !IS_ERR(folio))
			folio_mark_accessed(folio);
		if (folio == ERR_PTR(-EAGAIN))
			sleep_ns(NSEC_PER_MSEC);
		else if (folio != ERR_PTR(-EEXIST))
			return folio;
	}
}
