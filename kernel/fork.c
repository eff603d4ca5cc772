/*
 * fork(), vfork() and clone(). The child is built in private, where failure is easy to undo, and
 * then made visible in one step under tasklist_lock.
 */
#include "arch/uaccess.h"
#include "kernel/fs/fdtable.h"
#include "kernel/lib/string.h"
#include "kernel/lifecycle.h"
#include "kernel/process_timer.h"
#include "kernel/signal_queue.h"
#include "kernel/syscall.h"
#include "mm/memcontrol.h"
#include "mm/mm_struct.h"

#define CLONE_EXIT_SIGNAL 0x000000ff
#define CLONE_VM 0x00000100
#define CLONE_FS 0x00000200
#define CLONE_FILES 0x00000400
#define CLONE_SIGHAND 0x00000800
#define CLONE_VFORK 0x00004000
#define CLONE_PARENT 0x00008000
#define CLONE_THREAD 0x00010000
#define CLONE_SETTLS 0x00080000
#define CLONE_PARENT_SETTID 0x00100000
#define CLONE_CHILD_CLEARTID 0x00200000
#define CLONE_CHILD_SETTID 0x01000000
/* A pidfd, and the namespaces. The flags that are left concern things that Tenure lacks. */
#define CLONE_UNSUPPORTED 0x7e021000

static bool flags_valid(unsigned int flags)
{
	if (flags & CLONE_UNSUPPORTED)
		return false;
	/* Handlers belong to the process, so threads share them and nobody else can. */
	if (!(flags & CLONE_THREAD) != !(flags & CLONE_SIGHAND))
		return false;
	if ((flags & CLONE_THREAD) && !(flags & CLONE_VM))
		return false;
	return !(flags & CLONE_PARENT) || current->process->pid != INIT_PID;
}

static bool within_task_limits(void)
{
	unsigned long limit = rlimit(RLIMIT_NPROC), owned = 0;

	assert_locked(&tasklist_lock);

	if (nr_tasks >= max_tasks)
		return false;
	if (nr_tasks < limit || capable(CAP_SYS_RESOURCE) || current_uid() == 0)
		return true;
	for_each_task(task)
		owned += task->cred.uid.real == current_uid();
	return owned < limit;
}

static void inherit_task(struct task *child, unsigned int flags)
{
	memcpy(child->comm, current->comm, sizeof(child->comm));
	cred_copy(&child->cred, &current->cred);
	task_mm_state_fork(&child->mm_state, &current->mm_state);
	child->nice = current->nice;
	child->personality = current->personality;
	child->no_new_privileges = current->no_new_privileges;
	child->blocked = current->blocked;
	/* Two tasks that run at once in the same memory cannot share a signal stack. */
	if ((flags & (CLONE_VM | CLONE_VFORK)) != CLONE_VM)
		child->signal_stack = current->signal_stack;

	context_copy_user(&child->thread);
	user_regs(&child->thread)->rax = 0;
}

static int copy_resources(struct task *child, unsigned int flags)
{
	child->files =
		flags & CLONE_FILES ? files_share(current->files) : files_copy(current->files);
	child->fs = flags & CLONE_FS ? fs_context_share(current->fs) : fs_context_copy(current->fs);
	if (!child->files || !child->fs)
		return -ENOMEM;

	if (flags & CLONE_VM) {
		mm_get(current->mm);
		child->mm = current->mm;
	} else {
		child->mm = mm_dup(current->mm);
		if (!child->mm)
			return -ENOMEM;
	}
	child->thread.mmu = &child->mm->mmu;
	return 0;
}

static void discard_child(struct task *child)
{
	if (child->mm)
		mm_put(child->mm);
	files_put(child->files);
	fs_context_put(child->fs);
	task_discard(child);
}

static void inherit_process(struct process *child, unsigned int flags)
{
	struct process *creator = current->process;

	assert_locked(&tasklist_lock);
	assert_locked(&creator->lock);

	child->parent = flags & CLONE_PARENT ? creator->parent : creator;
	child->exit_signal =
		flags & CLONE_PARENT ? creator->exit_signal : flags & CLONE_EXIT_SIGNAL;
	child->parent_pid = child->parent->pid;
	list_add_tail(&child->sibling, &child->parent->children);

	child->pgid = creator->pgid;
	child->sid = creator->sid;
	child->has_terminal = creator->has_terminal;
	child->dumpable = creator->dumpable;
	child->oom_score_adj = creator->oom_score_adj;
	child->oom_score_adj_min = creator->oom_score_adj_min;
	child->memcg = memcg_get(creator->memcg);
	memcpy(child->rlimits, creator->rlimits, sizeof(child->rlimits));
	memcpy(child->actions, creator->actions, sizeof(child->actions));
}

/* Gives the child's pid. A killed task has no more children, or a fork bomb could outrun kill. */
static int publish_child(struct task *child, unsigned int flags)
{
	struct process *process = current->process;
	int result;

	spin_lock(&tasklist_lock);
	unsigned long irq = spin_lock_irqsave(&process->lock);

	if (fatal_signal_pending()) {
		result = -EINTR;
	} else if (!within_task_limits()) {
		result = -EAGAIN;
	} else {
		if (flags & CLONE_THREAD)
			thread_set_work(&child->thread, WORK_SIGNAL); /* it may have to stop */
		else
			inherit_process(child->process, flags);
		task_publish(child);
		result = child->pid;
	}
	spin_unlock_irqrestore(&process->lock, irq);
	spin_unlock(&tasklist_lock);
	return result;
}

/* The child's first steps, in its own address space. */
static void child_main(void *set_tid)
{
	if (set_tid)
		put_user(current->pid, (int __user *)set_tid);
	if (rlimit(RLIMIT_CPU) != RLIM_INFINITY)
		process_timers_run(current->process);
}

/* Other signals wait, since their handlers would run on the stack that the child is using. */
static void wait_for_vfork_child(struct task *child)
{
	while (set_current_state(THREAD_INTERRUPTIBLE),
	       READ_ONCE(child->vfork_parent) && !fatal_signal_pending())
		schedule();
	set_current_state(THREAD_RUNNING);

	spin_lock(&tasklist_lock);
	child->vfork_parent = NULL;
	spin_unlock(&tasklist_lock);
}

static long sys_clone(unsigned int flags, unsigned long stack, int __user *parent_tid,
		      int __user *child_tid, unsigned long tls)
{
	if (!flags_valid(flags))
		return -EINVAL;
	if ((flags & CLONE_SETTLS) && tls >= USER_END)
		return -EPERM;
	if (READ_ONCE(nr_tasks) >= max_tasks)
		return -EAGAIN;

	struct task *child = task_create(flags & CLONE_THREAD ? current->process : NULL, child_main,
					 flags & CLONE_CHILD_SETTID ? child_tid : NULL);

	if (!child)
		return -ENOMEM;
	inherit_task(child, flags);
	if (stack)
		user_regs(&child->thread)->rsp = stack;
	if (flags & CLONE_SETTLS)
		child->thread.context.fs_base = tls;
	if (flags & CLONE_CHILD_CLEARTID)
		child->clear_child_tid = child_tid;
	if (flags & CLONE_VFORK)
		child->vfork_parent = current;

	int pid = copy_resources(child, flags) ?: publish_child(child, flags);

	if (pid < 0) {
		discard_child(child);
		return pid;
	}
	if (!(flags & CLONE_VM))
		memcg_adopt_mm(child->process, child->mm);
	if (flags & CLONE_PARENT_SETTID)
		put_user(pid, parent_tid);

	task_get(child);
	thread_start(&child->thread);
	if (flags & CLONE_VFORK)
		wait_for_vfork_child(child);
	task_put(child);
	return pid;
}
SYSCALL(clone);

/* The first version of clone3()'s structure. The later fields ask for what Tenure lacks. */
struct clone_args {
	u64 flags, pidfd;
	int __user *child_tid, *parent_tid;
	u64 exit_signal, stack, stack_size, tls;
};

static int require_zeroes(const u8 __user *bytes, size_t size)
{
	for (size_t n = 0; n < size; n++) {
		u8 byte;

		if (get_user(byte, bytes + n))
			return -EFAULT;
		if (byte)
			return -EINVAL;
	}
	return 0;
}

static long sys_clone3(const struct clone_args __user *from, size_t size)
{
	struct clone_args args;

	if (size < sizeof(args))
		return -EINVAL;
	if (size > PAGE_SIZE)
		return -E2BIG;

	int error = copy_from_user(&args, from, sizeof(args)) ?:
			    require_zeroes((const u8 __user *)(from + 1), size - sizeof(args));

	if (error)
		return error;
	if (args.flags > UINT32_MAX || (args.flags & CLONE_EXIT_SIGNAL) ||
	    args.exit_signal > NR_SIGNALS ||
	    (args.exit_signal && (args.flags & (CLONE_THREAD | CLONE_PARENT))))
		return -EINVAL;
	if (!args.stack != !args.stack_size ||
	    !user_range_ok((void __user *)args.stack, args.stack_size))
		return -EINVAL;
	return sys_clone(args.flags | args.exit_signal, args.stack + args.stack_size,
			 args.parent_tid, args.child_tid, args.tls);
}
SYSCALL(clone3);

static long sys_fork(void)
{
	return sys_clone(SIGCHLD, 0, NULL, NULL, 0);
}
SYSCALL(fork);

static long sys_vfork(void)
{
	return sys_clone(CLONE_VM | CLONE_VFORK | SIGCHLD, 0, NULL, NULL, 0);
}
SYSCALL(vfork);

static long sys_set_tid_address(int __user *address)
{
	current->clear_child_tid = address;
	return current->pid;
}
SYSCALL(set_tid_address);
