/* /proc/PID and /proc/PID/task/TID: the directory, its links, and a task's small settings. */
#include "kernel/fs/fdtable.h"
#include "kernel/fs/proc/files.h"
#include "kernel/lib/string.h"
#include "kernel/task.h"
#include "mm/oom.h"

/* The older scale of oom_adj. */
#define OOM_DISABLE (-17)
#define OOM_ADJUST_MAX 15

bool bind_task(struct pseudo_inode *inode)
{
	inode->task = find_task(inode->member);
	return inode->task;
}

/* The files of a process that has changed its identity are root's, but not its directory. */
bool refresh_task_inode(struct pseudo_inode *inode)
{
	struct task *task = inode->task;

	spin_lock(&tasklist_lock);
	bool listed = find_task_locked(task->pid) == task;
	bool is_own = inode->entry->mode == (S_IFDIR | 0555) || task->process->dumpable;

	inode->inode.uid = is_own ? task->cred.uid.effective : 0;
	inode->inode.gid = is_own ? task->cred.gid.effective : 0;
	/* Such a process must still be able to find its own descriptors. */
	if (inode->entry->mode == (S_IFDIR | 0500))
		inode->inode.mode = S_IFDIR | (is_own ? 0500 : 0555);
	spin_unlock(&tasklist_lock);
	return listed;
}

bool task_is_listed(struct pseudo_file *file)
{
	if (!refresh_task_inode(file->inode))
		file->error = -ESRCH;
	return !file->error;
}

static struct dentry *follow_with(struct task *task, struct dentry *(*get)(struct task *))
{
	return may_inspect(task) ? get(task) ?: ERR_PTR(-ENOENT) : ERR_PTR(-EACCES);
}

static struct dentry *task_get_program(struct task *task)
{
	scoped_mm *mm = get_task_mm(task);

	return mm && mm->exe_file ? dentry_get(mm->exe_file->dentry) : NULL;
}

static struct dentry *follow_exe(struct pseudo_inode *inode)
{
	return follow_with(inode->task, task_get_program);
}

static struct dentry *follow_cwd(struct pseudo_inode *inode)
{
	return follow_with(inode->task, task_get_cwd);
}

static struct dentry *follow_root(struct pseudo_inode *inode)
{
	return follow_with(inode->task, task_get_root);
}

static struct dentry *follow_fd(struct pseudo_inode *inode)
{
	scoped_file *file = task_get_file(inode->task, inode->member);

	if (!may_inspect(inode->task))
		return ERR_PTR(-EACCES);
	return file ? dentry_get(file->dentry) : ERR_PTR(-ENOENT);
}

static int next_fd(struct pseudo_inode *dir, int from)
{
	return may_inspect(dir->task) ? task_next_fd(dir->task, from) : -1;
}

static bool bind_fd(struct pseudo_inode *inode)
{
	return next_fd(inode, inode->member) == inode->member;
}

static const struct pseudo_entry fd_entries[] = {
	{ "", S_IFLNK | 0700, .next = next_fd, .bind = bind_fd, .follow = follow_fd },
	{},
};

static int next_thread(struct pseudo_inode *dir, int from)
{
	struct process *process = dir->task->process;
	int next = process->pid >= from ? process->pid : -1; /* listed even if it has exited */

	spin_lock(&tasklist_lock);
	for_each_thread(task, process)
		if (task->pid >= from && (next < 0 || task->pid < next))
			next = task->pid;
	spin_unlock(&tasklist_lock);
	return next;
}

static bool bind_thread(struct pseudo_inode *inode)
{
	scoped_task *relative = inode->task;

	inode->is_thread = true;
	return bind_task(inode) && inode->task->process == relative->process;
}

static const struct pseudo_entry thread_entries[] = {
	{ "", DIRECTORY(process_entries), .next = next_thread, .bind = bind_thread },
	{},
};

static bool is_process(struct pseudo_inode *dir)
{
	return !dir->is_thread;
}

static void show_comm(struct pseudo_file *file)
{
	print(file, "%.*s\n", TASK_COMM_LEN - 1, file->inode->task->comm);
}

static int store_comm(struct pseudo_file *file, char *text)
{
	struct task *task = file->inode->task;

	if (task->process != current->process)
		return -EINVAL;
	strlcpy(task->comm, text, TASK_COMM_LEN);
	return 0;
}

static void show_oom_score(struct pseudo_file *file)
{
	print(file, "%lu\n", oom_score(file->inode->task));
}

static void show_oom_score_adj(struct pseudo_file *file)
{
	print(file, "%d\n", READ_ONCE(file->inode->task->process->oom_score_adj));
}

/* What root sets is also the floor for the process's own changes. */
static int set_oom_score_adj(struct process *process, int adjustment)
{
	if (capable(CAP_SYS_RESOURCE))
		WRITE_ONCE(process->oom_score_adj_min, adjustment);
	else if (adjustment < READ_ONCE(process->oom_score_adj_min))
		return -EACCES;
	WRITE_ONCE(process->oom_score_adj, adjustment);
	return 0;
}

static int store_oom_score_adj(struct pseudo_file *file, char *text)
{
	long adjustment;

	if (!parse_in_range(text, OOM_SCORE_ADJ_MIN, OOM_SCORE_ADJ_MAX, &adjustment))
		return -EINVAL;
	return set_oom_score_adj(file->inode->task->process, adjustment);
}

static void show_oom_adj(struct pseudo_file *file)
{
	int adjustment = READ_ONCE(file->inode->task->process->oom_score_adj);

	print(file, "%d\n", min(adjustment * -OOM_DISABLE / OOM_SCORE_ADJ_MAX, OOM_ADJUST_MAX));
}

static int store_oom_adj(struct pseudo_file *file, char *text)
{
	long steps;

	if (!parse_in_range(text, OOM_DISABLE, OOM_ADJUST_MAX, &steps))
		return -EINVAL;
	if (steps == OOM_ADJUST_MAX)
		steps = -OOM_DISABLE;
	return set_oom_score_adj(file->inode->task->process,
				 steps * OOM_SCORE_ADJ_MAX / -OOM_DISABLE);
}

static void show_fail_nth(struct pseudo_file *file)
{
	print(file, "%lu\n", READ_ONCE(file->inode->task->mm_state.fail_nth));
}

static int store_fail_nth(struct pseudo_file *file, char *text)
{
	long *countdown = (long *)&file->inode->task->mm_state.fail_nth;

	return parse_in_range(text, 0, UINT32_MAX, countdown) ? 0 : -EINVAL;
}

const struct pseudo_entry process_entries[] = {
	{ "auxv", 0400, .open = open_memory, .read = read_auxv },
	{ "cgroup", 0444, .show = show_task_cgroup },
	{ "clear_refs", 0200, .open = open_memory, .store = store_clear_refs },
	{ "cmdline", 0444, .read = read_cmdline },
	{ "comm", 0644, .show = show_comm, .store = store_comm },
	{ "cwd", S_IFLNK | 0777, .follow = follow_cwd },
	{ "environ", 0400, .open = open_memory, .read = read_environ },
	{ "exe", S_IFLNK | 0777, .follow = follow_exe },
	{ "fail-nth", 0644, .present = is_debug_build, .show = show_fail_nth,
	  .store = store_fail_nth },
	{ "fd", S_IFDIR | 0500, .children = fd_entries },
	{ "limits", 0444, .show = show_limits },
	{ "maps", 0444, .open = open_memory, .show = show_maps },
	{ "mem", 0600, .open = open_memory, .read = read_mem, .write = write_mem },
	{ "mountinfo", 0444, .show = show_mountinfo },
	{ "mounts", 0444, .show = show_mounts },
	{ "numa_maps", 0444, .open = open_memory, .show = show_numa_maps },
	{ "oom_adj", 0644, .show = show_oom_adj, .store = store_oom_adj },
	{ "oom_score", 0444, .show = show_oom_score },
	{ "oom_score_adj", 0644, .show = show_oom_score_adj, .store = store_oom_score_adj },
	{ "pagemap", 0400, .open = open_memory, .read = read_pagemap },
	{ "root", S_IFLNK | 0777, .follow = follow_root },
	{ "smaps", 0444, .open = open_memory, .show = show_smaps },
	{ "smaps_rollup", 0444, .open = open_memory, .show = show_smaps_rollup },
	{ "stat", 0444, .show = show_task_stat },
	{ "statm", 0444, .show = show_statm },
	{ "status", 0444, .show = show_status },
	{ "task", DIRECTORY(thread_entries), .present = is_process },
	{},
};
