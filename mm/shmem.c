#include "mm/shmem.h"

#include "kernel/task.h"
#include "mm/mempolicy.h"
#include "mm/overcommit.h"
#include "mm/swap_cache.h"
#include "mm/trace.h"
#include "mm/truncate.h"

#define SHMEM_READAHEAD 8

int shmem_commit(struct address_space *mapping)
{
	int error = commit_pages(mapping_end(mapping));

	if (!error)
		mapping->committed = mapping_end(mapping);
	return error;
}

static bool commits_by_page(const struct address_space *mapping)
{
	return mapping->kind == MAPPING_SHMEM && !mapping->committed;
}

bool quota_charge(struct page_quota *quota, unsigned long pages)
{
	if (!quota || atomic_add(&quota->used, pages) <= READ_ONCE(quota->limit))
		return true;
	quota_uncharge(quota, pages);
	return false;
}

void quota_uncharge(struct page_quota *quota, unsigned long pages)
{
	if (quota)
		atomic_sub(&quota->used, pages);
}

int mapping_charge(struct address_space *mapping, unsigned long pages)
{
	if (!quota_charge(mapping->quota, pages))
		return -ENOSPC;
	if (!commits_by_page(mapping) || !commit_pages(pages))
		return 0;
	quota_uncharge(mapping->quota, pages);
	return -ENOSPC;
}

void mapping_uncharge(struct address_space *mapping, unsigned long pages)
{
	if (commits_by_page(mapping))
		uncommit_pages(pages);
	quota_uncharge(mapping->quota, pages);
}

bool shmem_move_to_swap(struct folio *folio)
{
	struct address_space *mapping = folio->mapping;

	if (!add_to_swap(folio))
		return false;
	swap_dup(folio->swap_slot);
	spin_lock(&mapping->lock);
	filemap_remove_locked(mapping, folio, radix_make_value(folio->swap_slot));
	mapping->nr_swapped++;
	spin_unlock(&mapping->lock);
	folio_put(folio);
	return true;
}

static struct folio *read_from_swap(struct address_space *mapping, unsigned long index,
				    unsigned long slot)
{
	unsigned long slots[SHMEM_READAHEAD] = { slot };
	unsigned int count = 1;
	struct folio *folio = swap_cache_find(slot);

	if (folio)
		return folio;
	for (; count < min((unsigned long)SHMEM_READAHEAD, BIT(sysctl_page_cluster)); count++) {
		void *entry = filemap_entry(mapping, index + count);

		if (!radix_is_value(entry))
			break;
		slots[count] = radix_to_value(entry);
	}
	return swap_cache_read(slots, count, 0, file_placement(mapping->policy, index));
}

void shmem_prefetch(struct address_space *mapping, unsigned long index, unsigned long end)
{
	for (; index < end && READ_ONCE(mapping->nr_swapped) && !fatal_signal_pending(); index++) {
		void *entry;

		index = filemap_seek(mapping, index, true);
		entry = index < end ? filemap_entry(mapping, index) : NULL;
		if (radix_is_value(entry))
			swap_cache_prefetch(&(unsigned long){ radix_to_value(entry) }, 1,
					    file_placement(mapping->policy, index));
		cond_resched();
	}
}

/* Move a page from the swap cache back to its file. */
static struct folio *shmem_swap_in(struct address_space *mapping, unsigned long index, void *entry,
				   unsigned int how)
{
	unsigned long slot = radix_to_value(entry);
	struct folio *folio = read_from_swap(mapping, index, slot);
	int error;

	if (!folio || IS_ERR(folio))
		return folio ? folio : ERR_PTR(-EEXIST);
	error = swap_cache_lock(folio, slot);
	folio_wait(folio, PG_writeback);
	if (error || (error = filemap_add(mapping, folio, index, &entry, how))) {
		folio_unlock_put(folio);
		return ERR_PTR(error);
	}
	swap_put_cached(slot);
	folio_free_swap(folio);
	folio_clear(folio, PG_readahead);
	return folio;
}

struct folio *shmem_fill(struct address_space *mapping, unsigned long index, unsigned int how)
{
	void *entry = filemap_entry(mapping, index);
	struct folio *folio;

	if (entry)
		return radix_is_value(entry) ? shmem_swap_in(mapping, index, entry, how) :
					       ERR_PTR(-EEXIST);
	if (how & GET_NO_HOLES)
		return NULL;
	if (mapping_charge(mapping, 1))
		return ERR_PTR(-ENOSPC);
	folio = filemap_create_folio(mapping, index, how, GFP_USER);
	if (IS_ERR(folio)) {
		mapping_uncharge(mapping, 1);
	} else if (!(how & GET_OVERWRITE)) {
		folio_zero(folio);
		folio_set(folio, PG_uptodate);
	}
	return folio;
}

int mapping_allocate(struct address_space *mapping, off_t start, off_t end)
{
	unsigned long first = start >> PAGE_SHIFT, last = bytes_to_pages(end);
	int error = mapping->quota && last - first > mapping->quota->limit ? -ENOSPC : 0;

	for (unsigned long index = first; index < last && !error; cond_resched()) {
		struct folio *folio = ERR_PTR(-EINTR);

		if (!fatal_signal_pending())
			folio = filemap_get_folio(mapping, index, GET_PAST_END);

		if (IS_ERR(folio)) {
			error = PTR_ERR(folio);
			truncate_pages(mapping, max(first, mapping_end(mapping)), index);
		} else {
			index = folio->index + folio_nr_pages(folio);
			folio_put(folio);
		}
	}
	return error;
}

/* The next index from *@index on whose page is in @area. */
static bool find_swapped(struct address_space *mapping, unsigned long *index,
			 const struct swap_area *area)
{
	void *entry;

	spin_lock(&mapping->lock);
	while ((entry = radix_find(&mapping->pages, index, false)) &&
	       (!radix_is_value(entry) || slot_area(radix_to_value(entry)) != area))
		++*index;
	spin_unlock(&mapping->lock);
	return entry;
}

int shmem_unuse(const struct swap_area *area)
{
	for_each_memory_mapping(mapping) {
		for (unsigned long index = 0;
		     READ_ONCE(mapping->nr_swapped) && find_swapped(mapping, &index, area);
		     index++) {
			struct folio *folio = ERR_PTR(swapoff_may_go_on());

			if (!folio)
				folio = filemap_get_folio(mapping, index,
							  GET_NO_HOLES | GET_PAST_END);

			if (IS_ERR(folio)) {
				mapping_leave(mapping);
				return PTR_ERR(folio);
			}
			if (folio)
				folio_put(folio);
		}
	}
	return 0;
}
