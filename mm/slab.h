/* Small objects for the kernel, cut from pages that each hold one size. */
#pragma once

#include "kernel/lib/list.h"
#include "kernel/spinlock.h"
#include "mm/gfp.h"

#define SLAB_MAX_SIZE 4096

/*
 * The memory is never given back and freed objects keep their contents, but for the first word.
 * A stale pointer so still leads to an object of the same type, which starts out as zeroes.
 */
#define SLAB_TYPE_STABLE 0x1

struct slab_cache {
	const char *name;
	unsigned int size;
	unsigned int flags;

	spinlock_t lock;
	struct list_head partial; /* the pages that have a free object */
	unsigned long nr_pages, nr_objects;

	struct slab_cache *next; /* in slab_caches, from its first allocation on */
	bool listed;
};

#define SLAB_CACHE_INIT(self, label, bytes, cache_flags)                                \
	{                                                                               \
		.name = (label), .size = ((bytes) + 7) / 8 * 8, .flags = (cache_flags), \
		.lock = SPINLOCK_INIT(RANK_SLAB), .partial = LIST_INIT((self).partial)  \
	}

#define DEFINE_SLAB_CACHE_WITH(name, type, flags)                              \
	_Static_assert(sizeof(type) <= SLAB_MAX_SIZE, "too large for a slab"); \
	static struct slab_cache name = SLAB_CACHE_INIT(name, #name, sizeof(type), flags)
#define DEFINE_SLAB_CACHE(name, type) DEFINE_SLAB_CACHE_WITH(name, type, 0)

/* A list that only grows, so it may be read without a lock. */
extern struct slab_cache *slab_caches;

void *slab_alloc(struct slab_cache *cache, gfp_t gfp);
void slab_free(struct slab_cache *cache, void *object);

/* Sizes above SLAB_MAX_SIZE come from vmalloc(), so they need GFP_RECLAIM. */
void *kmalloc(size_t size, gfp_t gfp);

static inline void *kzalloc(size_t size, gfp_t gfp)
{
	return kmalloc(size, gfp | GFP_ZERO);
}

/* NULL is ignored. */
void kfree(const void *object);

/* Give back the empty page that each cache may keep. */
void slab_shrink_all(void);
