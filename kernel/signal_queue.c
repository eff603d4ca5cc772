/*
 * Sending signals, and taking them off the queues.
 *
 * A signal waits in the set of one thread or of the whole process, and a thread that could take
 * it is alerted: signal_pending() turns true, which ends an interruptible sleep. Two things happen
 * as soon as they are sent, because the target may be in no state to do them: SIGCONT continues
 * a process, and a fatal signal turns into a SIGKILL for each thread.
 */
#include "kernel/signal_queue.h"

#include "arch/uaccess.h"
#include "kernel/process_timer.h"
#include "mm/slab.h"

/* Taken before all others, so that a handler sees the instruction that caused them. */
#define FAULT_SIGNALS                                                                          \
	(SIGNAL_BIT(SIGSEGV) | SIGNAL_BIT(SIGBUS) | SIGNAL_BIT(SIGILL) | SIGNAL_BIT(SIGTRAP) | \
	 SIGNAL_BIT(SIGFPE))

bool signal_is_ignored(const struct process *process, int signal)
{
	unsigned long handler = process->actions[signal - 1].handler;

	if (handler != SIG_DFL)
		return handler == SIG_IGN;
	/* The system cannot go on without init, so it gets only the signals that it asks for. */
	return (SIGNAL_BIT(signal) & HARMLESS_SIGNALS) || process->pid == INIT_PID;
}

static bool signal_is_fatal(const struct process *process, int signal)
{
	return process->actions[signal - 1].handler == SIG_DFL &&
	       !signal_is_ignored(process, signal) && !(SIGNAL_BIT(signal) & STOP_SIGNALS);
}

static void unqueue(struct process *process, struct queued_signal *entry)
{
	list_del_init(&entry->link);
	if (!entry->in_timer) {
		process->nr_queued--;
		kfree(entry);
	}
}

static struct queued_signal *first_queued(struct sigpending *pending, int signal)
{
	list_for_each(struct queued_signal, entry, &pending->queue, link)
		if (entry->info.signal == signal)
			return entry;
	return NULL;
}

void withdraw_signal(struct sigpending *pending, struct queued_signal *entry)
{
	if (list_empty(&entry->link))
		return;
	list_del_init(&entry->link);
	if (!first_queued(pending, entry->info.signal))
		pending->set &= ~SIGNAL_BIT(entry->info.signal);
}

void discard_signals(struct process *process, struct sigpending *pending, sigset_t signals)
{
	pending->set &= ~signals;
	list_for_each_safe(struct queued_signal, entry, &pending->queue, link)
		if (SIGNAL_BIT(entry->info.signal) & signals)
			unqueue(process, entry);
}

void discard_process_signals(struct process *process, sigset_t signals)
{
	discard_signals(process, &process->pending, signals);
	for_each_thread(task, process)
		discard_signals(process, &task->pending, signals);
}

void kill_threads(struct process *process, struct task *spared)
{
	assert_locked(&process->lock);

	for_each_thread(task, process) {
		if (task != spared) {
			task->pending.set |= SIGNAL_BIT(SIGKILL);
			thread_interrupt(&task->thread);
		}
	}
}

void start_process_exit(struct process *process, int status)
{
	if (process->exiting)
		return;
	process->exiting = true;
	process->exit_status = status;
	process->stop_signal = 0;
	process->unreported_status = 0;
	kill_threads(process, NULL);
}

static void continue_process(struct process *process)
{
	if (!process->stop_signal)
		return;
	process->stop_signal = 0;
	process->nr_stopped = 0;
	process->unreported_status = STATUS_CONTINUED;
	process->announce_continue = true;
	for_each_thread(task, process) {
		task->stopped = false;
		thread_interrupt(&task->thread);
	}
}

static bool would_take(const struct task *task, sigset_t signals)
{
	return (signals & (~task->blocked | task->awaited)) && !task->exiting;
}

/* Of the threads that would take it, prefer one that is not busy with another signal. */
static struct task *choose_thread(struct process *process, int signal)
{
	struct task *chosen = NULL;

	for_each_thread(task, process) {
		if (!would_take(task, SIGNAL_BIT(signal)))
			continue;
		if (!thread_has_work(&task->thread, WORK_SIGNAL))
			return task;
		chosen = chosen ?: task;
	}
	return chosen;
}

static void alert_a_taker(struct process *process, struct task *task, int signal)
{
	task = task ?: choose_thread(process, signal);
	if (!task || !would_take(task, SIGNAL_BIT(signal)))
		return;
	if (signal_is_fatal(process, signal) && !(task->blocked & SIGNAL_BIT(signal)) &&
	    !process->stop_signal)
		start_process_exit(process, signal);
	else
		thread_interrupt(&task->thread);
}

bool post_signal(struct process *process, struct task *task, int signal,
		 struct queued_signal *entry)
{
	struct sigpending *pending = task ? &task->pending : &process->pending;
	struct task *first = task ?: list_first(&process->threads, struct task, thread_link);
	sigset_t bit = SIGNAL_BIT(signal);

	assert_locked(&process->lock);

	if (process->exiting || process->is_kernel_thread || !first)
		return false;
	if (signal == SIGKILL && process->pid != INIT_PID) {
		start_process_exit(process, SIGKILL);
		return false;
	}
	if (first->exited)
		return false;
	if (bit & STOP_SIGNALS)
		discard_process_signals(process, SIGNAL_BIT(SIGCONT));
	if (signal == SIGCONT) {
		discard_process_signals(process, STOP_SIGNALS);
		continue_process(process);
	}

	/* A blocked signal is kept, since it may have a handler by the time it is unblocked. */
	if (signal_is_ignored(process, signal) && !(first->blocked & bit))
		return false;
	if (signal < SIGRTMIN && (pending->set & bit))
		return false;

	pending->set |= bit;
	if (entry)
		list_add_tail(&entry->link, &pending->queue);
	alert_a_taker(process, task, signal);
	return true;
}

int send_signal(struct process *process, struct task *task, const struct siginfo *info)
{
	bool real_time = info->signal >= SIGRTMIN;
	struct queued_signal *entry = NULL;

	if (!real_time ||
	    READ_ONCE(process->nr_queued) < READ_ONCE(process->rlimits[RLIMIT_SIGPENDING].soft))
		entry = kmalloc(sizeof(*entry), GFP_NOWAIT);
	/* kill() must not fail for want of memory: its signal arrives without the details. */
	if (!entry && real_time && info->code != SI_USER)
		return -EAGAIN;
	if (entry)
		*entry = (struct queued_signal){ .info = *info };

	unsigned long flags = spin_lock_irqsave(&process->lock);
	bool posted = post_signal(process, task, info->signal, entry);

	process->nr_queued += posted && entry;
	spin_unlock_irqrestore(&process->lock, flags);
	if (entry && !posted)
		kfree(entry);
	return 0;
}

void send_kernel_signal(struct process *process, int signal)
{
	unsigned long flags = spin_lock_irqsave(&process->lock);

	post_signal(process, NULL, signal, NULL);
	spin_unlock_irqrestore(&process->lock, flags);
}

void send_signal_to_current(int signal)
{
	struct siginfo info = { .signal = signal, .code = SI_USER };

	info.pid = current->process->pid;
	info.uid = current_uid();
	send_signal(current->process, current, &info);
}

void kill_task_locked(struct task *task)
{
	assert_locked(&tasklist_lock);

	send_kernel_signal(task->process, SIGKILL);
}

static int dequeue_from(struct sigpending *pending, sigset_t wanted, struct siginfo *info)
{
	sigset_t ready = pending->set & wanted;

	if (!ready)
		return 0;

	int signal = __builtin_ctzl(ready & FAULT_SIGNALS ?: ready) + 1;
	struct queued_signal *entry = first_queued(pending, signal);

	if (entry && entry->in_timer)
		process_timer_delivering(entry);
	*info = entry ? entry->info : (struct siginfo){ .signal = signal, .code = SI_KERNEL };
	if (entry)
		unqueue(current->process, entry);
	if (!first_queued(pending, signal))
		pending->set &= ~SIGNAL_BIT(signal);
	return signal;
}

int dequeue_signal(sigset_t wanted, struct siginfo *info)
{
	struct process *process = current->process;

	assert_locked(&process->lock);

	/* In a thread's set SIGKILL is a mark that stays until the thread has gone. */
	wanted &= ~SIGNAL_BIT(SIGKILL);

	int signal = dequeue_from(&current->pending, wanted, info) ?:
			     dequeue_from(&process->pending, wanted, info);

	if (signal)
		process_timers_resume(process, signal);
	return signal;
}

void recheck_signals(void)
{
	struct task *task = current;
	struct process *process = task->process;

	assert_locked(&process->lock);

	if (((task->pending.set | process->pending.set) & ~task->blocked) || process->stop_signal ||
	    process->announce_continue)
		thread_set_work(&task->thread, WORK_SIGNAL);
	else
		thread_clear_work(&task->thread, WORK_SIGNAL);
}

void pass_on_signals(struct process *process)
{
	if (!process->pending.set)
		return;
	for_each_thread(task, process)
		if (would_take(task, process->pending.set))
			thread_interrupt(&task->thread);
}

void set_blocked_signals(sigset_t blocked)
{
	struct process *process = current->process;

	blocked &= ~UNBLOCKABLE_SIGNALS;
	if (blocked == current->blocked)
		return;

	unsigned long flags = spin_lock_irqsave(&process->lock);

	current->blocked = blocked;
	pass_on_signals(process);
	recheck_signals();
	spin_unlock_irqrestore(&process->lock, flags);
}

int copy_siginfo_to_user(struct siginfo __user *to, const struct siginfo *info)
{
	return copy_to_user(to, info, sizeof(*info)) ?:
		       clear_user(to + 1, USER_SIGINFO_SIZE - sizeof(*info));
}

void signal_dispositions(struct process *process, sigset_t *ignored, sigset_t *caught)
{
	*ignored = *caught = 0;
	for (int signal = 1; signal <= NR_SIGNALS; signal++) {
		unsigned long handler = READ_ONCE(process->actions[signal - 1].handler);

		if (handler == SIG_IGN)
			*ignored |= SIGNAL_BIT(signal);
		else if (handler != SIG_DFL)
			*caught |= SIGNAL_BIT(signal);
	}
}
