/* Reading and setting resource limits. Each is enforced where its resource is handed out. */
#include "kernel/rlimit.h"

#include "arch/uaccess.h"
#include "kernel/process_timer.h"
#include "kernel/syscall.h"

void rlimits_init(struct rlimit limits[NR_RLIMITS])
{
	for (int resource = 0; resource < NR_RLIMITS; resource++)
		limits[resource] = (struct rlimit){ RLIM_INFINITY, RLIM_INFINITY };
	limits[RLIMIT_STACK].soft = 8 * MiB;
	limits[RLIMIT_CORE].soft = 0;
	limits[RLIMIT_NOFILE] = (struct rlimit){ 1024, 4096 };
	limits[RLIMIT_MEMLOCK] = (struct rlimit){ 8 * MiB, 8 * MiB };
	limits[RLIMIT_NICE] = limits[RLIMIT_RTPRIO] = (struct rlimit){ 0, 0 };
	/* One user cannot take every task that the machine can hold. */
	limits[RLIMIT_NPROC] = (struct rlimit){ max_tasks / 2, max_tasks / 2 };
	limits[RLIMIT_SIGPENDING] = limits[RLIMIT_NPROC];
}

static int exchange_limit(struct process *process, unsigned int resource,
			  const struct rlimit *wanted, struct rlimit *old)
{
	int error = 0;

	if (resource >= NR_RLIMITS || (wanted && wanted->soft > wanted->hard))
		return -EINVAL;
	if (wanted && resource == RLIMIT_NOFILE && wanted->hard > NR_OPEN_MAX)
		return -EPERM;

	unsigned long flags = spin_lock_irqsave(&process->lock);

	*old = process->rlimits[resource];
	if (wanted && wanted->hard > old->hard && !capable(CAP_SYS_RESOURCE))
		error = -EPERM;
	else if (wanted)
		process->rlimits[resource] = *wanted;
	spin_unlock_irqrestore(&process->lock, flags);

	if (wanted && resource == RLIMIT_CPU)
		process_timers_run(process);
	return error;
}

static long sys_prlimit64(int pid, unsigned int resource, const struct rlimit __user *user_wanted,
			  struct rlimit __user *user_old)
{
	struct rlimit wanted, old;

	if (user_wanted && copy_from_user(&wanted, user_wanted, sizeof(wanted)))
		return -EFAULT;

	scoped_task *task = find_task_or_current(pid);

	if (!task)
		return -ESRCH;
	if (task != current && !cred_is_only(&task->cred, current_uid(), current_gid()) &&
	    !capable(CAP_SYS_RESOURCE))
		return -EPERM;

	int error = exchange_limit(task->process, resource, user_wanted ? &wanted : NULL, &old);

	return error || !user_old ? error : copy_to_user(user_old, &old, sizeof(old));
}
SYSCALL(prlimit64);

static long sys_getrlimit(unsigned int resource, struct rlimit __user *to)
{
	return sys_prlimit64(0, resource, NULL, to) ?: to ? 0 : -EFAULT;
}
SYSCALL(getrlimit);

static long sys_setrlimit(unsigned int resource, const struct rlimit __user *from)
{
	return from ? sys_prlimit64(0, resource, from, NULL) : -EFAULT;
}
SYSCALL(setrlimit);
