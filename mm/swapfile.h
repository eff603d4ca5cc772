/*
 * Swap areas and their slots. A slot is in use while any page table or file holds its number, or
 * a folio in the swap cache has it. Slot 0 of each area is the header.
 */
#pragma once

#include "mm/folio.h"

struct block_device;
struct mem_cgroup;

#define MAX_SWAP_AREAS 8
#define SWAP_OFFSET_BITS 28 /* a slot's number is its area and then its offset in it */
#define SWAP_NAME_SIZE 64
#define SWAP_DEFAULT_PRIORITY (-1)

/*
 * @name is for /proc/swaps; @priority is 0 to 32767, or the default. They claim and release the
 * disk, and return 0 or Linux's errno. The caller has checked the capability.
 */
int swap_on(struct block_device *disk, const char *name, int priority);
int swap_off(struct block_device *disk);

struct swap_summary {
	char name[SWAP_NAME_SIZE];
	unsigned long pages, used;
	int priority;
};

/* Tells whether area @number, below MAX_SWAP_AREAS, is in use. */
bool swap_summarize(unsigned int number, struct swap_summary *summary);

extern unsigned long total_swap_pages, free_swap_pages;

/* log2 of the most pages that one swap-in reads. */
extern long sysctl_page_cluster;

/* The rest is for mm/ alone. */

struct swap_slot {
	void *cached; /* the swap cache: a folio, the shadow that one left, or NULL */
	u32 count;    /* page-table and page-cache entries */
	u16 memcg_id;
	bool used;
};

struct swap_area {
	struct block_device *disk; /* NULL if there is no such area */
	struct swap_summary summary;
	bool open; /* for new slots */
	unsigned long size, cursor, empty_clusters;
	struct swap_slot *slots;
	u8 *cluster_used; /* for each run of SWAP_CLUSTER slots */
};

#define SWAP_CLUSTER 64

/* Guards all areas and slots. */
extern spinlock_t swap_lock;
extern struct swap_area swap_areas[MAX_SWAP_AREAS];

static inline struct swap_area *slot_area(unsigned long slot)
{
	return &swap_areas[slot >> SWAP_OFFSET_BITS];
}

static inline unsigned long slot_offset(unsigned long slot)
{
	return slot & (BIT(SWAP_OFFSET_BITS) - 1);
}

/* NULL if swapoff has overtaken the caller. */
static inline struct swap_slot *slot_info(unsigned long slot)
{
	struct swap_area *area = slot_area(slot);

	return slot_offset(slot) < area->size ? &area->slots[slot_offset(slot)] : NULL;
}

/* Under swap_lock. The first gives 0 if there is none for @memcg. */
unsigned long slot_alloc(struct mem_cgroup *memcg);
void slot_free(unsigned long slot);
void slot_mark_used(struct swap_area *area, unsigned long offset);

/* An entry that holds @slot has been made; one has gone. */
void swap_dup(unsigned long slot);
void swap_put(unsigned long slot);
/* With the slot's folio locked: drop an entry, or just ask. Both give how many are left. */
unsigned int swap_put_cached(unsigned long slot);
unsigned int swap_count(unsigned long slot);

/* Returns 0, -EINTR, or -ENOMEM if there is no room for another page from swap. */
int swapoff_may_go_on(void);
