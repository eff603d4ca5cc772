/*
 * One descriptor for each frame of RAM. A folio is one frame, or an aligned run of 512 that the
 * first one describes; it is the unit of reference counts, locking and the LRU.
 *
 * A folio has one reference for each page that a page table maps (so 512 for a PMD), one if it
 * is in the page cache or the swap cache, and one for each batch or piece of code that holds it.
 * The LRU lists hold none. Frames that the kernel keeps for itself have no references at all.
 */
#pragma once

#include "arch/layout.h"
#include "kernel/lib/list.h"
#include "kernel/spinlock.h"

struct address_space;
struct anon_vma;
struct ksm_page;
struct lruvec;
struct slab_cache;

enum folio_flag {
	PG_locked,	 /* holds mapping, index and swap slot still; also held during a read */
	PG_waiters,	 /* somebody sleeps until PG_locked or PG_writeback clears */
	PG_uptodate,	 /* a cached folio has its contents */
	PG_dirty,	 /* it is newer than the copy on the disk */
	PG_writeback,	 /* it is being written */
	PG_error,	 /* part of the transfer in progress has failed */
	PG_referenced,	 /* it has been used once in this lap of the inactive list */
	PG_workingset,	 /* it has been active */
	PG_readahead,	 /* reaching it starts the next read-ahead */
	PG_mlocked,	 /* a VM_LOCKED VMA maps it */
	PG_anon,	 /* it has an anon_vma, or a ksm_page, in place of a mapping */
	PG_ksm,		 /* it stands for several anonymous pages that were equal */
	PG_swapbacked,	 /* it goes to swap; an anonymous folio without this is lazy-free */
	PG_swapcache,	 /* it is in the swap cache */
	PG_head,	 /* it is huge */
	PG_tail,	 /* not a folio: a later frame of a huge one */
	PG_maybe_shared, /* it is huge, and has been through fork() */
	PG_hugetlb,	 /* it belongs to the hugetlb pool, and is on no LRU list */
	PG_buddy,	 /* it starts a free block */
	PG_slab,
	PG_table,
	NR_FOLIO_FLAGS
};

enum lru_list {
	LRU_INACTIVE_ANON,
	LRU_ACTIVE_ANON,
	LRU_INACTIVE_FILE,
	LRU_ACTIVE_FILE,
	LRU_UNEVICTABLE,
	NR_LRU_LISTS
};

enum lru_state {
	LRU_OFF,     /* isolated by someone who will put it back, or not a user's page at all */
	LRU_PENDING, /* in a per-CPU batch, on its way */
	LRU_ON,
};

struct folio {
	u32 flags; /* atomic */

	/* Under the lruvec's lock; while LRU_OFF they are the holder's. */
	u8 lru_state;
	u8 lru; /* the list that it is on, is bound for, or was isolated from */

	u8 node;
	u8 io_count;  /* atomic: requests in flight */
	int refcount; /* atomic */
	int mapcount; /* atomic: pages of it that are mapped, over all page tables */

	union {
		struct list_head link;
		/* Nothing scans the unevictable list, so mlock=count keeps a count in its link. */
		unsigned long mlock_count;
	};

	union {
		struct {
			union {
				struct address_space *mapping; /* NULL once truncated */
				struct anon_vma *anon_vma;
				struct ksm_page *ksm;
			};
			unsigned long index; /* in the file, or as vma_index() gives it */
			union {
				unsigned long swap_slot;
				unsigned long dirty_sectors; /* atomic: a bit for each */
			};
			struct lruvec *lruvec; /* and so the cgroup that pays for it */
		};
		struct {
			unsigned int order;
		} buddy;
		struct {
			struct slab_cache *cache;
			void *first_free;
			unsigned int in_use;
		} slab;
		struct {
			spinlock_t lock;
			struct folio *deposit; /* spare tables; see mm/pgtable.h */
		} table;
	};
} __aligned(64);

_Static_assert(sizeof(struct folio) == 64, "descriptors take 1/64 of RAM");

/* There is no descriptor for a frame that is not RAM. */
bool pfn_valid(unsigned long pfn);

/* The descriptor of exactly this frame, which may be a tail. */
static inline struct folio *pfn_frame(unsigned long pfn)
{
	return (struct folio *)VMEMMAP_BASE + pfn;
}

static inline unsigned long folio_pfn(const struct folio *folio)
{
	return ((unsigned long)folio - VMEMMAP_BASE) / sizeof(*folio);
}

static inline void *folio_address(const struct folio *folio)
{
	return phys_to_virt(folio_pfn(folio) << PAGE_SHIFT);
}

static inline struct folio *virt_to_frame(const void *pointer)
{
	return pfn_frame(virt_to_phys(pointer) >> PAGE_SHIFT);
}

static inline bool folio_test(const struct folio *folio, enum folio_flag flag)
{
	return READ_ONCE(folio->flags) & 1U << flag;
}

static inline void folio_set(struct folio *folio, enum folio_flag flag)
{
	atomic_or(&folio->flags, 1U << flag);
}

static inline void folio_clear(struct folio *folio, enum folio_flag flag)
{
	atomic_and(&folio->flags, ~(1U << flag));
}

/* These tell whether the flag was set before. */
static inline bool folio_test_set(struct folio *folio, enum folio_flag flag)
{
	return atomic_or(&folio->flags, 1U << flag) & 1U << flag;
}

static inline bool folio_test_clear(struct folio *folio, enum folio_flag flag)
{
	return atomic_and(&folio->flags, ~(1U << flag)) & 1U << flag;
}

/* The folio that frame @pfn is part of. */
static inline struct folio *pfn_folio(unsigned long pfn)
{
	struct folio *frame = pfn_frame(pfn);

	return unlikely(folio_test(frame, PG_tail)) ? pfn_frame(align_down(pfn, HUGE_PAGES)) :
						      frame;
}

static inline bool folio_is_huge(const struct folio *folio)
{
	/* A plain read, which the compiler may share: it changes only under a sole holder. */
	return unlikely(folio->flags & BIT(PG_head));
}

static inline long folio_nr_pages(const struct folio *folio)
{
	return folio_is_huge(folio) ? HUGE_PAGES : 1;
}

static inline bool folio_is_anon(const struct folio *folio)
{
	return folio_test(folio, PG_anon);
}

static inline bool folio_is_lazyfree(const struct folio *folio)
{
	return folio_is_anon(folio) && !folio_test(folio, PG_swapbacked);
}

static inline bool folio_mapped(const struct folio *folio)
{
	return READ_ONCE(folio->mapcount);
}

/* A huge folio keeps two more things in its first tail: how many PMDs map it (atomic)... */
static inline int *folio_pmd_maps(const struct folio *folio)
{
	return (int *)&folio[1].mapcount;
}

/* ...and its link in the queue of those that are waiting to be split. */
static inline struct list_head *folio_deferred_link(struct folio *folio)
{
	return &folio[1].link;
}

/* Might another address space map it too? For a huge folio under PTEs, this errs towards yes. */
static inline bool folio_maybe_shared(const struct folio *folio)
{
	if (!folio_is_huge(folio))
		return READ_ONCE(folio->mapcount) > 1;
	if (READ_ONCE(*folio_pmd_maps(folio)))
		return READ_ONCE(folio->mapcount) > (int)HUGE_PAGES;
	return folio_test(folio, PG_maybe_shared);
}

/* The file whose cache it is in, or NULL. It stays there while the folio is locked or mapped. */
static inline struct address_space *folio_mapping(const struct folio *folio)
{
	return folio_is_anon(folio) ? NULL : READ_ONCE(folio->mapping);
}

static inline void folio_get_many(struct folio *folio, int count)
{
	atomic_add(&folio->refcount, count);
}

static inline void folio_get(struct folio *folio)
{
	folio_get_many(folio, 1);
}

/* For a folio found on a list or by its frame number, which may be on its way to being freed. */
static inline bool folio_try_get(struct folio *folio)
{
	return atomic_inc_not_zero(&folio->refcount);
}

/* Free folios that have lost their last references. The caller holds no lruvec's lock. */
void folios_release(struct folio **folios, unsigned int count);

static inline void folio_put_many(struct folio *folio, int count)
{
	if (!atomic_sub(&folio->refcount, count))
		folios_release((struct folio *[]){ folio }, 1);
}

static inline void folio_put(struct folio *folio)
{
	folio_put_many(folio, 1);
}

/* Drop a reference to each, freeing in bulk. This overwrites the array. */
void folios_put(struct folio **folios, unsigned int count);

/* Sleep until @flag, PG_locked or PG_writeback, is clear. The caller has a reference. */
void folio_wait(struct folio *folio, enum folio_flag flag);
void folio_wake_waiters(struct folio *folio);

/* Clear PG_locked or PG_writeback. Works in an interrupt, and needs no reference. */
static inline void folio_clear_and_wake(struct folio *folio, enum folio_flag flag)
{
	debug_assert(folio_test(folio, flag));
	folio_clear(folio, flag);
	if (unlikely(folio_test(folio, PG_waiters)))
		folio_wake_waiters(folio);
}

static inline bool folio_trylock(struct folio *folio)
{
	return !folio_test_set(folio, PG_locked);
}

static inline void folio_lock(struct folio *folio)
{
	might_sleep();
	while (unlikely(!folio_trylock(folio)))
		folio_wait(folio, PG_locked);
}

static inline void folio_unlock(struct folio *folio)
{
	folio_clear_and_wake(folio, PG_locked);
}

static inline void folio_unlock_put(struct folio *folio)
{
	folio_unlock(folio);
	folio_put(folio);
}

#define assert_folio_locked(folio) debug_assert(folio_test(folio, PG_locked))

void folio_zero(struct folio *folio);
void folio_copy(struct folio *to, const struct folio *from);

/* The frame that stands in for every anonymous page that has only been read. */
extern unsigned long zero_pfn;

void folio_waits_init(void);
