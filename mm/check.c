/*
 * All other threads are stopped, so nothing here needs a lock. Counts are verified without extra
 * memory: subtract everything that should have added to them, expect zero, and add it all back.
 */
#include "mm/check.h"

#include <stdarg.h>

#include "kernel/lib/printf.h"
#include "kernel/task.h"
#include "mm/filemap.h"
#include "mm/folio_io.h"
#include "mm/hugetlb.h"
#include "mm/mlock.h"
#include "mm/overcommit.h"
#include "mm/rmap.h"
#include "mm/swap_cache.h"

#define IO_TIMEOUT_NS (10 * NSEC_PER_SEC)

#define for_each_ram_pfn(name)                                                                     \
	for (const struct boot_range *ram = boot_info.ram; ram < boot_info.ram + boot_info.nr_ram; \
	     ram++)                                                                                \
		for (unsigned long name = ram->start >> PAGE_SHIFT; name < ram->end >> PAGE_SHIFT; \
		     name++)

/* Set while the others are stopped. */
static char *first_violation;
static size_t room;

void violation(const char *format, ...)
{
	va_list values;

	if (*first_violation)
		return;
	va_start(values, format);
	vsnprintf(first_violation, room, format, values);
	va_end(values);
}

/* Nobody is left to hold a folio's lock but a read. */
static void wait_for_io(void)
{
	u64 deadline = deadline_in(IO_TIMEOUT_NS);

	for_each_ram_pfn(pfn) {
		while (READ_ONCE(pfn_frame(pfn)->flags) & (BIT(PG_locked) | BIT(PG_writeback))) {
			if (clock_ns() > deadline) {
				violation("frame %#lx stays locked or under write-back", pfn);
				return;
			}
			cpu_relax();
		}
	}
}

struct mappers {
	long pages;
	unsigned long locked;
};

static bool count_mapper(struct rmap_walk *walk, struct vm_area_struct *vma, unsigned long address,
			 pte_t *slot)
{
	struct mappers *mappers = walk->private;

	/* Seen already: KSM can reach one entry through two sites. */
	if (pte_get(slot).bits & PTE_SEEN)
		return true;
	pte_set_bits(slot, PTE_SEEN);
	mappers->pages += pte_nr_pages(pte_get(slot));
	mappers->locked += vma->flags & VM_LOCKED &&
			   maps_whole_folio(walk->folio, pte_nr_pages(pte_get(slot)));
	return true;
}

static bool unsee(struct rmap_walk *walk, struct vm_area_struct *vma, unsigned long address,
		  pte_t *slot)
{
	pte_clear_bits(slot, PTE_SEEN);
	return true;
}

static void check_rmap(struct folio *folio, unsigned long pfn)
{
	struct mappers mappers = { 0 };

	if (folio_mapped(folio) && folio_trylock(folio)) {
		rmap_walk(folio, &(struct rmap_walk){ .visit = count_mapper, .private = &mappers });
		rmap_walk(folio, &(struct rmap_walk){ .visit = unsee });
		folio_unlock(folio);
	}
	expect(mappers.pages == folio->mapcount,
	       "the reverse map reaches %ld of the %d mappings of frame %#lx", mappers.pages,
	       folio->mapcount, pfn);
	expect(mappers.locked || !folio_test(folio, PG_mlocked),
	       "frame %#lx is stranded: mlocked, but in no locked VMA", pfn);
	if (folio_on_unevictable_list(folio) && !unevictable_list_linked)
		expect(folio->mlock_count <= mappers.locked,
		       "frame %#lx has mlock_count %lu, but %lu locked VMAs", pfn,
		       folio->mlock_count, mappers.locked);
}

static void check_list_membership(const struct folio *folio, unsigned long pfn)
{
	expect(folio->lruvec->node == folio->node, "frame %#lx has another node's lruvec", pfn);
	expect(folio->lru_state == LRU_ON, "frame %#lx is on no LRU list", pfn);
	if (folio->lru == LRU_UNEVICTABLE) {
		expect(!folio_evictable(folio),
		       "frame %#lx is stranded: evictable, but on the unevictable list", pfn);
		return;
	}
	expect(lru_is_file(folio->lru) == folio_is_file_lru(folio),
	       "frame %#lx is on the list of the wrong type", pfn);
	expect(!folio_test(folio, PG_mlocked) || !unevictable_list_enabled,
	       "frame %#lx is mlocked, but on an evictable list", pfn);
}

static void check_folio(struct folio *folio, unsigned long pfn)
{
	for (long i = 1; i < folio_nr_pages(folio); i++)
		expect(folio[i].flags == BIT(PG_tail) && !folio[i].refcount,
		       "frame %#lx is no proper tail", pfn + i);
	if (folio_test(folio, PG_hugetlb))
		return;
	if (!folio->lruvec) {
		violation("frame %#lx has references, but is charged to nobody", pfn);
		return;
	}
	check_list_membership(folio, pfn);
	check_rmap(folio, pfn);
	expect(!folio_is_lazyfree(folio) || !(folio->flags & (BIT(PG_swapcache) | BIT(PG_ksm))),
	       "the lazy-free frame %#lx is in swap, or merged", pfn);
	if (folio_test(folio, PG_swapcache))
		expect(slot_info(folio->swap_slot) && slot_info(folio->swap_slot)->cached == folio,
		       "the swap cache has lost frame %#lx", pfn);
	if (folio_mapping(folio))
		expect(radix_lookup(&folio->mapping->pages, folio->index) == folio,
		       "the page cache has lost frame %#lx", pfn);
}

/* What a folio adds to the statistics, and to its cgroups and its list. */
static void tally_folio(struct folio *folio, long sign)
{
	struct address_space *mapping = folio_mapping(folio);
	long pages = folio_nr_pages(folio);

	folio_stat_add(folio, folio_is_anon(folio) ? NR_ANON_PAGES : NR_MAPPED,
		       sign * min((long)folio->mapcount, pages));
	folio_stat_add(folio, NR_ANON_TRANSPARENT_HUGEPAGES,
		       pages > 1 && *folio_pmd_maps(folio) ? sign * pages : 0);
	folio_stat_add(folio, NR_MLOCK, folio_test(folio, PG_mlocked) * sign * pages);
	folio_stat_add(folio, NR_SWAPCACHED, folio_test(folio, PG_swapcache) * sign);
	if (mapping) {
		bool dirty = mapping->kind == MAPPING_DISK && folio_test(folio, PG_dirty);

		filemap_count(mapping, folio, sign);
		folio_stat_add(folio, NR_DIRTY, dirty * sign);
		mapping->nr_dirty += dirty * sign;
	}
	folio->lruvec->size[folio->lru] += sign * pages;
	for_each_ancestor(group, folio_memcg(folio))
		group->usage += sign * pages;
}

static void tally_frames(long sign)
{
	for_each_ram_pfn(pfn) {
		struct folio *frame = pfn_frame(pfn);

		if (frame->flags & (BIT(PG_slab) | BIT(PG_table)))
			node_stat_add(frame->node,
				      folio_test(frame, PG_slab) ? NR_SLAB_UNRECLAIMABLE :
								   NR_PAGE_TABLE_PAGES,
				      sign);
		else if (frame->refcount && folio_test(frame, PG_hugetlb) && folio_mapping(frame))
			filemap_count(frame->mapping, frame, sign);
		else if (frame->refcount && !folio_test(frame, PG_hugetlb))
			tally_folio(frame, sign);
	}
}

static void check_mapping_is_zero(const struct address_space *mapping)
{
	expect(!mapping->nr_pages && !mapping->nr_dirty && !mapping->nr_writeback,
	       "a file counts %ld pages and %ld dirty ones too many", mapping->nr_pages,
	       mapping->nr_dirty);
}

static void check_statistics(void)
{
	tally_frames(-1);
	for (enum node_stat stat = 0; stat < NR_KERNEL_STACK; stat++) {
		for_each_node(node) {
			long excess = 0;

			for_each_cpu(cpu)
				excess += cpu_counters[cpu].stats[node->id][stat];
			expect(!excess, "%s of node %u is %ld too high", node_stat_names[stat],
			       node->id, excess);
		}
		for_each_memcg(memcg, &root_memcg)
			expect(!memcg->stats[stat], "%s of cgroup %u is %ld too high",
			       node_stat_names[stat], memcg->id, memcg->stats[stat]);
	}
	for_each_memcg(memcg, &root_memcg) {
		expect(!memcg->usage, "cgroup %u is charged %ld pages too many", memcg->id,
		       memcg->usage);
		for_each_node(node)
			for_each_lru(lru)
				expect(!memcg->lruvecs[node->id].size[lru],
				       "LRU list %u of cgroup %u has the wrong size", lru,
				       memcg->id);
	}
	for_each_disk_mapping(mapping)
		check_mapping_is_zero(mapping);
	for_each_memory_mapping(mapping)
		check_mapping_is_zero(mapping);
	tally_frames(1);
}

static void check_lruvec(struct lruvec *lruvec)
{
	for_each_lru(lru) {
		unsigned long pages = 0;

		list_for_each(struct folio, folio, &lruvec->lists[lru], link) {
			expect(folio->lruvec == lruvec && folio->lru == lru && folio->refcount,
			       "frame %#lx is on a list that it does not name", folio_pfn(folio));
			pages += folio_nr_pages(folio);
		}
		expect(pages == (lru != LRU_UNEVICTABLE || unevictable_list_linked ?
					 lruvec->size[lru] :
					 0),
		       "LRU list %u of cgroup %u holds %lu pages, not %lu", lru, lruvec->memcg->id,
		       pages, lruvec->size[lru]);
	}
}

static void tally_shmem(struct address_space *mapping, int sign)
{
	struct radix_cursor cursor = { 0 };
	unsigned long swapped = 0;

	for (void *entry; (entry = radix_next(&mapping->pages, &cursor, MAX_FILE_PAGES));) {
		if (radix_is_value(entry) && slot_info(radix_to_value(entry)))
			slot_info(radix_to_value(entry))->count += sign;
		swapped += radix_is_value(entry);
	}
	expect(swapped == mapping->nr_swapped, "a file has %lu pages in swap, not %lu", swapped,
	       mapping->nr_swapped);
}

static void tally_area(const struct swap_area *area, int sign)
{
	unsigned long used = 0;

	for (const struct swap_slot *info = area->slots; info < area->slots + area->size; info++) {
		struct mem_cgroup *memcg = info->memcg_id ? memcg_find(info->memcg_id) : NULL;

		if (sign < 0)
			expect(!!memcg == (info->count || slot_folio(info)),
			       "swap slot %#lx has been leaked or lost", info - area->slots);
		if (!memcg)
			continue;
		used++;
		for_each_ancestor(group, memcg)
			group->swap_usage += sign;
		memcg_put(memcg);
	}
	expect(used == area->summary.used, "%s uses %lu slots, not %lu", area->summary.name, used,
	       area->summary.used);
}

static void tally_entries(int sign)
{
	for (const struct swap_area *area = swap_areas; area < swap_areas + MAX_SWAP_AREAS; area++)
		tally_area(area, sign);
	for_each_mm(mm)
		tally_mm(mm, sign);
	for_each_memory_mapping(mapping)
		if (mapping->kind == MAPPING_SHMEM)
			tally_shmem(mapping, sign);
}

/* With the entries' share taken off, only a cache's reference is left. */
static void check_unmapped_counts(const struct folio *folio, unsigned long pfn)
{
	const struct address_space *mapping = folio->refcount ? folio_mapping(folio) : NULL;
	int cached = !!mapping + folio_test(folio, PG_swapcache);

	expect(!folio->mapcount, "the map count of frame %#lx is %d too high", pfn,
	       folio->mapcount);
	/* A filesystem keeps some of its metadata at hand. */
	expect(folio->refcount == cached ||
		       (mapping && mapping->is_whole_disk && folio->refcount > cached),
	       "the reference count of frame %#lx is %d too high", pfn, folio->refcount - cached);
}

static void check_counts(void)
{
	tally_entries(-1);
	for_each_ram_pfn(pfn)
		check_unmapped_counts(pfn_frame(pfn), pfn);
	for (const struct swap_area *area = swap_areas; area < swap_areas + MAX_SWAP_AREAS; area++)
		for (unsigned long offset = 0; offset < area->size; offset++)
			expect(!area->slots[offset].count,
			       "the count of swap slot %#lx is %d too high", offset,
			       (int)area->slots[offset].count);
	for_each_memcg(memcg, &root_memcg)
		expect(!memcg->swap_usage, "cgroup %u is charged %ld swap slots too many",
		       memcg->id, memcg->swap_usage);
	tally_entries(1);
}

static void check_zone(const struct node *node)
{
	const struct zone *zone = &node->zone;
	unsigned long pages = 0;

	for (unsigned int order = 0; order <= MAX_ORDER; order++) {
		unsigned long blocks = 0;

		for (int movable = 0; movable < 2; movable++) {
			list_for_each(struct folio, block, &zone->free_lists[movable][order],
				      link) {
				expect(block->flags == BIT(PG_buddy) &&
					       block->buddy.order == order &&
					       block->node == node->id && !block->refcount &&
					       is_aligned(folio_pfn(block), BIT(order)),
				       "the free block at %#lx is malformed", folio_pfn(block));
				blocks++;
			}
		}
		expect(blocks == zone->nr_free[order],
		       "node %u has %lu free blocks of order %u, not %lu", node->id, blocks, order,
		       zone->nr_free[order]);
		pages += blocks << order;
	}
	expect(pages == zone->free_pages, "node %u has %lu free pages, not %lu", node->id, pages,
	       zone->free_pages);
}

static void check_promises(void)
{
	unsigned long committed = 0, reserved = 0;

	for_each_mm(mm) {
		for_each_vma(vma, mm) {
			committed += vma->flags & VM_ACCOUNT ? vma_pages(vma) : 0;
			reserved += vma->reserved_huge_pages;
		}
	}
	for_each_memory_mapping(mapping) {
		struct radix_cursor cursor = { 0 };

		if (mapping->kind == MAPPING_SHMEM)
			committed += mapping->committed ? mapping->committed :
							  mapping->nr_pages + mapping->nr_swapped;
		for (void *entry; mapping->kind == MAPPING_HUGETLB &&
				  (entry = radix_next(&mapping->pages, &cursor, MAX_FILE_PAGES));)
			reserved += radix_is_value(entry);
	}
	expect(committed == (unsigned long)committed_pages, "Committed_AS is %ld pages, not %lu",
	       committed_pages, committed);
	expect(reserved == hugetlb_counts(-1).reserved, "HugePages_Rsvd is %lu, not %lu",
	       hugetlb_counts(-1).reserved, reserved);
}

/* A process that is alone with its address space pays for it. */
static void check_payers(void)
{
	for_each_task(task) {
		const struct mem_cgroup *own =
			task->process->memcg ? task->process->memcg : &root_memcg;

		expect(!task->mm || task->mm->users > 1 || task->mm->memcg == own,
		       "the faults of process %d are charged to another cgroup", task->pid);
	}
}

static void check_at_rest(void)
{
	for_each_mm(mm)
		check_mm(mm);
	check_payers();
	for_each_ram_pfn(pfn)
		if (pfn_frame(pfn)->refcount)
			check_folio(pfn_frame(pfn), pfn);
	for_each_node(node) {
		check_zone(node);
		for_each_memcg(memcg, &root_memcg)
			check_lruvec(&memcg->lruvecs[node->id]);
	}
	check_promises();
	/* These follow pointers that the others vouch for. */
	if (!*first_violation)
		check_counts();
	if (!*first_violation)
		check_statistics();
}

bool mm_check(char *report, size_t size)
{
	if (!freeze_other_threads()) {
		snprintf(report, size,
			 "some thread has been busy in the kernel for too long to stop it");
		return false;
	}
	first_violation = report;
	room = size;
	*report = '\0';
	wait_for_io();
	lru_drain_all();
	if (!*report)
		check_at_rest();
	thaw_other_threads();
	return !*report;
}
