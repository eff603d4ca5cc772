/*
 * What a program can ask of the scheduler. There is one policy, in which threads take equal turns:
 * a nice value is kept, inherited and shown, but does not weigh on it.
 */
#include "arch/uaccess.h"
#include "kernel/syscall.h"
#include "kernel/task.h"

#define SCHED_OTHER 0
#define NICE_MIN (-20)
#define NICE_MAX 19
/* getpriority() and RLIMIT_NICE count down from here, so as never to be negative. */
#define NICE_BIAS 20

enum { PRIO_PROCESS, PRIO_PGRP, PRIO_USER };

static bool may_schedule(const struct task *task)
{
	return current_euid() == task->cred.uid.real ||
	       current_euid() == task->cred.uid.effective || capable(CAP_SYS_NICE);
}

static long sys_sched_yield(void)
{
	schedule();
	return 0;
}
SYSCALL(sched_yield);

static long sys_getcpu(unsigned int __user *to_cpu, unsigned int __user *to_node)
{
	unsigned int cpu = cpu_id();

	if (to_cpu && put_user(cpu, to_cpu))
		return -EFAULT;
	return to_node ? put_user(cpu_to_node(cpu), to_node) : 0;
}
SYSCALL(getcpu);

static long sys_sched_setaffinity(int pid, unsigned int size, const void __user *from)
{
	cpumask_t mask = 0;

	if (copy_from_user(&mask, from, min((size_t)size, sizeof(mask))))
		return -EFAULT;

	scoped_task *task = find_task_or_current(pid);

	if (!task)
		return -ESRCH;
	return may_schedule(task) ? thread_set_affinity(&task->thread, mask) : -EPERM;
}
SYSCALL(sched_setaffinity);

static long sys_sched_getaffinity(int pid, unsigned int size, cpumask_t __user *to)
{
	if (!size || !is_aligned(size, sizeof(*to)))
		return -EINVAL;

	scoped_task *task = find_task_or_current(pid);

	if (!task)
		return -ESRCH;
	return put_user(READ_ONCE(task->thread.affinity) & online_cpus(), to) ?: (long)sizeof(*to);
}
SYSCALL(sched_getaffinity);

static long sys_sched_getscheduler(int pid)
{
	if (pid < 0)
		return -EINVAL;

	scoped_task *task = find_task_or_current(pid);

	return task ? SCHED_OTHER : -ESRCH;
}
SYSCALL(sched_getscheduler);

static long sys_sched_getparam(int pid, int __user *priority)
{
	return priority ? sys_sched_getscheduler(pid) ?: put_user(0, priority) : -EINVAL;
}
SYSCALL(sched_getparam);

static long sys_sched_setscheduler(int pid, int policy, const int __user *user_priority)
{
	int priority;

	if (!user_priority)
		return -EINVAL;
	if (get_user(priority, user_priority))
		return -EFAULT;
	return policy != SCHED_OTHER || priority ? -EINVAL : sys_sched_getscheduler(pid);
}
SYSCALL(sched_setscheduler);

static long sys_sched_setparam(int pid, const int __user *priority)
{
	return sys_sched_setscheduler(pid, SCHED_OTHER, priority);
}
SYSCALL(sched_setparam);

static long sys_sched_get_priority_min(int policy)
{
	return policy == SCHED_OTHER ? 0 : -EINVAL;
}
SYSCALL(sched_get_priority_min);

static long sys_sched_get_priority_max(int policy)
{
	return sys_sched_get_priority_min(policy);
}
SYSCALL(sched_get_priority_max);

/* A @who of 0 means the caller's own. */
static bool is_selected(const struct task *task, unsigned int which, int who)
{
	if (which == PRIO_PROCESS)
		return task->pid == (who ?: current->pid);
	if (which == PRIO_PGRP)
		return task->process->pgid == (who ?: current->process->pgid);
	return task->cred.uid.real == (who ?: current_uid());
}

static long sys_getpriority(unsigned int which, int who)
{
	int highest = -ESRCH;

	if (which > PRIO_USER)
		return -EINVAL;
	spin_lock(&tasklist_lock);
	for_each_task(task)
		if (is_selected(task, which, who))
			highest = max(highest, NICE_BIAS - task->nice);
	spin_unlock(&tasklist_lock);
	return highest;
}
SYSCALL(getpriority);

static int set_nice(struct task *task, int nice)
{
	if (!may_schedule(task))
		return -EPERM;
	if (nice < task->nice && NICE_BIAS - nice > task_rlimit(task, RLIMIT_NICE) &&
	    !capable(CAP_SYS_NICE))
		return -EACCES;
	task->nice = nice;
	return 0;
}

static long sys_setpriority(unsigned int which, int who, int nice)
{
	bool found = false;
	int error = 0;

	if (which > PRIO_USER)
		return -EINVAL;
	nice = clamp(nice, NICE_MIN, NICE_MAX);
	spin_lock(&tasklist_lock);
	for_each_task(task) {
		if (is_selected(task, which, who)) {
			found = true;
			error = set_nice(task, nice) ?: error;
		}
	}
	spin_unlock(&tasklist_lock);
	return found ? error : -ESRCH;
}
SYSCALL(setpriority);
