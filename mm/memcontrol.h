/*
 * Memory cgroups. Every user page is charged to one group, and so to all its ancestors, from its
 * allocation until it is freed. A swap slot remembers the group, for the way back.
 *
 * The root group has no limit and counts nothing: its figures are the machine's.
 */
#pragma once

#include "mm/gfp.h"
#include "mm/lru.h"
#include "mm/vmstat.h"

struct mm_struct;
struct process;

#define MEMCG_NO_LIMIT (INT64_MAX >> PAGE_SHIFT)
#define MAX_MEMCGS 65535

enum memcg_event { MEMCG_LOW, MEMCG_HIGH, MEMCG_MAX, MEMCG_OOM, MEMCG_OOM_KILL, NR_MEMCG_EVENTS };

struct mem_cgroup {
	struct mem_cgroup *parent;
	u16 id;
	int refcount; /* one while online, and one for each child, process, page and swap slot */
	bool online;

	/* Under memcg_lock. */
	struct list_head children, sibling;

	/* Settings, in pages. Only max and high need a call to change them. */
	unsigned long min, low, high, max, swap_max;
	int swappiness; /* -1 follows vm.swappiness */

	/* Atomic. Each covers the whole subtree. */
	unsigned long usage, peak, swap_usage;
	long stats[NR_NODE_STATS];
	long vm_events[NR_VM_EVENTS];
	long events[NR_MEMCG_EVENTS];

	/* For effective protection: what the children claim, and what this group came to. */
	unsigned long children_claimed_min, children_claimed_low;
	unsigned long effective_min, effective_low;

	void *private; /* the cgroup filesystem's */
	struct lruvec lruvecs[MAX_NODES];
};

extern struct mem_cgroup root_memcg;

static inline bool memcg_is_root(const struct mem_cgroup *memcg)
{
	return memcg == &root_memcg;
}

/* From @start up to the last group below the root. */
#define for_each_ancestor(name, start) \
	for (struct mem_cgroup *name = (start); !memcg_is_root(name); name = name->parent)

/* The new group is online, or an ERR_PTR. */
struct mem_cgroup *memcg_create(struct mem_cgroup *parent);

/* Take a group without processes or online children offline. It lasts as long as its pages. */
void memcg_remove(struct mem_cgroup *memcg);

/* Both ignore NULL, which as a process's group means the root, and neither sleeps. */
struct mem_cgroup *memcg_get(struct mem_cgroup *memcg);
void memcg_put(struct mem_cgroup *memcg);
void memcg_put_many(struct mem_cgroup *memcg, int count);

/* Move @process; the pages that it has stay where they are charged. Takes tasklist_lock. */
void memcg_attach(struct process *process, struct mem_cgroup *memcg);

/* Have @process's group pay for @mm. It may have been moved while fork or exec was making @mm. */
void memcg_adopt_mm(struct process *process, struct mm_struct *mm);

/* @process's group, with a reference. Never NULL. */
struct mem_cgroup *memcg_of_process(struct process *process);

/* The group numbered @id, with a reference, or NULL. */
struct mem_cgroup *memcg_find(unsigned int id);

bool memcg_is_within(const struct mem_cgroup *memcg, const struct mem_cgroup *top);

/*
 * Walk the subtree at @top, parents first, offline groups too. The walk holds a reference to the
 * group that it is at, so leaving early takes a memcg_put().
 */
struct mem_cgroup *memcg_next(struct mem_cgroup *top, struct mem_cgroup *previous);

#define for_each_memcg(name, top) \
	for (struct mem_cgroup *name = memcg_next(top, NULL); name; name = memcg_next(top, name))

/* These reclaim down to the new limit. The first kills if that is not enough. */
void memcg_set_max(struct mem_cgroup *memcg, unsigned long pages);
void memcg_set_high(struct mem_cgroup *memcg, unsigned long pages);

/* memory.reclaim. A @swappiness of -1 is the groups' own. Returns 0, -EAGAIN or -EINTR. */
int memcg_reclaim(struct mem_cgroup *memcg, unsigned long pages, int swappiness);

/* The pages on one kind of list in the whole subtree. lru_drain_all() makes it exact. */
unsigned long memcg_lru_size(struct mem_cgroup *memcg, enum lru_list lru);
unsigned long memcg_node_lru_size(struct mem_cgroup *memcg, unsigned int node, enum lru_list lru);

/* The groups that exist, offline ones and the root included. */
extern unsigned int nr_memcgs;

int memcg_swappiness(const struct mem_cgroup *memcg);

/* Work out effective_min and effective_low for reclaim aimed at @top. Parents come first. */
void memcg_update_protection(struct mem_cgroup *top, struct mem_cgroup *memcg);

int memcg_charge_group(struct folio *folio, struct mem_cgroup *memcg, gfp_t gfp);

/* Charge a new folio, to the current process's group if @memcg is NULL. 0 or -ENOMEM. */
static inline int memcg_charge(struct folio *folio, struct mem_cgroup *memcg, gfp_t gfp)
{
	if (!memcg_is_root(memcg))
		return memcg_charge_group(folio, memcg, gfp);
	folio->lruvec = &root_memcg.lruvecs[folio->node];
	return 0;
}

void memcg_uncharge(struct mem_cgroup *memcg, unsigned long pages);

/* One swap slot. The first fails at memory.swap.max. */
bool memcg_charge_swap(struct mem_cgroup *memcg);
void memcg_uncharge_swap(unsigned int id);

/* Is half of swap in use, or half of what @memcg may use? */
bool swap_is_filling_up(const struct mem_cgroup *memcg);

/* How many more slots @memcg could get. */
unsigned long memcg_swap_room(const struct mem_cgroup *memcg);

void memcg_count(struct mem_cgroup *memcg, enum memcg_event event);

static inline struct mem_cgroup *folio_memcg(const struct folio *folio)
{
	return folio->lruvec->memcg;
}

static inline void memcg_count_events(struct mem_cgroup *memcg, enum vm_event event, long count)
{
	for_each_ancestor(group, memcg)
		atomic_add(&group->vm_events[event], count);
}

/* Count for the machine and for a charged folio's group. */
static inline void folio_count_events(const struct folio *folio, enum vm_event event, long count)
{
	count_events(event, count);
	memcg_count_events(folio_memcg(folio), event, count);
}

static inline void folio_stat_add(const struct folio *folio, enum node_stat stat, long pages)
{
	node_stat_add(folio->node, stat, pages);
	for_each_ancestor(group, folio_memcg(folio))
		atomic_add(&group->stats[stat], pages);
}

void memcg_init(void);
