/* Charging pages and swap slots to cgroups, and holding the groups to their limits. */
#include "kernel/task.h"
#include "mm/inject.h"
#include "mm/memcontrol.h"
#include "mm/oom.h"
#include "mm/swapfile.h"
#include "mm/vmscan.h"

#define FRUITLESS_RECLAIMS 8 /* in a row, before a limit is taken to be out of reach */

static unsigned long excess(const struct mem_cgroup *memcg, unsigned long limit)
{
	unsigned long usage = READ_ONCE(memcg->usage);

	return usage - min(usage, limit);
}

/* Add @pages all the way up. If that breaks a limit, undo it and return whose that is. */
static struct mem_cgroup *try_add(struct mem_cgroup *memcg, unsigned long pages, bool force)
{
	for_each_ancestor(group, memcg) {
		if (atomic_add(&group->usage, pages) <= READ_ONCE(group->max) || force)
			continue;
		for (; memcg != group->parent; memcg = memcg->parent)
			atomic_sub(&memcg->usage, pages);
		return group;
	}
	for_each_ancestor(group, memcg) {
		unsigned long usage = READ_ONCE(group->usage);

		/* Usage may include a charge that is about to be undone. */
		if (usage > group->peak && (usage <= group->max || force))
			group->peak = usage;
	}
	return NULL;
}

/* One attempt. *@fruitless counts those in a row that got nothing. */
static unsigned long reclaim_from(struct mem_cgroup *memcg, unsigned long pages, gfp_t gfp,
				  int swappiness, unsigned int *fruitless)
{
	unsigned long freed = try_to_free_memcg_pages(memcg, pages, gfp, swappiness);

	*fruitless = freed ? 0 : *fruitless + 1;
	if (!freed && !(gfp & GFP_NORETRY))
		wait_for_other_reclaimers();
	return freed;
}

/* memory.high slows a group down by making it reclaim, but never fails or kills. */
static void enforce_high(struct mem_cgroup *memcg, gfp_t gfp)
{
	for_each_ancestor(group, memcg) {
		if (!excess(group, group->high))
			continue;
		memcg_count(group, MEMCG_HIGH);
		try_to_free_memcg_pages(group, min(excess(group, group->high), HUGE_PAGES), gfp,
					-1);
	}
}

static int charge(struct mem_cgroup *memcg, unsigned long pages, gfp_t gfp)
{
	unsigned int fruitless = 0;
	struct mem_cgroup *full;

	if (allocation_should_fail())
		return -ENOMEM;
	/* A task that is dying or reclaiming may overdraw: it is about to give memory back. */
	while ((full = try_add(memcg, pages,
			       current->mm_state.reclaiming || task_is_dying(current)))) {
		if (!(gfp & GFP_RECLAIM) || (gfp & GFP_NORETRY && fruitless))
			return -ENOMEM;
		memcg_count(full, MEMCG_MAX);
		if (fruitless < FRUITLESS_RECLAIMS)
			reclaim_from(full, pages, gfp, -1, &fruitless);
		else if (out_of_memory(full))
			fruitless--;
		else if (!task_is_dying(current))
			return -ENOMEM;
	}
	if (gfp & GFP_RECLAIM && !current->mm_state.reclaiming && !task_is_dying(current))
		enforce_high(memcg, gfp);
	return 0;
}

int memcg_charge_group(struct folio *folio, struct mem_cgroup *memcg, gfp_t gfp)
{
	int error = 0;

	memcg = memcg ? memcg_get(memcg) : memcg_of_process(current->process);
	if (!memcg_is_root(memcg)) {
		error = charge(memcg, folio_nr_pages(folio), gfp);
		/* Each page holds a reference, and the first takes over ours. */
		if (error)
			memcg_put(memcg);
		else
			atomic_add(&memcg->refcount, folio_nr_pages(folio) - 1);
	}
	if (!error)
		folio->lruvec = &memcg->lruvecs[folio->node];
	return error;
}

void memcg_uncharge(struct mem_cgroup *memcg, unsigned long pages)
{
	for_each_ancestor(group, memcg)
		atomic_sub(&group->usage, pages);
	memcg_put_many(memcg, pages);
}

unsigned long memcg_swap_room(const struct mem_cgroup *memcg)
{
	unsigned long room = READ_ONCE(free_swap_pages);

	for (; !memcg_is_root(memcg); memcg = memcg->parent)
		room = min(room,
			   memcg->swap_max - min(memcg->swap_max, READ_ONCE(memcg->swap_usage)));
	return room;
}

bool swap_is_filling_up(const struct mem_cgroup *memcg)
{
	for (; !memcg_is_root(memcg); memcg = memcg->parent)
		if (READ_ONCE(memcg->swap_usage) * 2 >= memcg->swap_max)
			return true;
	return READ_ONCE(free_swap_pages) * 2 < total_swap_pages;
}

bool memcg_charge_swap(struct mem_cgroup *memcg)
{
	assert_locked(&swap_lock);
	if (!memcg_swap_room(memcg))
		return false;
	for_each_ancestor(group, memcg_get(memcg))
		atomic_inc(&group->swap_usage);
	return true;
}

void memcg_uncharge_swap(unsigned int id)
{
	struct mem_cgroup *memcg = memcg_find(id);

	for_each_ancestor(group, memcg)
		atomic_dec(&group->swap_usage);
	memcg_put_many(memcg, 2); /* the slot's, and the one just taken */
}

/* Reclaim until the group is within @limit. Tells whether it is. */
static bool shrink_to(struct mem_cgroup *memcg, unsigned long limit)
{
	for (unsigned int fruitless = 0;
	     excess(memcg, limit) && fruitless < FRUITLESS_RECLAIMS && !signal_pending();)
		reclaim_from(memcg, excess(memcg, limit), GFP_KERNEL, -1, &fruitless);
	return !excess(memcg, limit);
}

void memcg_set_high(struct mem_cgroup *memcg, unsigned long pages)
{
	WRITE_ONCE(memcg->high, pages);
	shrink_to(memcg, pages);
}

void memcg_set_max(struct mem_cgroup *memcg, unsigned long pages)
{
	WRITE_ONCE(memcg->max, pages);
	while (!shrink_to(memcg, READ_ONCE(memcg->max)) && !signal_pending() &&
	       out_of_memory(memcg))
		cond_resched();
	current->mm_state.starved = false;
}

int memcg_reclaim(struct mem_cgroup *memcg, unsigned long pages, int swappiness)
{
	unsigned int fruitless = 0;

	for (unsigned long freed = 0; freed < pages;) {
		if (signal_pending())
			return -EINTR;
		if (fruitless == FRUITLESS_RECLAIMS)
			return -EAGAIN;
		freed += reclaim_from(memcg, pages - freed, GFP_KERNEL, swappiness, &fruitless);
	}
	return 0;
}
