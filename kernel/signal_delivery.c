/*
 * Acting on signals, which each thread does for itself on its way back to user mode: it runs a
 * handler, stops, or exits.
 *
 * The thread that takes a stop signal sets process->stop_signal and alerts the others. Each stops
 * as it passes through here, and the last one tells the parent.
 */
#include "arch/signal_frame.h"
#include "arch/uaccess.h"
#include "kernel/lifecycle.h"
#include "kernel/log.h"
#include "kernel/session.h"
#include "kernel/signal_queue.h"
#include "kernel/syscall.h"

static bool on_signal_stack(unsigned long address)
{
	const struct signal_stack *stack = &current->signal_stack;

	return !(stack->flags & SS_AUTODISARM) && address - stack->base - 1 < stack->size;
}

static int set_signal_stack(struct signal_stack stack, unsigned long stack_pointer)
{
	unsigned int mode = stack.flags & ~SS_AUTODISARM;

	if (on_signal_stack(stack_pointer))
		return -EPERM;
	if (mode && mode != SS_DISABLE && mode != SS_ONSTACK)
		return -EINVAL;
	if (mode == SS_DISABLE)
		stack.base = stack.size = 0;
	else if (stack.size < MINSIGSTKSZ)
		return -ENOMEM;
	stack.flags &= ~SS_ONSTACK;
	stack.padding = 0;
	current->signal_stack = stack;
	return 0;
}

static long sys_sigaltstack(const struct signal_stack __user *user_new,
			    struct signal_stack __user *user_old)
{
	unsigned long stack_pointer = user_regs(current_thread())->rsp;
	struct signal_stack new, old = current->signal_stack;

	if (on_signal_stack(stack_pointer))
		old.flags |= SS_ONSTACK;
	if (user_new) {
		int error = copy_from_user(&new, user_new, sizeof(new)) ?:
				    set_signal_stack(new, stack_pointer);

		if (error)
			return error;
	}
	return user_old ? copy_to_user(user_old, &old, sizeof(old)) : 0;
}
SYSCALL(sigaltstack);

/* Finish a call that a signal interrupted. @action is the handler about to run, or NULL. */
static void settle_interrupted_call(struct regs *regs, const struct sigaction *action)
{
	long result = syscall_result(regs);

	if (action)
		current->restart_deadline = 0;
	if (result != -ERESTARTSYS && result != -ERESTARTNOHAND)
		return;
	if (!action || (result == -ERESTARTSYS && (action->flags & SA_RESTART)))
		restart_syscall(regs);
	else
		set_syscall_result(regs, -EINTR);
}

/* Returns false if the frame cannot be written. */
static bool enter_handler(struct regs *regs, const struct sigaction *action,
			  const struct siginfo *info)
{
	struct task *task = current;
	struct signal_stack *stack = &task->signal_stack;
	struct signal_context context = {
		.mask = task->has_saved_mask ? task->saved_mask : task->blocked,
		.stack = *stack,
	};
	unsigned long bottom = 0, top = signal_stack_pointer(regs);

	if (on_signal_stack(regs->rsp)) {
		bottom = stack->base;
	} else if ((action->flags & SA_ONSTACK) && stack->size) {
		bottom = stack->base;
		top = stack->base + stack->size;
	}

	settle_interrupted_call(regs, action);
	if (signal_frame_push(regs, action, info, &context, bottom, top))
		return false;

	if (stack->flags & SS_AUTODISARM)
		*stack = (struct signal_stack){ .flags = SS_DISABLE };
	task->has_saved_mask = false;
	set_blocked_signals(task->blocked | action->mask |
			    (action->flags & SA_NODEFER ? 0 : SIGNAL_BIT(info->signal)));
	return true;
}

static struct sigaction take_action(struct process *process, int signal)
{
	struct sigaction action = process->actions[signal - 1];

	assert_locked(&process->lock);

	if ((action.flags & SA_RESETHAND) && action.handler != SIG_IGN)
		process->actions[signal - 1].handler = SIG_DFL;
	return action;
}

static bool has_handler(const struct sigaction *action)
{
	return action->handler != SIG_DFL && action->handler != SIG_IGN;
}

static bool try_forced_handler(struct regs *regs, const struct siginfo *info)
{
	struct process *process = current->process;

	if (current->blocked & SIGNAL_BIT(info->signal))
		return false;

	unsigned long flags = spin_lock_irqsave(&process->lock);
	struct sigaction action = take_action(process, info->signal);

	spin_unlock_irqrestore(&process->lock, flags);
	if (!has_handler(&action))
		return false;
	if (enter_handler(regs, &action, info))
		return true;
	if (info->signal == SIGSEGV)
		return false;
	user_exception(regs, SIGSEGV, SI_KERNEL, 0);
	return true;
}

/* The instruction cannot go on, so the signal can be neither blocked nor ignored. */
void user_exception(struct regs *regs, int signal, int code, unsigned long address)
{
	struct siginfo info = { .signal = signal, .code = code };

	info.address = address;
	if (fatal_signal_pending())
		exit_thread(SIGKILL);
	if (try_forced_handler(regs, &info)) {
		thread_set_work(current_thread(), WORK_NEW_REGS);
		return;
	}
	log_info("%s[%d]: killed by signal %d: address %#lx, rip %#lx, rsp %#lx\n", current->comm,
		 current->pid, signal, address, regs->rip, regs->rsp);
	exit_process(signal);
}

static long sys_rt_sigreturn(void)
{
	struct regs *regs = user_regs(current_thread());
	struct signal_context context;

	if (signal_frame_pop(regs, &context)) {
		user_exception(regs, SIGSEGV, SI_KERNEL, 0);
	} else {
		set_blocked_signals(context.mask);
		set_signal_stack(context.stack, regs->rsp);
	}
	return regs->rax;
}
SYSCALL(rt_sigreturn);

int complete_stop(struct process *process)
{
	assert_locked(&process->lock);

	if (!process->stop_signal || process->nr_stopped != process->nr_threads)
		return 0;
	return process->unreported_status = STATUS_STOPPED(process->stop_signal);
}

static void sleep_while_stopped(struct task *task)
{
	struct process *process = task->process;

	while (set_current_state(THREAD_INTERRUPTIBLE),
	       READ_ONCE(task->stopped) && !task_is_killed(task))
		schedule();
	set_current_state(THREAD_RUNNING);

	unsigned long flags = spin_lock_irqsave(&process->lock);

	process->nr_stopped -= task->stopped;
	task->stopped = false;
	spin_unlock_irqrestore(&process->lock, flags);
}

static void take_default_action(struct process *process, int signal)
{
	if (!(SIGNAL_BIT(signal) & STOP_SIGNALS)) {
		start_process_exit(process, signal);
	} else if (signal == SIGSTOP || !group_is_orphaned(process->pgid)) {
		process->stop_signal = signal;
		for_each_thread(task, process)
			thread_interrupt(&task->thread);
	}
}

/*
 * Deal with one thing that is pending. Returns true if that is a signal with a handler, which is
 * left to the caller. Sets *@status if the parent is to be told of one.
 */
static bool take_next(struct siginfo *info, struct sigaction *action, int *status)
{
	struct task *task = current;
	struct process *process = task->process;

	if (process->announce_continue) {
		process->announce_continue = false;
		*status = STATUS_CONTINUED;
	} else if (process->stop_signal) {
		task->stopped = true;
		process->nr_stopped++;
		*status = complete_stop(process);
	} else if (!task_is_killed(task) && dequeue_signal(~task->blocked, info) &&
		   !signal_is_ignored(process, info->signal)) {
		*action = take_action(process, info->signal);
		if (has_handler(action))
			return true;
		take_default_action(process, info->signal);
	}
	return false;
}

/* Returns true with a signal whose handler must run, or false once nothing is pending. */
static bool next_handled_signal(struct siginfo *info, struct sigaction *action)
{
	struct task *task = current;
	struct process *process = task->process;

	while (signal_pending()) {
		int status = 0;

		if (task_is_killed(task))
			exit_thread(SIGKILL);

		spin_lock(&tasklist_lock);
		unsigned long flags = spin_lock_irqsave(&process->lock);
		bool handled = take_next(info, action, &status);

		recheck_signals();
		spin_unlock_irqrestore(&process->lock, flags);
		if (status)
			notify_parent(process, status);
		spin_unlock(&tasklist_lock);

		if (handled)
			return true;
		if (READ_ONCE(task->stopped))
			sleep_while_stopped(task);
	}
	return false;
}

void return_to_user(struct regs *regs)
{
	struct sigaction action;
	struct siginfo info;

	if (!next_handled_signal(&info, &action)) {
		settle_interrupted_call(regs, NULL);
		restore_sigmask();
	} else if (!enter_handler(regs, &action, &info)) {
		if (info.signal == SIGSEGV)
			exit_process(SIGSEGV);
		user_exception(regs, SIGSEGV, SI_KERNEL, 0);
	}
}
