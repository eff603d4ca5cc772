/*
 * The machine's memory: meminfo, vmstat, zoneinfo and their kin. The per-CPU batches are drained
 * first, so the figures are exact. A line that is always 0 is about a thing that Tenure lacks.
 */
#include "kernel/fs/proc/files.h"
#include "mm/hugetlb.h"
#include "mm/lru.h"
#include "mm/overcommit.h"
#include "mm/page_alloc.h"
#include "mm/slab.h"
#include "mm/swapfile.h"
#include "mm/vmalloc.h"
#include "mm/vmstat.h"
#include "mm/writeback.h"

#define ALL_NODES (-1)
#define SWAPS_NAME_COLUMNS 40

/* In pages, for one node or for all. */
struct figures {
	int node;
	unsigned long total, free;
	unsigned long lru[NR_LRU_LISTS], stat[NR_NODE_STATS];
};

static unsigned long node_free_pages(const struct node *node)
{
	unsigned long pages = READ_ONCE(node->zone.free_pages);

	for_each_cpu(cpu)
		pages += cpu_list_pages(node, cpu);
	return pages;
}

static struct figures gather(int which)
{
	struct figures sum = { .node = which };

	lru_drain_all();
	for_each_node(node) {
		if (which != ALL_NODES && which != node->id)
			continue;
		sum.total += node->zone.managed_pages;
		sum.free += node_free_pages(node);
		for_each_lru(lru)
			sum.lru[lru] += node_lru_size(node->id, lru);
		for (enum node_stat stat = 0; stat < NR_NODE_STATS; stat++)
			sum.stat[stat] += node_stat(node->id, stat);
	}
	return sum;
}

static void print_pages(struct pseudo_file *file, int node, const char *label, unsigned long pages)
{
	if (node != ALL_NODES)
		print(file, "Node %d ", node);
	print_kb(file, label, pages * PAGE_SIZE);
}

static void print_lists(struct pseudo_file *file, const struct figures *sum)
{
	const unsigned long *lru = sum->lru;
	int node = sum->node;

	print_pages(file, node, "SwapCached:", sum->stat[NR_SWAPCACHED]);
	print_pages(file, node, "Active:", lru[LRU_ACTIVE_ANON] + lru[LRU_ACTIVE_FILE]);
	print_pages(file, node, "Inactive:", lru[LRU_INACTIVE_ANON] + lru[LRU_INACTIVE_FILE]);
	print_pages(file, node, "Active(anon):", lru[LRU_ACTIVE_ANON]);
	print_pages(file, node, "Inactive(anon):", lru[LRU_INACTIVE_ANON]);
	print_pages(file, node, "Active(file):", lru[LRU_ACTIVE_FILE]);
	print_pages(file, node, "Inactive(file):", lru[LRU_INACTIVE_FILE]);
	print_pages(file, node, "Unevictable:", lru[LRU_UNEVICTABLE]);
	print_pages(file, node, "Mlocked:", sum->stat[NR_MLOCK]);
}

static void print_slab(struct pseudo_file *file, const struct figures *sum)
{
	print_pages(file, sum->node, "KReclaimable:", 0);
	print_pages(file, sum->node, "Slab:", sum->stat[NR_SLAB_UNRECLAIMABLE]);
	print_pages(file, sum->node, "SReclaimable:", 0);
	print_pages(file, sum->node, "SUnreclaim:", sum->stat[NR_SLAB_UNRECLAIMABLE]);
}

static void print_transparent(struct pseudo_file *file, const struct figures *sum)
{
	print_pages(file, sum->node, "AnonHugePages:", sum->stat[NR_ANON_TRANSPARENT_HUGEPAGES]);
	print_pages(file, sum->node, "ShmemHugePages:", 0);
	print_pages(file, sum->node, "ShmemPmdMapped:", 0);
	print_pages(file, sum->node, "FileHugePages:", 0);
	print_pages(file, sum->node, "FilePmdMapped:", 0);
}

void show_meminfo(struct pseudo_file *file)
{
	struct figures sum = gather(ALL_NODES);
	struct hugetlb_counts huge = hugetlb_counts(ALL_NODES);
	const unsigned long *stat = sum.stat;
	unsigned long buffers = min(stat[NR_BUFFERS], stat[NR_FILE_PAGES]);

	print_kb(file, "MemTotal:", sum.total * PAGE_SIZE);
	print_kb(file, "MemFree:", sum.free * PAGE_SIZE);
	print_kb(file, "MemAvailable:", available_pages() * PAGE_SIZE);
	print_kb(file, "Buffers:", buffers * PAGE_SIZE);
	print_kb(file, "Cached:", (stat[NR_FILE_PAGES] - buffers) * PAGE_SIZE);
	print_lists(file, &sum);
	print_kb(file, "SwapTotal:", READ_ONCE(total_swap_pages) * PAGE_SIZE);
	print_kb(file, "SwapFree:", READ_ONCE(free_swap_pages) * PAGE_SIZE);
	print_kb(file, "Dirty:", stat[NR_DIRTY] * PAGE_SIZE);
	print_kb(file, "Writeback:", stat[NR_WRITEBACK] * PAGE_SIZE);
	print_kb(file, "AnonPages:", stat[NR_ANON_PAGES] * PAGE_SIZE);
	print_kb(file, "Mapped:", stat[NR_MAPPED] * PAGE_SIZE);
	print_kb(file, "Shmem:", stat[NR_SHMEM] * PAGE_SIZE);
	print_slab(file, &sum);
	print_kb(file, "KernelStack:", stat[NR_KERNEL_STACK] * PAGE_SIZE);
	print_kb(file, "PageTables:", stat[NR_PAGE_TABLE_PAGES] * PAGE_SIZE);
	print_kb(file, "CommitLimit:", commit_limit() * PAGE_SIZE);
	print_kb(file, "Committed_AS:", max(READ_ONCE(committed_pages), 0L) * PAGE_SIZE);
	print_kb(file, "VmallocTotal:", VMALLOC_END - VMALLOC_START);
	print_kb(file, "VmallocUsed:", vmalloc_used_pages() * PAGE_SIZE);
	print_transparent(file, &sum);
	print(file, "HugePages_Total:   %5lu\nHugePages_Free:    %5lu\n", huge.total, huge.free);
	print(file, "HugePages_Rsvd:    %5lu\n", huge.reserved);
	print(file, "HugePages_Surp:    %5lu\n", huge.surplus);
	print_kb(file, "Hugepagesize:", HUGE_SIZE);
	print_kb(file, "Hugetlb:", huge.total * HUGE_SIZE);
}

void show_node_meminfo(struct pseudo_file *file)
{
	int node = file->inode->member;
	struct figures sum = gather(node);
	struct hugetlb_counts huge = hugetlb_counts(node);
	const unsigned long *stat = sum.stat;

	print_pages(file, node, "MemTotal:", sum.total);
	print_pages(file, node, "MemFree:", sum.free);
	print_pages(file, node, "MemUsed:", sum.total - sum.free);
	print_lists(file, &sum);
	print_pages(file, node, "Dirty:", stat[NR_DIRTY]);
	print_pages(file, node, "Writeback:", stat[NR_WRITEBACK]);
	print_pages(file, node, "FilePages:", stat[NR_FILE_PAGES] + stat[NR_SWAPCACHED]);
	print_pages(file, node, "Mapped:", stat[NR_MAPPED]);
	print_pages(file, node, "AnonPages:", stat[NR_ANON_PAGES]);
	print_pages(file, node, "Shmem:", stat[NR_SHMEM]);
	print_pages(file, node, "KernelStack:", stat[NR_KERNEL_STACK]);
	print_pages(file, node, "PageTables:", stat[NR_PAGE_TABLE_PAGES]);
	print_slab(file, &sum);
	print_transparent(file, &sum);
	print(file, "Node %d HugePages_Total: %5lu\n", node, huge.total);
	print(file, "Node %d HugePages_Free:  %5lu\n", node, huge.free);
	print(file, "Node %d HugePages_Surp:  %5lu\n", node, huge.surplus);
}

const char *const lru_names[NR_LRU_LISTS] = { "inactive_anon", "active_anon", "inactive_file",
					      "active_file", "unevictable" };

static void print_lower_case(struct pseudo_file *file, const char *name, int width)
{
	char lower[32] = "";

	for (size_t i = 0; name[i] && i < sizeof(lower) - 1; i++)
		lower[i] = name[i] >= 'A' && name[i] <= 'Z' ? name[i] - 'A' + 'a' : name[i];
	print(file, "%-*s", width, lower);
}

void print_counter(struct pseudo_file *file, const char *name, unsigned long value)
{
	print_lower_case(file, name, 0);
	print(file, " %lu\n", value);
}

/* In the unit that Linux uses for it. */
static unsigned long shown_stat(const struct figures *sum, enum node_stat stat)
{
	switch (stat) {
	case NR_FILE_PAGES:
		return sum->stat[stat] + sum->stat[NR_SWAPCACHED];
	case NR_ANON_TRANSPARENT_HUGEPAGES:
		return sum->stat[stat] / HUGE_PAGES;
	case NR_KERNEL_STACK:
		return sum->stat[stat] * (PAGE_SIZE / KiB);
	default:
		return sum->stat[stat];
	}
}

/* zoneinfo has the same lines as vmstat, but indented and aligned. */
static void print_node_stats(struct pseudo_file *file, const struct figures *sum, bool indented)
{
	int indent = indented ? 6 : 0;

	for_each_lru(lru)
		print(file, "%*snr_%s %lu\n", indent, "", lru_names[lru], sum->lru[lru]);
	print(file, "%*snr_slab_reclaimable 0\n", indent, "");
	for (enum node_stat stat = 0; stat < NR_NODE_STATS; stat++) {
		if (stat == NR_BUFFERS)
			continue;
		print(file, "%*s", indent, "");
		print_lower_case(file, node_stat_names[stat], 2 * indent);
		print(file, " %lu\n", shown_stat(sum, stat));
	}
}

static void print_zone_stats(struct pseudo_file *file, const struct figures *sum, int indent)
{
	print(file, "%*snr_free_pages %lu\n", indent, "", sum->free);
	for_each_lru(lru)
		print(file, "%*snr_zone_%s %lu\n", indent, "", lru_names[lru], sum->lru[lru]);
}

static void print_vmstat(struct pseudo_file *file, int node)
{
	struct figures sum = gather(node);

	print_zone_stats(file, &sum, 0);
	print_node_stats(file, &sum, false);
}

void show_node_vmstat(struct pseudo_file *file)
{
	print_vmstat(file, file->inode->member);
}

void show_vmstat(struct pseudo_file *file)
{
	print_vmstat(file, ALL_NODES);
	print(file, "nr_dirty_threshold %lu\n", dirty_threshold());
	print(file, "nr_dirty_background_threshold %lu\n", dirty_background_threshold());
	for (enum vm_event event = 0; event < NR_VM_EVENTS; event++)
		print_counter(file, vm_event_names[event], vm_event_count(event));
}

void show_zoneinfo(struct pseudo_file *file)
{
	for_each_node(node) {
		const struct zone *zone = &node->zone;
		struct figures sum = gather(node->id);

		print(file, "Node %u, zone   Normal\n  per-node stats\n", node->id);
		print_node_stats(file, &sum, true);
		print(file, "  pages free     %lu\n", READ_ONCE(zone->free_pages));
		print(file, "        boost    0\n");
		print(file, "        min      %lu\n", zone->watermark[WMARK_MIN]);
		print(file, "        low      %lu\n", zone->watermark[WMARK_LOW]);
		print(file, "        high     %lu\n", zone->watermark[WMARK_HIGH]);
		print(file, "        spanned  %lu\n", zone->end_pfn - zone->start_pfn);
		print(file, "        present  %lu\n", zone->present_pages);
		print(file, "        managed  %lu\n", zone->managed_pages);
		print(file, "        protection: (0)\n");
		print_zone_stats(file, &sum, 6);
		print(file, "  pagesets\n");
		for_each_cpu(cpu)
			print(file, "    cpu: %u\n              count: %lu\n", cpu,
			      cpu_list_pages(node, cpu));
		print(file, "  start_pfn:           %lu\n", zone->start_pfn);
	}
}

void show_buddyinfo(struct pseudo_file *file)
{
	for_each_node(node) {
		print(file, "Node %u, zone   Normal ", node->id);
		spin_lock(&node->zone.lock);
		for (unsigned int order = 0; order <= MAX_ORDER; order++)
			print(file, "%6lu ", node->zone.nr_free[order]);
		spin_unlock(&node->zone.lock);
		print(file, "\n");
	}
}

void show_slabinfo(struct pseudo_file *file)
{
	print(file, "slabinfo - version: 2.1\n"
		    "# name            <active_objs> <num_objs> <objsize> <objperslab> "
		    "<pagesperslab> : tunables <limit> <batchcount> <sharedfactor> : "
		    "slabdata <active_slabs> <num_slabs> <sharedavail>\n");
	for (struct slab_cache *cache = READ_ONCE(slab_caches); cache; cache = cache->next) {
		unsigned long per_page = PAGE_SIZE / cache->size;

		spin_lock(&cache->lock);
		print(file,
		      "%-17s %6lu %6lu %6u %4lu    1 : tunables    0    0    0 : ", cache->name,
		      cache->nr_objects, cache->nr_pages * per_page, cache->size, per_page);
		print(file, "slabdata %6lu %6lu      0\n", cache->nr_pages, cache->nr_pages);
		spin_unlock(&cache->lock);
	}
}

/* A column is two tabs wide. */
static void print_swaps_column(struct pseudo_file *file, unsigned long pages)
{
	unsigned long kb = pages * (PAGE_SIZE / KiB);

	print(file, "%lu\t%s", kb, kb < 10000000 ? "\t" : "");
}

void show_swaps(struct pseudo_file *file)
{
	struct swap_summary area;

	print(file, "Filename\t\t\t\tType\t\tSize\t\tUsed\t\tPriority\n");
	for (unsigned int number = 0; number < MAX_SWAP_AREAS; number++) {
		int start = file->length;

		if (!swap_summarize(number, &area))
			continue;
		print_escaped(file, area.name, " \t\n\\");
		print(file, "%*spartition\t",
		      max(start + SWAPS_NAME_COLUMNS - (int)file->length, 1), "");
		print_swaps_column(file, area.pages);
		print_swaps_column(file, area.used);
		print(file, "%d\n", area.priority);
	}
}
