/* A slab is one page. Its descriptor leads to its free objects, each of which names the next. */
#include "mm/slab.h"

#include "kernel/lib/string.h"
#include "mm/inject.h"
#include "mm/page_alloc.h"
#include "mm/vmalloc.h"
#include "mm/vmstat.h"

#define SMALLEST_SHIFT 4
#define OBJECT_POISON 0x6b

#define GENERAL_CACHE(shift, name)                                                         \
	[(shift)-SMALLEST_SHIFT] = SLAB_CACHE_INIT(general_caches[(shift)-SMALLEST_SHIFT], \
						   "kmalloc-" name, BIT(shift), 0)

static struct slab_cache general_caches[PAGE_SHIFT + 1 - SMALLEST_SHIFT] = {
	GENERAL_CACHE(4, "16"),	 GENERAL_CACHE(5, "32"),  GENERAL_CACHE(6, "64"),
	GENERAL_CACHE(7, "128"), GENERAL_CACHE(8, "256"), GENERAL_CACHE(9, "512"),
	GENERAL_CACHE(10, "1k"), GENERAL_CACHE(11, "2k"), GENERAL_CACHE(12, "4k"),
};

struct slab_cache *slab_caches;

static void push_free(struct folio *slab, void *object)
{
	*(void **)object = slab->slab.first_free;
	slab->slab.first_free = object;
}

static struct folio *new_slab(struct slab_cache *cache, gfp_t gfp)
{
	gfp_t zero = cache->flags & SLAB_TYPE_STABLE ? GFP_ZERO : 0;
	char *page = page_alloc((gfp & ~(GFP_ZERO | GFP_MOVABLE)) | zero);
	struct folio *slab;

	if (!page)
		return NULL;
	slab = virt_to_frame(page);
	slab->flags = BIT(PG_slab);
	slab->slab.cache = cache;
	slab->slab.first_free = NULL;
	slab->slab.in_use = 0;
	for (unsigned long i = PAGE_SIZE / cache->size; i-- > 0;)
		push_free(slab, page + i * cache->size);
	node_stat_add(slab->node, NR_SLAB_UNRECLAIMABLE, 1);

	if (!atomic_xchg(&cache->listed, true)) {
		do
			cache->next = READ_ONCE(slab_caches);
		while (!atomic_cmpxchg(&slab_caches, cache->next, cache));
	}
	return slab;
}

static void free_slab(struct slab_cache *cache, struct folio *slab)
{
	list_del(&slab->link);
	cache->nr_pages--;
	node_stat_add(slab->node, NR_SLAB_UNRECLAIMABLE, -1);
	free_frames(slab, 0);
}

void *slab_alloc(struct slab_cache *cache, gfp_t gfp)
{
	struct folio *slab;
	void *object;

	if (gfp & GFP_RECLAIM)
		might_sleep();
	if (allocation_should_fail())
		return NULL;
	spin_lock(&cache->lock);
	slab = list_first(&cache->partial, struct folio, link);
	if (unlikely(!slab)) {
		spin_unlock(&cache->lock);
		slab = new_slab(cache, gfp);
		if (!slab)
			return NULL;
		spin_lock(&cache->lock);
		list_add(&slab->link, &cache->partial);
		cache->nr_pages++;
	}
	object = slab->slab.first_free;
	slab->slab.first_free = *(void **)object;
	slab->slab.in_use++;
	cache->nr_objects++;
	if (!slab->slab.first_free)
		list_del(&slab->link);
	spin_unlock(&cache->lock);

	return gfp & GFP_ZERO ? memset(object, 0, cache->size) : object;
}

void slab_free(struct slab_cache *cache, void *object)
{
	struct folio *slab = virt_to_frame(object);
	bool stable = cache->flags & SLAB_TYPE_STABLE;

	debug_assert(folio_test(slab, PG_slab) && slab->slab.cache == cache);
	if (DEBUG && !stable)
		memset(object, OBJECT_POISON, cache->size);

	spin_lock(&cache->lock);
	debug_assert(slab->slab.in_use && slab->slab.first_free != object);
	if (!slab->slab.first_free)
		list_add(&slab->link, &cache->partial);
	push_free(slab, object);
	cache->nr_objects--;
	/* The last page stays, or one object coming and going would take a page each time. */
	if (!--slab->slab.in_use && !stable && cache->partial.next != cache->partial.prev)
		free_slab(cache, slab);
	spin_unlock(&cache->lock);
}

void slab_shrink_all(void)
{
	for (struct slab_cache *cache = READ_ONCE(slab_caches); cache; cache = cache->next) {
		if (cache->flags & SLAB_TYPE_STABLE)
			continue;
		spin_lock(&cache->lock);
		list_for_each_safe(struct folio, slab, &cache->partial, link)
			if (!slab->slab.in_use)
				free_slab(cache, slab);
		spin_unlock(&cache->lock);
	}
}

void *kmalloc(size_t size, gfp_t gfp)
{
	if (size > SLAB_MAX_SIZE)
		return gfp & GFP_RECLAIM ? vmalloc(size) : NULL;
	size = max(size, BIT(SMALLEST_SHIFT));
	return slab_alloc(&general_caches[ilog2(size - 1) + 1 - SMALLEST_SHIFT], gfp);
}

void kfree(const void *object)
{
	if (is_vmalloc_address(object))
		vfree(object);
	else if (object)
		slab_free(virt_to_frame(object)->slab.cache, (void *)object);
}
