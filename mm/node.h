/* A NUMA node: the memory that some CPUs are nearest to, and the daemon that keeps it free. */
#pragma once

#include "boot/bootinfo.h"
#include "kernel/wait.h"
#include "mm/buddy.h"

typedef u8 nodemask_t;

struct node {
	unsigned int id;
	struct zone zone;

	struct wait_queue kswapd_wait;
	bool kswapd_wanted;
	unsigned int kswapd_failures; /* runs in a row that freed nothing */
};

extern struct node nodes[MAX_NODES];

#define nr_nodes() (boot_info.nr_nodes)
#define for_each_node(name) for (struct node *name = nodes; name < nodes + nr_nodes(); name++)

static inline nodemask_t all_nodes(void)
{
	return BIT(nr_nodes()) - 1;
}

static inline unsigned int local_node_id(void)
{
	return cpu_to_node(cpu_id());
}

static inline bool node_above(const struct node *node, enum watermark mark, unsigned long pages)
{
	return READ_ONCE(node->zone.free_pages) >= node->zone.watermark[mark] + pages;
}
