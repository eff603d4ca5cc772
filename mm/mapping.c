/* Setting up and taking down page caches, and the lists by which all of them can be visited. */
#include "kernel/block.h"
#include "kernel/wait.h"
#include "mm/filemap.h"
#include "mm/lru.h"
#include "mm/overcommit.h"
#include "mm/shmem.h"
#include "mm/truncate.h"
#include "mm/vmstat.h"

static spinlock_t mappings_lock = SPINLOCK_INIT(RANK_MM_LIST);
static LIST_HEAD(disk_mappings);
static LIST_HEAD(memory_mappings);
static struct wait_queue visitor_left = WAIT_QUEUE_INIT(visitor_left);

static void mapping_init(struct address_space *mapping, enum mapping_kind kind)
{
	mapping->kind = kind;
	spin_lock_init(&mapping->lock, RANK_PAGE_CACHE);
	spin_lock_init(&mapping->i_mmap_lock, RANK_I_MMAP);
	spin_lock(&mappings_lock);
	list_add_tail(&mapping->link, kind == MAPPING_DISK ? &disk_mappings : &memory_mappings);
	spin_unlock(&mappings_lock);
}

void mapping_init_disk(struct address_space *mapping, struct block_device *disk,
		       const struct address_space_operations *ops)
{
	mapping->disk = disk;
	mapping->ops = ops;
	mapping_init(mapping, MAPPING_DISK);
}

void mapping_init_memory(struct address_space *mapping, enum mapping_kind kind,
			 struct page_quota *quota)
{
	mapping->quota = quota;
	mapping->nr_unevictable = kind == MAPPING_RAMFS;
	mapping_init(mapping, kind);
}

static int whole_disk_extent(struct address_space *mapping, off_t position, size_t wanted,
			     struct extent *extent)
{
	*extent = (struct extent){ .sector = position >> SECTOR_SHIFT,
				   .length = mapping->size - position };
	return 0;
}

void mapping_init_whole_disk(struct address_space *mapping, struct block_device *disk)
{
	static const struct address_space_operations ops = { .find_extent = whole_disk_extent };

	mapping->is_whole_disk = true;
	mapping->size = disk->sectors << SECTOR_SHIFT;
	mapping_init_disk(mapping, disk, &ops);
}

static bool try_to_delist(struct address_space *mapping)
{
	bool unvisited;

	spin_lock(&mappings_lock);
	unvisited = !mapping->nr_visitors;
	if (unvisited)
		list_del(&mapping->link);
	spin_unlock(&mappings_lock);
	return unvisited;
}

void mapping_destroy(struct address_space *mapping)
{
	if (mapping->kind == MAPPING_NONE)
		return;
	while (!try_to_delist(mapping))
		wait_event(&visitor_left, !READ_ONCE(mapping->nr_visitors));
	truncate_pages(mapping, 0, MAX_FILE_PAGES);
	uncommit_pages(mapping->committed);
	mapping->kind = MAPPING_NONE;
}

/* A mapping that has a visitor stays on its list, and so keeps the visitor's place. */
static struct address_space *visit_next(struct list_head *list, struct address_space *previous)
{
	struct address_space *mapping;

	spin_lock(&mappings_lock);
	mapping = previous ? list_next(previous, list, link) :
			     list_first(list, struct address_space, link);
	if (mapping)
		mapping->nr_visitors++;
	spin_unlock(&mappings_lock);
	if (previous)
		mapping_leave(previous);
	return mapping;
}

struct address_space *disk_mapping_next(struct address_space *previous)
{
	return visit_next(&disk_mappings, previous);
}

struct address_space *memory_mapping_next(struct address_space *previous)
{
	return visit_next(&memory_mappings, previous);
}

void mapping_leave(struct address_space *mapping)
{
	spin_lock(&mappings_lock);
	mapping->nr_visitors--;
	spin_unlock(&mappings_lock);
	wake_up(&visitor_left);
}

void mapping_set_unevictable(struct address_space *mapping)
{
	atomic_inc(&mapping->nr_unevictable);
}

/* Nothing scans the unevictable list, so the file's own tree has to lead to its pages. */
void mapping_clear_unevictable(struct address_space *mapping)
{
	struct folio *folios[FOLIO_BATCH_SIZE];
	unsigned long index = 0;
	unsigned int count;

	if (atomic_dec(&mapping->nr_unevictable))
		return;
	while ((count = filemap_find_many(mapping, &index, MAX_FILE_PAGES, false, folios,
					  ARRAY_SIZE(folios)))) {
		for (unsigned int i = 0; i < count; i++)
			if (folios[i]->lruvec)
				folio_rescue(folios[i]);
		count_events(UNEVICTABLE_PGS_SCANNED, count);
		folios_put(folios, count);
		cond_resched();
	}
}
