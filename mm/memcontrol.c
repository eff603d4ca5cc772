/* The tree of memory cgroups, and what its settings mean for reclaim. */
#include "mm/memcontrol.h"

#include "kernel/lib/radix_tree.h"
#include "kernel/task.h"
#include "mm/mm_struct.h"
#include "mm/node.h"
#include "mm/slab.h"
#include "mm/vmscan.h"

#define ROOT_ID 1

DEFINE_SLAB_CACHE(memcg_cache, struct mem_cgroup);

struct mem_cgroup root_memcg;
unsigned int nr_memcgs = 1;

/* Guards the shape of the tree, and the ids. */
static spinlock_t memcg_lock = SPINLOCK_INIT(RANK_MM_LIST);
static struct radix_tree by_id;
static unsigned int last_id = ROOT_ID;

static void memcg_setup(struct mem_cgroup *memcg, struct mem_cgroup *parent)
{
	memcg->parent = parent;
	memcg->refcount = 1;
	memcg->online = true;
	memcg->high = memcg->max = memcg->swap_max = MEMCG_NO_LIMIT;
	memcg->swappiness = -1;
	list_init(&memcg->children);
	for_each_node(node)
		lruvec_init(&memcg->lruvecs[node->id], memcg, node->id);
}

void memcg_init(void)
{
	memcg_setup(&root_memcg, NULL);
	root_memcg.id = ROOT_ID;
}

/* Ids go round, so that an old shadow seldom names a new group. */
static int assign_id(struct mem_cgroup *memcg)
{
	if (nr_memcgs == MAX_MEMCGS)
		return -ENOSPC;
	do
		last_id = last_id == MAX_MEMCGS ? ROOT_ID + 1 : last_id + 1;
	while (radix_lookup(&by_id, last_id));
	memcg->id = last_id;
	return radix_store(&by_id, last_id, memcg) ? 0 : -ENOMEM;
}

struct mem_cgroup *memcg_create(struct mem_cgroup *parent)
{
	struct mem_cgroup *memcg = slab_alloc(&memcg_cache, GFP_KERNEL | GFP_ZERO);
	int error;

	if (!memcg)
		return ERR_PTR(-ENOMEM);
	memcg_setup(memcg, parent);
	spin_lock(&memcg_lock);
	error = assign_id(memcg);
	if (!error) {
		list_add_tail(&memcg->sibling, &memcg_get(parent)->children);
		nr_memcgs++;
	}
	spin_unlock(&memcg_lock);
	if (error)
		slab_free(&memcg_cache, memcg);
	return error ? ERR_PTR(error) : memcg;
}

void memcg_remove(struct mem_cgroup *memcg)
{
	memcg->min = memcg->low = 0;
	memcg->online = false;
	lru_drain_all();
	memcg_put(memcg);
}

struct mem_cgroup *memcg_get(struct mem_cgroup *memcg)
{
	if (memcg && !memcg_is_root(memcg))
		atomic_inc(&memcg->refcount);
	return memcg;
}

void memcg_put_many(struct mem_cgroup *memcg, int count)
{
	while (!memcg_is_root(memcg) && !atomic_sub(&memcg->refcount, count)) {
		struct mem_cgroup *parent = memcg->parent;

		spin_lock(&memcg_lock);
		list_del(&memcg->sibling);
		radix_erase(&by_id, memcg->id);
		nr_memcgs--;
		spin_unlock(&memcg_lock);
		slab_free(&memcg_cache, memcg);
		memcg = parent;
		count = 1;
	}
}

void memcg_put(struct mem_cgroup *memcg)
{
	if (memcg)
		memcg_put_many(memcg, 1);
}

struct mem_cgroup *memcg_find(unsigned int id)
{
	struct mem_cgroup *memcg;

	if (id == ROOT_ID)
		return &root_memcg;
	spin_lock(&memcg_lock);
	memcg = radix_lookup(&by_id, id);
	if (memcg && !atomic_inc_not_zero(&memcg->refcount))
		memcg = NULL;
	spin_unlock(&memcg_lock);
	return memcg;
}

struct mem_cgroup *memcg_of_process(struct process *process)
{
	struct mem_cgroup *memcg;

	if (!READ_ONCE(process->memcg))
		return &root_memcg;
	spin_lock(&tasklist_lock);
	memcg = memcg_get(process->memcg);
	spin_unlock(&tasklist_lock);
	return memcg ? memcg : &root_memcg;
}

void memcg_adopt_mm(struct process *process, struct mm_struct *mm)
{
	down_write(&mm->mmap_lock);
	memcg_put(mm->memcg);
	mm->memcg = memcg_of_process(process);
	up_write(&mm->mmap_lock);
}

void memcg_attach(struct process *process, struct mem_cgroup *memcg)
{
	struct mm_struct *mm = NULL;
	struct mem_cgroup *old;

	spin_lock(&tasklist_lock);
	old = process->memcg;
	process->memcg = memcg_is_root(memcg) ? NULL : memcg_get(memcg);
	for_each_thread(task, process)
		if (!mm && task->mm && !task->vfork_parent)
			mm_get(mm = task->mm);
	spin_unlock(&tasklist_lock);
	memcg_put(old);
	if (!mm)
		return;
	memcg_adopt_mm(process, mm);
	mm_put(mm);
}

bool memcg_is_within(const struct mem_cgroup *memcg, const struct mem_cgroup *top)
{
	while (memcg && memcg != top)
		memcg = memcg->parent;
	return memcg;
}

static struct mem_cgroup *next_in_tree(const struct mem_cgroup *top, struct mem_cgroup *memcg)
{
	struct mem_cgroup *next = list_first(&memcg->children, struct mem_cgroup, sibling);

	for (; !next && memcg != top; memcg = memcg->parent)
		next = list_next(memcg, &memcg->parent->children, sibling);
	return next;
}

struct mem_cgroup *memcg_next(struct mem_cgroup *top, struct mem_cgroup *previous)
{
	struct mem_cgroup *memcg = previous;

	if (!previous)
		return memcg_get(top);
	spin_lock(&memcg_lock);
	do
		memcg = next_in_tree(top, memcg);
	while (memcg && !atomic_inc_not_zero(&memcg->refcount));
	spin_unlock(&memcg_lock);
	memcg_put(previous);
	return memcg;
}

unsigned long memcg_node_lru_size(struct mem_cgroup *top, unsigned int node, enum lru_list lru)
{
	unsigned long pages = 0;

	for_each_memcg(memcg, top)
		pages += READ_ONCE(memcg->lruvecs[node].size[lru]);
	return pages;
}

unsigned long memcg_lru_size(struct mem_cgroup *top, enum lru_list lru)
{
	unsigned long pages = 0;

	for_each_node(node)
		pages += memcg_node_lru_size(top, node->id, lru);
	return pages;
}

int memcg_swappiness(const struct mem_cgroup *memcg)
{
	return memcg->swappiness < 0 || memcg_is_root(memcg) ? sysctl_swappiness :
							       memcg->swappiness;
}

void memcg_count(struct mem_cgroup *memcg, enum memcg_event event)
{
	for_each_ancestor(group, memcg)
		atomic_inc(&group->events[event]);
}

/* If the children together claim more than the parent has, each gets its share of that. */
static unsigned long share_of(unsigned long claim, unsigned long all_claims, unsigned long parents)
{
	return all_claims > parents ? claim * parents / all_claims : claim;
}

void memcg_update_protection(struct mem_cgroup *top, struct mem_cgroup *memcg)
{
	struct mem_cgroup *parent = memcg->parent;
	unsigned long usage = READ_ONCE(memcg->usage), claimed_min = 0, claimed_low = 0;

	if (memcg == top) {
		memcg->effective_min = memcg->effective_low = 0;
		return;
	}
	if (parent == top) {
		memcg->effective_min = memcg->min;
		memcg->effective_low = memcg->low;
	} else {
		memcg->effective_min =
			share_of(min(usage, memcg->min), parent->children_claimed_min,
				 parent->effective_min);
		memcg->effective_low =
			share_of(min(usage, memcg->low), parent->children_claimed_low,
				 parent->effective_low);
	}
	spin_lock(&memcg_lock);
	list_for_each(struct mem_cgroup, child, &memcg->children, sibling) {
		claimed_min += min(READ_ONCE(child->usage), child->min);
		claimed_low += min(READ_ONCE(child->usage), child->low);
	}
	spin_unlock(&memcg_lock);
	memcg->children_claimed_min = claimed_min;
	memcg->children_claimed_low = claimed_low;
}
