#include "mm/workingset.h"

#include "mm/filemap.h"
#include "mm/init.h"
#include "mm/memcontrol.h"
#include "mm/shrinker.h"
#include "mm/slab.h"
#include "mm/trace.h"

#define AGE_BITS 40

/* Beyond one node of the radix trees for so many pages of RAM, the shadows are dropped. */
#define PAGES_PER_RADIX_NODE 8

union shadow {
	unsigned long value;
	struct {
		unsigned long age : AGE_BITS, memcg_id : 16, node : 3, was_active : 1;
	};
};

DEFINE_SLAB_CACHE(radix_node_cache, struct radix_node);

void *workingset_eviction(const struct folio *folio)
{
	union shadow shadow = { 0 };

	shadow.age = atomic_inc(&folio->lruvec->age);
	shadow.memcg_id = folio_memcg(folio)->id;
	shadow.node = folio->node;
	shadow.was_active = folio_test(folio, PG_workingset);
	return radix_make_value(shadow.value);
}

/* The pages that one of this kind could have displaced. */
static unsigned long competitors(const struct lruvec *lruvec, bool file)
{
	unsigned long pages =
		lruvec->size[LRU_ACTIVE_FILE] + (file ? 0 : lruvec->size[LRU_INACTIVE_FILE]);

	if (memcg_swap_room(lruvec->memcg))
		pages += lruvec->size[LRU_ACTIVE_ANON] +
			 (file ? lruvec->size[LRU_INACTIVE_ANON] : 0);
	return pages;
}

void workingset_refault(struct folio *folio, const void *entry)
{
	union shadow shadow = { .value = radix_to_value(entry) };
	struct lruvec *lruvec = &folio_memcg(folio)->lruvecs[shadow.node];
	unsigned long distance = (READ_ONCE(lruvec->age) - shadow.age) % BIT(AGE_BITS);
	bool file = folio_is_file_lru(folio);

	folio_stat_add(folio, WORKINGSET_REFAULT_ANON + file, 1);
	if (shadow.memcg_id != folio_memcg(folio)->id || distance > competitors(lruvec, file))
		return;
	folio->lru = folio_lru_for(folio, true);
	workingset_activation(folio);
	WRITE_ONCE(folio->lruvec->refaulting[file], true);
	folio_stat_add(folio, WORKINGSET_ACTIVATE_ANON + file, 1);
	trace_folio(TRACE_ACTIVATE, folio, "it came back soon after its eviction", 0);
	if (shadow.was_active) {
		folio_set(folio, PG_workingset);
		folio_stat_add(folio, WORKINGSET_RESTORE_ANON + file, 1);
	}
}

struct radix_node *radix_node_alloc(void)
{
	return slab_alloc(&radix_node_cache, GFP_NOWAIT | GFP_ZERO);
}

void radix_node_free(struct radix_node *node)
{
	slab_free(&radix_node_cache, node);
}

/* Reading a vast file would otherwise fill memory with shadows too old to matter. */
static unsigned long count_excess_nodes(void)
{
	unsigned long nodes = READ_ONCE(radix_node_cache.nr_objects);

	return nodes > total_ram_pages() / PAGES_PER_RADIX_NODE ? nodes : 0;
}

static unsigned long drop_shadows(unsigned long nr_to_scan)
{
	for_each_disk_mapping(mapping)
		filemap_drop_values(mapping, 0, MAX_FILE_PAGES);
	return 0;
}

void workingset_init(void)
{
	static struct shrinker shrinker = { .count = count_excess_nodes, .scan = drop_shadows };

	shrinker_register(&shrinker);
}
