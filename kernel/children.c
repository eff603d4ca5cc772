/* How a parent learns that a child has exited, stopped or continued: SIGCHLD and wait(). */
#include "arch/uaccess.h"
#include "kernel/lifecycle.h"
#include "kernel/signal_queue.h"
#include "kernel/syscall.h"
#include "kernel/time.h"

#define WNOHANG 0x1U
#define WSTOPPED 0x2U
#define WEXITED 0x4U
#define WCONTINUED 0x8U
#define WNOWAIT 0x01000000U
#define WNOTHREAD 0x20000000U
#define WALL 0x40000000U
#define WCLONE 0x80000000U
#define WAIT4_OPTIONS (WNOHANG | WSTOPPED | WCONTINUED | WNOTHREAD | WALL | WCLONE)

enum id_type { P_ALL, P_PID, P_PGID };

struct child_wait {
	enum id_type type;
	int id;
	unsigned int options;

	/* What was found. */
	int status;
	struct siginfo info;
	struct usage usage;
};

static struct siginfo describe_child(const struct process *child, int status)
{
	struct siginfo info = { .signal = SIGCHLD };

	info.pid = child->pid;
	info.uid = child->leader->cred.uid.real;
	if (status == STATUS_CONTINUED) {
		info.code = CLD_CONTINUED;
		info.status = SIGCONT;
	} else if (is_signal(status)) {
		info.code = CLD_KILLED;
		info.status = status;
	} else {
		info.status = status >> 8;
		info.code = status == STATUS_EXITED(info.status) ? CLD_EXITED : CLD_STOPPED;
	}
	return info;
}

static int signal_for_parent(const struct process *child)
{
	const struct sigaction *action = &child->parent->actions[SIGCHLD - 1];
	int signal = child->is_zombie ? child->exit_signal : SIGCHLD;

	if (signal == SIGCHLD && READ_ONCE(action->handler) == SIG_IGN)
		return 0;
	if (!child->is_zombie && (READ_ONCE(action->flags) & SA_NOCLDSTOP))
		return 0;
	return is_signal(signal) ? signal : 0;
}

void notify_parent(struct process *child, int status)
{
	assert_locked(&tasklist_lock);

	if (!child->parent)
		return;

	struct siginfo info = describe_child(child, status);
	struct usage usage = process_usage_locked(child);

	info.signal = signal_for_parent(child);
	info.user_ticks = ns_to_ticks(usage.user_ns);
	info.system_ticks = ns_to_ticks(usage.system_ns);
	if (info.signal)
		send_signal(child->parent, NULL, &info);
	wake_up(&child->parent->child_changed);
}

static bool is_waited_for(const struct process *child, const struct child_wait *wait)
{
	bool is_clone = child->exit_signal != SIGCHLD;

	if (wait->type == P_PGID && child->pgid != wait->id)
		return false;
	return (wait->options & WALL) || is_clone == !!(wait->options & WCLONE);
}

/* The stop or continue that @options asks about, or 0. */
static int take_unreported_status(struct process *child, unsigned int options)
{
	unsigned long flags = spin_lock_irqsave(&child->lock);
	int status = child->unreported_status;

	if (!(options & (status == STATUS_CONTINUED ? WCONTINUED : WSTOPPED)))
		status = 0;
	else if (!(options & WNOWAIT))
		child->unreported_status = 0;
	spin_unlock_irqrestore(&child->lock, flags);
	return status;
}

/* Gives the pid if @child has news, 0 if it may have some later, and otherwise -ECHILD. */
static int poll_child(struct process *child, struct child_wait *wait)
{
	int pid = child->pid;

	if (!is_waited_for(child, wait) || (child->is_zombie && !(wait->options & WEXITED)))
		return -ECHILD;
	if (child->is_zombie)
		wait->status = child->exit_status;
	else if (!READ_ONCE(child->unreported_status) ||
		 !(wait->status = take_unreported_status(child, wait->options)))
		return 0;

	wait->info = describe_child(child, wait->status);
	wait->usage = process_usage_locked(child);
	wait->usage.peak_rss = child->peak_rss;
	usage_add(&wait->usage, &child->children_usage);
	if (child->is_zombie && !(wait->options & WNOWAIT)) {
		usage_add(&current->process->children_usage, &wait->usage);
		reap_process(child);
	}
	return pid;
}

static int poll_children(struct child_wait *wait)
{
	struct process *parent = current->process;
	int result = -ECHILD;

	spin_lock(&tasklist_lock);
	if (wait->type == P_PID) {
		struct process *child = find_process_locked(wait->id);

		if (child && child->parent == parent)
			result = poll_child(child, wait);
	} else {
		list_for_each(struct process, child, &parent->children, sibling) {
			result = max(result, poll_child(child, wait));
			if (result > 0)
				break;
		}
	}
	spin_unlock(&tasklist_lock);
	return result;
}

static int wait_for_child(struct child_wait *wait)
{
	int result;

	if (wait->type == P_PGID && !wait->id)
		wait->id = READ_ONCE(current->process->pgid);
	if (wait->options & WNOHANG)
		return poll_children(wait);
	return wait_event_interruptible(&current->process->child_changed, (result = poll_children(wait))) ?:
		       result;
}

static long sys_wait4(int pid, int __user *status, unsigned int options, void __user *rusage)
{
	struct child_wait wait = { .options = options | WEXITED };

	if (options & ~WAIT4_OPTIONS)
		return -EINVAL;
	if (pid == INT32_MIN)
		return -ESRCH;
	wait.type = pid > 0 ? P_PID : pid == -1 ? P_ALL : P_PGID;
	wait.id = pid < 0 ? -pid : pid;

	int found = wait_for_child(&wait);

	if (found > 0 && status && put_user(wait.status, status))
		return -EFAULT;
	if (found > 0 && rusage && copy_usage_to_user(rusage, &wait.usage))
		return -EFAULT;
	return found;
}
SYSCALL(wait4);

static long sys_waitid(unsigned int type, int id, struct siginfo __user *info, unsigned int options,
		       void __user *rusage)
{
	struct child_wait wait = { .type = type, .id = id, .options = options };

	if ((options & ~(WAIT4_OPTIONS | WEXITED | WNOWAIT)) ||
	    !(options & (WEXITED | WSTOPPED | WCONTINUED)))
		return -EINVAL;
	if (type > P_PGID || (type == P_PID && id <= 0) || (type == P_PGID && id < 0))
		return -EINVAL;

	int found = wait_for_child(&wait);

	if (found < 0)
		return found;
	if (found && rusage && copy_usage_to_user(rusage, &wait.usage))
		return -EFAULT;
	return info ? copy_siginfo_to_user(info, &wait.info) : 0;
}
SYSCALL(waitid);
