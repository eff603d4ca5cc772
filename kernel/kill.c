/* The system calls that send signals: who may signal whom. */
#include "arch/uaccess.h"
#include "kernel/signal_queue.h"
#include "kernel/syscall.h"

static bool may_signal(const struct task *target, int signal)
{
	const struct id_set *mine = &current->cred.uid, *theirs = &target->cred.uid;

	if (capable(CAP_KILL) || target->process == current->process)
		return true;
	if (signal == SIGCONT && target->process->sid == current->process->sid)
		return true;
	return mine->real == theirs->real || mine->real == theirs->saved ||
	       mine->effective == theirs->real || mine->effective == theirs->saved;
}

/* Signal 0 only asks whether a signal could be sent. */
static int signal_task(struct task *target, bool whole_process, const struct siginfo *info)
{
	assert_locked(&tasklist_lock);

	if (!target)
		return -ESRCH;
	if (info->signal && !is_signal(info->signal))
		return -EINVAL;
	if (!may_signal(target, info->signal))
		return -EPERM;
	return info->signal ? send_signal(target->process, whole_process ? NULL : target, info) : 0;
}

/* Succeeds if any member could be signalled. */
static int kill_group(int pgid, const struct siginfo *info)
{
	int result = -ESRCH;

	for_each_process(process) {
		if (process->pgid == pgid) {
			int error = signal_task(process->leader, true, info);

			result = result ? error : 0;
		}
	}
	return result;
}

static int kill_everybody(const struct siginfo *info)
{
	int result = -ESRCH;

	for_each_process(process)
		if (process->pid != INIT_PID && process != current->process)
			result = signal_task(process->leader, true, info) == -EINVAL ? -EINVAL : 0;
	return result;
}

static struct siginfo from_caller(int signal, int code)
{
	struct siginfo info = { .signal = signal, .code = code };

	info.pid = current->process->pid;
	info.uid = current_uid();
	return info;
}

static long sys_kill(int pid, int signal)
{
	struct siginfo info = from_caller(signal, SI_USER);
	int error;

	if (pid == INT32_MIN)
		return -ESRCH;

	spin_lock(&tasklist_lock);
	if (pid > 0)
		error = signal_task(find_task_locked(pid), true, &info);
	else if (pid == -1)
		error = kill_everybody(&info);
	else
		error = kill_group(pid ? -pid : current->process->pgid, &info);
	spin_unlock(&tasklist_lock);
	return error;
}
SYSCALL(kill);

/* Signal thread @tid, provided that it is in process @pid or that @pid is 0. */
static int kill_thread(int pid, int tid, const struct siginfo *info)
{
	if (tid <= 0)
		return -EINVAL;

	spin_lock(&tasklist_lock);
	struct task *target = find_task_locked(tid);
	bool in_other_process = target && pid && target->process->pid != pid;
	int error = in_other_process ? -ESRCH : signal_task(target, false, info);
	spin_unlock(&tasklist_lock);
	return error;
}

static long sys_tkill(int tid, int signal)
{
	struct siginfo info = from_caller(signal, SI_TKILL);

	return kill_thread(0, tid, &info);
}
SYSCALL(tkill);

static long sys_tgkill(int pid, int tid, int signal)
{
	struct siginfo info = from_caller(signal, SI_TKILL);

	return pid <= 0 ? -EINVAL : kill_thread(pid, tid, &info);
}
SYSCALL(tgkill);

static int get_user_siginfo(struct siginfo *info, const struct siginfo __user *from, int target,
			    int signal)
{
	if (copy_from_user(info, from, sizeof(*info)))
		return -EFAULT;
	/* A receiver trusts the sender's identity under these codes, so they cannot be forged. */
	if ((info->code >= SI_USER || info->code == SI_TKILL) && target != current->pid)
		return -EPERM;
	info->signal = signal;
	return 0;
}

static long sys_rt_sigqueueinfo(int pid, int signal, const struct siginfo __user *user_info)
{
	struct siginfo info;
	int error = get_user_siginfo(&info, user_info, pid, signal);

	if (error)
		return error;
	spin_lock(&tasklist_lock);
	error = signal_task(find_task_locked(pid), true, &info);
	spin_unlock(&tasklist_lock);
	return error;
}
SYSCALL(rt_sigqueueinfo);

static long sys_rt_tgsigqueueinfo(int pid, int tid, int signal,
				  const struct siginfo __user *user_info)
{
	struct siginfo info;

	if (pid <= 0)
		return -EINVAL;
	return get_user_siginfo(&info, user_info, tid, signal) ?: kill_thread(pid, tid, &info);
}
SYSCALL(rt_tgsigqueueinfo);
