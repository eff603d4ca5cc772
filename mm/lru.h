/*
 * The five LRU lists. Folios join at the head and reclaim takes them from the tail. There is a
 * set of lists, an lruvec, for each cgroup on each node.
 *
 * To work on a folio without the lock, one isolates it: takes it off its list with a reference.
 */
#pragma once

#include "mm/folio.h"

struct mem_cgroup;

struct lruvec {
	struct mem_cgroup *memcg;
	unsigned int node;

	spinlock_t lock;
	struct list_head lists[NR_LRU_LISTS];
	unsigned long size[NR_LRU_LISTS]; /* in pages */
	/* For get_scan_count(); indexed by "file". */
	unsigned long recent_scanned[2], recent_rotated[2];

	/* Atomic; see mm/workingset.c. */
	unsigned long age;
	bool refaulting[2];
};

#define for_each_lru(name) for (enum lru_list name = 0; name < NR_LRU_LISTS; name++)
#define for_each_evictable_lru(name) for (enum lru_list name = 0; name < LRU_UNEVICTABLE; name++)

/* False with unevictable=off: what cannot be evicted then stays on the other four lists. */
extern bool unevictable_list_enabled;
/* False with mlock=count, which uses the link for the count. */
extern bool unevictable_list_linked;

static inline bool lru_is_file(enum lru_list lru)
{
	return lru == LRU_INACTIVE_FILE || lru == LRU_ACTIVE_FILE;
}

static inline bool lru_is_active(enum lru_list lru)
{
	return lru == LRU_ACTIVE_ANON || lru == LRU_ACTIVE_FILE;
}

static inline enum lru_list evictable_lru(bool file, bool active)
{
	return 2 * file + active;
}

/* Which pair of lists does it belong on? Shmem is not "file" here, and lazy-free memory is. */
static inline bool folio_is_file_lru(const struct folio *folio)
{
	return !folio_test(folio, PG_swapbacked);
}

static inline enum lru_list folio_lru_for(const struct folio *folio, bool active)
{
	return evictable_lru(folio_is_file_lru(folio), active);
}

static inline bool folio_on_unevictable_list(const struct folio *folio)
{
	return folio->lru_state == LRU_ON && folio->lru == LRU_UNEVICTABLE;
}

static inline void lruvec_add(struct lruvec *lruvec, struct folio *folio, enum lru_list lru)
{
	assert_locked(&lruvec->lock);
	folio->lru = lru;
	folio->lru_state = LRU_ON;
	lruvec->size[lru] += folio_nr_pages(folio);
	if (lru != LRU_UNEVICTABLE || unevictable_list_linked)
		list_add(&folio->link, &lruvec->lists[lru]);
	else
		folio->mlock_count = 0;
}

static inline void lruvec_del(struct lruvec *lruvec, struct folio *folio)
{
	assert_locked(&lruvec->lock);
	debug_assert(folio->lru_state == LRU_ON);
	folio->lru_state = LRU_OFF;
	lruvec->size[folio->lru] -= folio_nr_pages(folio);
	if (folio->lru != LRU_UNEVICTABLE || unevictable_list_linked)
		list_del(&folio->link);
}

/* For loops over folios: keep @locked, which may be NULL, if it is also @folio's lruvec. */
static inline struct lruvec *lruvec_relock(struct lruvec *locked, const struct folio *folio)
{
	if (likely(locked == folio->lruvec))
		return locked;
	if (locked)
		spin_unlock(&locked->lock);
	spin_lock(&folio->lruvec->lock);
	return folio->lruvec;
}

static inline void lruvec_unlock(struct lruvec *locked)
{
	if (locked)
		spin_unlock(&locked->lock);
}

void lruvec_init(struct lruvec *lruvec, struct mem_cgroup *memcg, unsigned int node);

/* Neither mlocked, nor in a file that is pinned. The folio is locked, or its lruvec is. */
bool folio_evictable(const struct folio *folio);

/*
 * Put a folio that is on no list on the one where it now belongs. folio->lru says where it was:
 * it stays active if it was, and moves to or from the unevictable list are counted.
 */
void lruvec_place(struct lruvec *lruvec, struct folio *folio);

/* Send a new, charged folio to its inactive list, or to the active one if folio->lru says so. */
void folio_add_lru(struct folio *folio);

/* Fails if it is on no list. The caller has a reference, and gets another. */
bool folio_isolate_lru(struct folio *folio);

/* Undo the isolation, and drop its reference. The second takes a list, and empties it. */
void folio_putback_lru(struct folio *folio);
void putback_lru_list(struct list_head *isolated);

/* Note a use that no accessed bit shows. The second use activates. */
void folio_mark_accessed(struct folio *folio);

/* For MADV_COLD and MADV_FREE. */
void folio_deactivate(struct folio *folio);
void folio_mark_lazyfree(struct folio *folio);

/* Move it to an inactive list if it is on the unevictable one and has no reason to be. */
void folio_rescue(struct folio *folio);

/* Empty this CPU's batches, or those of all. Neither sleeps. */
void lru_drain(void);
void lru_drain_all(void);

/* The most that a batch holds. */
#define FOLIO_BATCH_SIZE 31

struct batch_view {
	unsigned int nr_lru, nr_lazyfree, nr_mlock;
	unsigned long lru_pfns[FOLIO_BATCH_SIZE], lazyfree_pfns[FOLIO_BATCH_SIZE],
		mlock_pfns[FOLIO_BATCH_SIZE];
};

/* What is waiting in @cpu's batches, which stay as they are. */
void lru_view_batches(unsigned int cpu, struct batch_view *view);

void lru_batches_init(void);
