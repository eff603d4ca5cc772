/*
 * Exiting. Each thread gives up its own memory and files. The last one also turns the process
 * into a zombie, finds its children a new parent, and tells its own.
 */
#include "arch/uaccess.h"
#include "kernel/drivers/tty.h"
#include "kernel/fs/fdtable.h"
#include "kernel/futex.h"
#include "kernel/lifecycle.h"
#include "kernel/process_timer.h"
#include "kernel/session.h"
#include "kernel/signal_queue.h"
#include "kernel/syscall.h"
#include "mm/mm_struct.h"

void announce_mm_release(void)
{
	struct task *task = current;

	release_robust_futexes();
	/* This is what pthread_join() waits for. */
	if (task->clear_child_tid && READ_ONCE(task->mm->users) > 1 &&
	    !put_user(0, task->clear_child_tid))
		futex_wake_one((u32 __user *)task->clear_child_tid);
	task->clear_child_tid = NULL;

	spin_lock(&tasklist_lock);
	task->process->peak_rss = max(task->process->peak_rss, mm_peak_rss(task->mm));
	if (task->vfork_parent) {
		struct task *parent = task->vfork_parent;

		WRITE_ONCE(task->vfork_parent, NULL);
		thread_wake(&parent->thread);
	}
	spin_unlock(&tasklist_lock);
}

static void release_resources(struct task *task)
{
	struct mm_struct *mm = task->mm;
	struct files *files = task->files;
	struct fs_context *fs = task->fs;

	if (mm) {
		announce_mm_release();
		set_current_mm(NULL);
		mm_put(mm);
	}

	spin_lock(&tasklist_lock);
	task->files = NULL;
	task->fs = NULL;
	spin_unlock(&tasklist_lock);
	files_put(files);
	fs_context_put(fs);
}

static bool wants_zombie(const struct process *parent, const struct process *child)
{
	const struct sigaction *action = &parent->actions[SIGCHLD - 1];

	return child->exit_signal != SIGCHLD || (READ_ONCE(action->handler) != SIG_IGN &&
						 !(READ_ONCE(action->flags) & SA_NOCLDWAIT));
}

static void hand_zombie_to_parent(struct process *zombie)
{
	struct process *parent = zombie->parent;

	if (parent) {
		/* At the front, wait() finds it at once however many children there are. */
		list_move(&zombie->sibling, &parent->children);
		notify_parent(zombie, zombie->exit_status);
	}
	if (!parent || !wants_zombie(parent, zombie))
		reap_process(zombie);
}

static struct process *find_reaper(struct process *dying)
{
	struct process *reaper = dying->parent;

	while (reaper->parent && !reaper->is_subreaper)
		reaper = reaper->parent;
	return reaper;
}

static void give_away_children(struct process *dying)
{
	list_for_each_safe(struct process, child, &dying->children, sibling) {
		child->parent = find_reaper(dying);
		child->exit_signal = SIGCHLD;
		WRITE_ONCE(child->parent_pid, child->parent->pid);
		list_move_tail(&child->sibling, &child->parent->children);

		if (child->parent_death_signal)
			send_kernel_signal(child, child->parent_death_signal);
		hang_up_if_orphaned(child, dying);
		if (child->is_zombie)
			hand_zombie_to_parent(child);
	}
}

static void end_process(struct process *process)
{
	assert_locked(&tasklist_lock);

	if (process->pid == INIT_PID)
		panic("init exited, with status %#x", process->exit_status);

	process->is_zombie = true;
	process_timers_exit(process);
	if (process->sid == process->pid)
		tty_end_session(process);
	give_away_children(process);
	hang_up_if_orphaned(process, process->parent);
	hand_zombie_to_parent(process);
}

static void leave_process(struct task *task, int status)
{
	struct process *process = task->process;
	struct usage usage = task_usage(task);

	spin_lock(&tasklist_lock);
	unsigned long flags = spin_lock_irqsave(&process->lock);

	task->exited = true;
	list_del(&task->thread_link);
	usage_add(&process->exited_usage, &usage);
	process_timers_forget_thread(task);
	discard_signals(process, &task->pending, ~0UL);

	bool last = --process->nr_threads == 0;

	if (last) {
		start_process_exit(process, status);
		discard_process_signals(process, ~0UL);
	}
	/* The others may have been waiting for this thread to stop too. */
	int stop_status = complete_stop(process);

	spin_unlock_irqrestore(&process->lock, flags);

	if (task != process->leader)
		task_unpublish(task);
	task->thread.leaving = true;
	if (stop_status)
		notify_parent(process, stop_status);
	if (last)
		end_process(process);
	else
		wake_up(&process->threads_changed);
	spin_unlock(&tasklist_lock);
}

static void release_task(struct thread *thread)
{
	task_discard(container_of(thread, struct task, thread));
}

void exit_thread(int status)
{
	struct task *task = current;
	unsigned long flags = spin_lock_irqsave(&task->process->lock);

	task->exiting = true;
	pass_on_signals(task->process);
	spin_unlock_irqrestore(&task->process->lock, flags);

	release_resources(task);
	leave_process(task, status);
	thread_exit(release_task);
}

void exit_process(int status)
{
	struct process *process = current->process;
	unsigned long flags = spin_lock_irqsave(&process->lock);

	/* If another thread's exec() has come first, the process lives on without us. */
	if (!process->exec_task)
		start_process_exit(process, status);
	spin_unlock_irqrestore(&process->lock, flags);
	exit_thread(status);
}

static long sys_exit(int code)
{
	exit_thread(STATUS_EXITED(code));
}
SYSCALL(exit);

static long sys_exit_group(int code)
{
	exit_process(STATUS_EXITED(code));
}
SYSCALL(exit_group);
