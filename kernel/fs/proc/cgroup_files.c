/*
 * The files of a cgroup, and those among them that say who is in it and what it controls.
 *
 * As on Linux, a group below the root either holds processes or divides its memory among its
 * children, never both.
 */
#include "kernel/fs/path.h"
#include "kernel/fs/proc/cgroup.h"
#include "kernel/lib/string.h"
#include "kernel/task.h"

enum { PROCS_FILE }; /* its place in cgroup_entries */

static bool is_member(const struct process *process, const struct mem_cgroup *memcg, bool or_below)
{
	const struct mem_cgroup *own = process->memcg ?: &root_memcg;

	return !process->is_zombie && (or_below ? memcg_is_within(own, memcg) : own == memcg);
}

bool has_processes(const struct mem_cgroup *memcg, bool or_below)
{
	bool found = false;

	spin_lock(&tasklist_lock);
	for_each_process(process)
		if ((found = is_member(process, memcg, or_below)))
			break;
	spin_unlock(&tasklist_lock);
	return found;
}

static void show_procs(struct pseudo_file *file)
{
	spin_lock(&tasklist_lock);
	for_each_process(process)
		if (is_member(process, file->inode->memcg, false))
			print(file, "%d\n", process->pid);
	spin_unlock(&tasklist_lock);
}

/* The caller must be able to write cgroup.procs in the lowest group that holds both ends. */
static int may_move(struct pseudo_file *file, struct process *process, const struct cgroup *to)
{
	struct mem_cgroup *from = memcg_of_process(process);

	while (!memcg_is_within(from, to->memcg))
		to = to->parent;
	memcg_put(from);

	const struct ownership *procs = &to->files[PROCS_FILE];
	struct inode inode = { .sb = file->inode->inode.sb,
			       .mode = S_IFREG | procs->mode,
			       .uid = procs->uid,
			       .gid = procs->gid };

	return file->opened_by_admin ? 0 : inode_permission(&inode, MAY_WRITE);
}

static int move_process(struct pseudo_file *file, struct process *process, struct cgroup *to)
{
	int error = to ? may_move(file, process, to) : -ENODEV;

	if (error)
		return error;
	if (to->parent && to->children_have_memory)
		return -EBUSY;
	memcg_attach(process, to->memcg);
	return 0;
}

static int store_procs(struct pseudo_file *file, char *text)
{
	long pid;

	if (!parse_in_range(text, 0, INT32_MAX, &pid))
		return -EINVAL;

	scoped_task *task = find_task_or_current(pid);

	if (!task)
		return -ESRCH;
	if (task->process->is_kernel_thread)
		return -EINVAL;
	mutex_lock(&cgroup_lock);
	int error = move_process(file, task->process, cgroup_of(file->inode));

	mutex_unlock(&cgroup_lock);
	return error;
}

static bool controls_children(const struct mem_cgroup *memcg)
{
	mutex_lock(&cgroup_lock);
	const struct cgroup *group = memcg->private;
	bool enabled = group && group->children_have_memory;

	mutex_unlock(&cgroup_lock);
	return enabled;
}

static bool is_below_root(struct pseudo_inode *dir)
{
	return !memcg_is_root(dir->memcg);
}

static bool has_controller(struct pseudo_inode *dir)
{
	return !is_below_root(dir) || controls_children(dir->memcg->parent);
}

static bool has_limits(struct pseudo_inode *dir)
{
	return is_below_root(dir) && has_controller(dir);
}

static void show_controllers(struct pseudo_file *file)
{
	if (has_controller(file->inode))
		print(file, "memory\n");
}

static void show_subtree_control(struct pseudo_file *file)
{
	if (controls_children(file->inode->memcg))
		print(file, "memory\n");
}

static int enable_controller(struct cgroup *group)
{
	if (group->parent && !group->parent->children_have_memory)
		return -ENOENT;
	if (group->parent && has_processes(group->memcg, false))
		return -EBUSY;
	group->children_have_memory = true;
	return 0;
}

static int disable_controller(struct cgroup *group)
{
	for_each_child(child, group)
		if (child->children_have_memory)
			return -EBUSY;
	for_each_child(child, group)
		reset_memory_settings(child->memcg);
	group->children_have_memory = false;
	return 0;
}

/* Of several words, the last counts. */
static int store_subtree_control(struct pseudo_file *file, char *text)
{
	int (*change)(struct cgroup *) = NULL;

	for (char *word; (word = next_word(&text));) {
		if ((*word != '+' && *word != '-') || strcmp(word + 1, "memory"))
			return -EINVAL;
		change = *word == '+' ? enable_controller : disable_controller;
	}
	mutex_lock(&cgroup_lock);
	struct cgroup *group = cgroup_of(file->inode);
	int error = !group ? -ENODEV : change ? change(group) : 0;

	mutex_unlock(&cgroup_lock);
	return error;
}

static void show_events(struct pseudo_file *file)
{
	print(file, "populated %d\nfrozen 0\n", has_processes(file->inode->memcg, true));
}

/* A removed group is dying for as long as pages or swap slots are charged to it. */
static void show_stat(struct pseudo_file *file)
{
	struct mem_cgroup *top = file->inode->memcg;
	unsigned int living = 0, dying = 0;

	for_each_memcg(memcg, top)
		if (memcg != top)
			++*(READ_ONCE(memcg->online) ? &living : &dying);
	print(file, "nr_descendants %u\nnr_dying_descendants %u\n", living, dying);
}

static void show_type(struct pseudo_file *file)
{
	print(file, "domain\n");
}

#define BYTES(field)                                      \
	.present = has_limits, .show = show_memory_bytes, \
	.offset = offsetof(struct mem_cgroup, field)
#define LIMIT(field) 0644, BYTES(field), .store = store_memory_limit

const struct pseudo_entry cgroup_entries[MAX_CGROUP_FILES] = {
	[PROCS_FILE] = { "cgroup.procs", 0644, .show = show_procs, .store = store_procs },
	{ "cgroup.controllers", 0444, .show = show_controllers },
	{ "cgroup.events", 0444, .present = is_below_root, .show = show_events },
	{ "cgroup.stat", 0444, .show = show_stat },
	{ "cgroup.subtree_control", 0644, .show = show_subtree_control,
	  .store = store_subtree_control },
	{ "cgroup.type", 0444, .present = is_below_root, .show = show_type },
	{ "memory.current", 0444, BYTES(usage) },
	{ "memory.events", 0444, .present = has_limits, .show = show_memory_events },
	{ "memory.high", LIMIT(high) },
	{ "memory.low", LIMIT(low) },
	{ "memory.max", LIMIT(max) },
	{ "memory.min", LIMIT(min) },
	{ "memory.peak", 0444, BYTES(peak) },
	{ "memory.reclaim", 0200, .present = has_controller, .store = store_memory_reclaim },
	{ "memory.stat", 0444, .present = has_controller, .show = show_memory_stat },
	{ "memory.swap.current", 0444, BYTES(swap_usage) },
	{ "memory.swap.max", LIMIT(swap_max) },
	{ "memory.swappiness", 0644, .present = has_controller, .show = show_memory_swappiness,
	  .store = store_memory_swappiness },
	{},
};
