/* The system calls that set handlers and masks, and that wait for signals. */
#include "arch/uaccess.h"
#include "kernel/process_timer.h"
#include "kernel/signal_queue.h"
#include "kernel/syscall.h"
#include "kernel/time.h"

enum { SIG_BLOCK, SIG_UNBLOCK, SIG_SETMASK };

#define SA_KNOWN_FLAGS                                                                      \
	(SA_NOCLDSTOP | SA_NOCLDWAIT | SA_SIGINFO | SA_RESTORER | SA_ONSTACK | SA_RESTART | \
	 SA_NODEFER | SA_RESETHAND)

static int get_user_sigset(sigset_t *set, const sigset_t __user *from, size_t size)
{
	return size == sizeof(*set) ? get_user(*set, from) : -EINVAL;
}

static void set_action(struct process *process, int signal, struct sigaction action)
{
	action.flags &= SA_KNOWN_FLAGS;
	action.mask &= ~UNBLOCKABLE_SIGNALS;
	process->actions[signal - 1] = action;
	if (signal_is_ignored(process, signal))
		discard_process_signals(process, SIGNAL_BIT(signal));
	process_timers_resume(process, signal);
}

static long sys_rt_sigaction(int signal, const struct sigaction __user *user_new,
			     struct sigaction __user *user_old, size_t set_size)
{
	struct process *process = current->process;
	struct sigaction new, old;

	if (set_size != sizeof(sigset_t))
		return -EINVAL;
	if (user_new && copy_from_user(&new, user_new, sizeof(new)))
		return -EFAULT;
	if (!is_signal(signal) || (user_new && (SIGNAL_BIT(signal) & UNBLOCKABLE_SIGNALS)))
		return -EINVAL;

	unsigned long flags = spin_lock_irqsave(&process->lock);

	old = process->actions[signal - 1];
	if (user_new)
		set_action(process, signal, new);
	spin_unlock_irqrestore(&process->lock, flags);
	return user_old ? copy_to_user(user_old, &old, sizeof(old)) : 0;
}
SYSCALL(rt_sigaction);

static long sys_rt_sigprocmask(int how, const sigset_t __user *user_set, sigset_t __user *user_old,
			       size_t size)
{
	sigset_t set, old = current->blocked;

	if (size != sizeof(set))
		return -EINVAL;
	if (user_set) {
		if (get_user(set, user_set))
			return -EFAULT;
		if (how == SIG_BLOCK)
			set |= old;
		else if (how == SIG_UNBLOCK)
			set = old & ~set;
		else if (how != SIG_SETMASK)
			return -EINVAL;
		set_blocked_signals(set);
	}
	return user_old ? put_user(old, user_old) : 0;
}
SYSCALL(rt_sigprocmask);

static long sys_rt_sigpending(sigset_t __user *to, size_t size)
{
	sigset_t pending =
		READ_ONCE(current->pending.set) | READ_ONCE(current->process->pending.set);

	pending &= current->blocked;
	return size > sizeof(pending) ? -EINVAL : copy_to_user(to, &pending, size);
}
SYSCALL(rt_sigpending);

int set_temporary_sigmask(const sigset_t __user *user_mask, size_t size)
{
	sigset_t mask;

	if (!user_mask)
		return 0;

	int error = get_user_sigset(&mask, user_mask, size);

	if (error)
		return error;
	current->saved_mask = current->blocked;
	current->has_saved_mask = true;
	set_blocked_signals(mask);
	return 0;
}

void restore_sigmask(void)
{
	if (current->has_saved_mask) {
		current->has_saved_mask = false;
		set_blocked_signals(current->saved_mask);
	}
}

static long sys_pause(void)
{
	sleep_interruptibly_until(NO_DEADLINE);
	return -ERESTARTNOHAND;
}
SYSCALL(pause);

static long sys_rt_sigsuspend(const sigset_t __user *mask, size_t size)
{
	if (!mask)
		return -EFAULT;
	return set_temporary_sigmask(mask, size) ?: sys_pause();
}
SYSCALL(rt_sigsuspend);

/* Take one of @wanted. If there is none, ask to be alerted when one of @awaited comes. */
static int take_or_await(sigset_t wanted, sigset_t awaited, struct siginfo *info)
{
	struct process *process = current->process;
	unsigned long flags = spin_lock_irqsave(&process->lock);
	int signal = dequeue_signal(wanted, info);

	current->awaited = signal ? 0 : awaited;
	pass_on_signals(process);
	recheck_signals();
	spin_unlock_irqrestore(&process->lock, flags);
	return signal;
}

static long sys_rt_sigtimedwait(const sigset_t __user *user_set, struct siginfo __user *user_info,
				const struct timespec __user *timeout, size_t size)
{
	u64 ns = NO_DEADLINE;
	struct siginfo info;
	sigset_t set;
	int error = get_user_sigset(&set, user_set, size);

	if (!error && timeout)
		error = get_user_timespec(timeout, &ns);
	if (error)
		return error;
	set &= ~UNBLOCKABLE_SIGNALS;

	if (!take_or_await(set, set, &info)) {
		bool expired = !ns || sleep_interruptibly_until(deadline_in(ns));

		if (!take_or_await(set, 0, &info))
			return expired ? -EAGAIN : -EINTR;
	}
	return user_info && copy_siginfo_to_user(user_info, &info) ? -EFAULT : info.signal;
}
SYSCALL(rt_sigtimedwait);
