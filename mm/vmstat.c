#include "mm/vmstat.h"

#include "mm/memcontrol.h"
#include "mm/page_alloc.h"

#define AS_STRING(name) #name,
const char *const node_stat_names[NR_NODE_STATS] = { NODE_STATS(AS_STRING) };
const char *const vm_event_names[NR_VM_EVENTS] = { VM_EVENTS(AS_STRING) };

struct cpu_counters cpu_counters[MAX_CPUS];

unsigned long node_stat(unsigned int node, enum node_stat stat)
{
	long sum = 0;

	for_each_cpu(cpu)
		sum += READ_ONCE(cpu_counters[cpu].stats[node][stat]);
	/* A page may have been added on a CPU already read, and taken off on a later one. */
	return max(sum, 0L);
}

unsigned long global_stat(enum node_stat stat)
{
	unsigned long sum = 0;

	for_each_node(node)
		sum += node_stat(node->id, stat);
	return sum;
}

unsigned long vm_event_count(enum vm_event event)
{
	unsigned long sum = 0;

	for_each_cpu(cpu)
		sum += READ_ONCE(cpu_counters[cpu].events[event]);
	return sum;
}

unsigned long node_lru_size(unsigned int node, enum lru_list lru)
{
	return memcg_node_lru_size(&root_memcg, node, lru);
}

unsigned long global_lru_size(enum lru_list lru)
{
	return memcg_lru_size(&root_memcg, lru);
}

unsigned long available_pages(void)
{
	long cache = global_lru_size(LRU_INACTIVE_FILE) + global_lru_size(LRU_ACTIVE_FILE);
	long reserved = 0, low = 0;

	for_each_node(node) {
		reserved += node->zone.watermark[WMARK_HIGH];
		low += node->zone.watermark[WMARK_LOW];
	}
	/* Some of the cache has to stay, or the machine would thrash. */
	return max((long)total_free_pages() - reserved + cache - min(cache / 2, low), 0L);
}
