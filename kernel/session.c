/*
 * Process groups and sessions. They are only numbers in each process: there is no object for
 * them, and finding the members means going through the process list.
 */
#include "kernel/session.h"

#include "kernel/signal_queue.h"
#include "kernel/syscall.h"

bool session_has_group(int sid, int pgid)
{
	assert_locked(&tasklist_lock);

	for_each_process(process)
		if (process->pgid == pgid && process->sid == sid)
			return true;
	return false;
}

static bool could_be_shell_of(const struct process *parent, const struct process *child)
{
	return parent && parent->pgid != child->pgid && parent->sid == child->sid;
}

bool group_is_orphaned(int pgid)
{
	assert_locked(&tasklist_lock);

	for_each_process(process)
		if (process->pgid == pgid && !process->is_zombie &&
		    could_be_shell_of(process->parent, process))
			return false;
	return true;
}

void signal_group(int pgid, int signal)
{
	assert_locked(&tasklist_lock);

	for_each_process(process)
		if (process->pgid == pgid)
			send_kernel_signal(process, signal);
}

static bool group_has_stopped_member(int pgid)
{
	for_each_process(process)
		if (process->pgid == pgid && READ_ONCE(process->stop_signal))
			return true;
	return false;
}

void hang_up_if_orphaned(struct process *child, struct process *parent)
{
	if (could_be_shell_of(parent, child) && group_has_stopped_member(child->pgid) &&
	    group_is_orphaned(child->pgid)) {
		signal_group(child->pgid, SIGHUP);
		signal_group(child->pgid, SIGCONT);
	}
}

static int move_to_group(struct process *process, int pgid)
{
	struct process *caller = current->process;

	if (!process || (process != caller && process->parent != caller))
		return -ESRCH;
	if (process->sid != caller->sid)
		return -EPERM;
	if (process != caller && process->has_execed)
		return -EACCES;
	if (process->sid == process->pid)
		return -EPERM;
	if (pgid && pgid != process->pid && !session_has_group(caller->sid, pgid))
		return -EPERM;
	process->pgid = pgid ?: process->pid;
	return 0;
}

static long sys_setpgid(int pid, int pgid)
{
	if ((pgid ?: pid) < 0)
		return -EINVAL;

	spin_lock(&tasklist_lock);
	int error = move_to_group(pid ? find_process_locked(pid) : current->process, pgid);
	spin_unlock(&tasklist_lock);
	return error;
}
SYSCALL(setpgid);

static long sys_setsid(void)
{
	struct process *process = current->process;
	long result = -EPERM;

	spin_lock(&tasklist_lock);
	if (!session_has_group(process->sid, process->pid)) {
		result = process->sid = process->pgid = process->pid;
		process->has_terminal = false;
	}
	spin_unlock(&tasklist_lock);
	return result;
}
SYSCALL(setsid);

static long sys_getpgid(int pid)
{
	scoped_task *task = find_task_or_current(pid);

	return task ? READ_ONCE(task->process->pgid) : -ESRCH;
}
SYSCALL(getpgid);

static long sys_getpgrp(void)
{
	return READ_ONCE(current->process->pgid);
}
SYSCALL(getpgrp);

static long sys_getsid(int pid)
{
	scoped_task *task = find_task_or_current(pid);

	return task ? READ_ONCE(task->process->sid) : -ESRCH;
}
SYSCALL(getsid);
