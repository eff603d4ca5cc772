/*
 * The page cache: one copy of each page of a file, behind read(), write() and mmap() alike.
 *
 * A folio enters and leaves the cache locked, so whoever holds its lock and sees its mapping
 * set knows that it has not been truncated. The cache holds one reference.
 */
#pragma once

#include "kernel/lib/errno.h"
#include "kernel/lib/radix_tree.h"
#include "kernel/lib/tree.h"
#include "mm/folio.h"
#include "mm/gfp.h"
#include "mm/io_buffer.h"
#include "mm/readahead.h"
#include "mm/task_state.h"

struct block_device;

/* Where a file's pages are when they are not in the cache. */
enum mapping_kind {
	MAPPING_NONE,	 /* it has no pages, only a size */
	MAPPING_DISK,	 /* on a disk, where the filesystem says */
	MAPPING_SHMEM,	 /* in swap */
	MAPPING_RAMFS,	 /* nowhere: they are unevictable */
	MAPPING_HUGETLB, /* nowhere: they come from the hugetlb pool */
};

/* A stretch of a file that is contiguous on the disk, or is all hole. */
struct extent {
	u64 sector;
	size_t length; /* in bytes: whole blocks, at least one */
	bool is_hole;
};

/*
 * What a disk filesystem does for the cache, which does the I/O itself. These are called with
 * folios of the file locked, and also by reclaim, which holds no inode lock. Whatever lock they
 * take must be held only around GFP_NOFS allocations and never around the file's own folios.
 */
struct address_space_operations {
	/* Describe the file from the block at @position. More than @wanted is of no use. */
	int (*find_extent)(struct address_space *mapping, off_t position, size_t wanted,
			   struct extent *extent);
	/*
	 * Give blocks to the holes in [@start, @end), which lies in one page: to all, or with an
	 * error to none. They need no clearing, as the page is about to be dirtied.
	 */
	int (*allocate_blocks)(struct address_space *mapping, off_t start, off_t end);
	/* Free the blocks that lie wholly in [@start, @end). Their pages have been dealt with. */
	int (*free_blocks)(struct address_space *mapping, off_t start, off_t end);
};

/* A limit on the pages, in memory or in swap, of all the files that share it. */
struct page_quota {
	unsigned long limit;
	unsigned long used; /* atomic */
};

struct address_space {
	enum mapping_kind kind;
	const struct address_space_operations *ops;
	struct block_device *disk;
	struct page_quota *quota; /* may be NULL */
	bool is_whole_disk;
	off_t size; /* changed under the inode's lock */

	spinlock_t lock;
	struct radix_tree pages; /* folios, marked if dirty; values are swap slots or shadows */
	unsigned long nr_pages, nr_swapped, nr_dirty;
	unsigned long hole_first, hole_end; /* pages that are being punched out */
	unsigned long committed;	    /* shmem: the pages promised in advance */
	u64 dirtied_ns;			    /* when nr_dirty left 0 */
	struct mempolicy policy;	    /* shmem: from mbind() */

	/* Atomic. */
	int nr_writeback;
	int nr_unevictable; /* reasons for its pages to be */
	int error;	    /* of a failed write, until it has been reported */

	spinlock_t i_mmap_lock;
	struct tree i_mmap;	/* the VMAs that map it, by page index */
	int nr_shared_writable; /* those of them that are VM_SHARED and VM_MAYWRITE */

	/* Under mappings_lock. */
	struct list_head link;
	int nr_visitors;
};

#define MAX_FILE_SIZE INT64_MAX
#define MAX_FILE_PAGES BIT(63 - PAGE_SHIFT)

/* Each takes a mapping that is all zeroes but for its size. */
void mapping_init_disk(struct address_space *mapping, struct block_device *disk,
		       const struct address_space_operations *ops);
void mapping_init_memory(struct address_space *mapping, enum mapping_kind kind,
			 struct page_quota *quota);

/*
 * Cache @disk itself: for its device file, or for a filesystem's metadata. Its pages are
 * allocated GFP_NOFS, and never fail or kill for a cgroup's limit.
 */
void mapping_init_whole_disk(struct address_space *mapping, struct block_device *disk);

/* Drop all its pages, dirty or not, without freeing blocks. Any kind will do; nothing maps it. */
void mapping_destroy(struct address_space *mapping);

static inline off_t mapping_size(const struct address_space *mapping)
{
	return READ_ONCE(mapping->size);
}

/* The index of the first page past the end. */
static inline unsigned long mapping_end(const struct address_space *mapping)
{
	return bytes_to_pages(mapping_size(mapping));
}

/* read() and write(). The writer holds the inode's lock, and has checked the limits on size. */
ssize_t filemap_read(struct address_space *mapping, struct readahead *state, struct io_buffer *to,
		     off_t *position);
ssize_t filemap_write(struct address_space *mapping, struct io_buffer *from, off_t *position);

/* How filemap_get_folio() is to behave. */
#define GET_LOCKED 0x1U	   /* return it locked */
#define GET_PAST_END 0x2U  /* the file is about to grow over it */
#define GET_NO_HOLES 0x4U  /* give NULL for a hole in memory, rather than filling it */
#define GET_OVERWRITE 0x8U /* do not read it: it comes locked, and perhaps not PG_uptodate */

/*
 * The folio at @index, read in or made if need be, with a reference. Otherwise an ERR_PTR:
 * -ENXIO past the end, -ENOMEM, -ENOSPC or -EIO.
 */
struct folio *filemap_get_folio(struct address_space *mapping, unsigned long index,
				unsigned int how);

/* Only what is cached, in whatever state, with a reference; or NULL. */
struct folio *filemap_find(struct address_space *mapping, unsigned long index);

/* Up to @limit cached folios from *@index to @end, with references. Advances *@index. */
unsigned int filemap_find_many(struct address_space *mapping, unsigned long *index,
			       unsigned long end, bool dirty_only, struct folio **folios,
			       unsigned int limit);

/* For SEEK_DATA and SEEK_HOLE in memory: the first index from @index that is data, or a hole. */
unsigned long filemap_seek(struct address_space *mapping, unsigned long index, bool data);

/*
 * Each reason counts. Reclaim culls the pages as it meets them. The last clearing scans the file
 * to rescue them, and so may sleep.
 */
void mapping_set_unevictable(struct address_space *mapping);
void mapping_clear_unevictable(struct address_space *mapping);

static inline bool mapping_unevictable(const struct address_space *mapping)
{
	return READ_ONCE(mapping->nr_unevictable);
}

/* An unlocked folio may be truncated meanwhile. The answer is then wrong, and of no matter. */
static inline bool folio_is_pinned(const struct folio *folio)
{
	const struct address_space *mapping = folio_mapping(folio);

	return mapping && mapping_unevictable(mapping);
}

/* The rest is for mm/ alone. */

/* A new folio, charged and locked, in the cache and bound for the LRU; or -EEXIST and so on. */
struct folio *filemap_create_folio(struct address_space *mapping, unsigned long index,
				   unsigned int how, gfp_t gfp);

/*
 * Put the locked @folio at @index. In a file in memory that must still hold *@replaced; on a disk
 * *@replaced gets the shadow that was there. Returns 0 or -errno.
 */
int filemap_add(struct address_space *mapping, struct folio *folio, unsigned long index,
		void **replaced, unsigned int how);

/* The tree cannot reclaim under its lock. When it has run out, this does. 0 or -ENOMEM. */
int filemap_wait_for_memory(gfp_t gfp);

/* Drop the shadows, swap slots or reservations of pages [@first, @end). */
void filemap_drop_values(struct address_space *mapping, unsigned long first, unsigned long end);

static inline int mapping_allocate_blocks(struct address_space *mapping, off_t start, off_t end)
{
	const struct address_space_operations *ops = mapping->ops;

	return ops && ops->allocate_blocks ? ops->allocate_blocks(mapping, start, end) : 0;
}

/* Leave @entry, a value or NULL, in @folio's place. The cache's reference is the caller's now. */
void filemap_remove_locked(struct address_space *mapping, struct folio *folio, void *entry);

void filemap_count(struct address_space *mapping, const struct folio *folio, long sign);
void *filemap_entry(struct address_space *mapping, unsigned long index);
gfp_t mapping_gfp(const struct address_space *mapping);

/* Walk all files on disks, or all in memory. Leaving early takes a call of mapping_leave(). */
struct address_space *disk_mapping_next(struct address_space *previous);
struct address_space *memory_mapping_next(struct address_space *previous);
void mapping_leave(struct address_space *mapping);

#define for_each_memory_mapping(name)                                      \
	for (struct address_space *name = memory_mapping_next(NULL); name; \
	     name = memory_mapping_next(name))

#define for_each_disk_mapping(name)                                      \
	for (struct address_space *name = disk_mapping_next(NULL); name; \
	     name = disk_mapping_next(name))
