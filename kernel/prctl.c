/* The odds and ends that a program can set about itself: prctl(), arch_prctl(), personality(). */
#include "arch/uaccess.h"
#include "kernel/lib/string.h"
#include "kernel/signal_queue.h"
#include "kernel/syscall.h"
#include "mm/mm_struct.h"

enum prctl_option {
	PR_SET_PDEATHSIG = 1,
	PR_GET_PDEATHSIG,
	PR_GET_DUMPABLE,
	PR_SET_DUMPABLE,
	PR_SET_NAME = 15,
	PR_GET_NAME,
	PR_CAPBSET_READ = 23,
	PR_SET_CHILD_SUBREAPER = 36,
	PR_GET_CHILD_SUBREAPER,
	PR_SET_NO_NEW_PRIVS,
	PR_GET_NO_NEW_PRIVS,
	PR_GET_TID_ADDRESS,
	PR_SET_THP_DISABLE,
	PR_GET_THP_DISABLE,
};

enum { ARCH_SET_GS = 0x1001, ARCH_SET_FS, ARCH_GET_FS, ARCH_GET_GS };

#define PERSONALITY_QUERY 0xffffffff
/* The one flag that can be honoured, since addresses are never random. */
#define ADDR_NO_RANDOMIZE 0x0040000

static int set_name(const char __user *from)
{
	char name[TASK_COMM_LEN] = "";

	if (strncpy_from_user(name, from, sizeof(name) - 1) < 0)
		return -EFAULT;
	memcpy(current->comm, name, sizeof(name));
	return 0;
}

/* The settings that other processes read. */
static int set_for_process(int option, unsigned long value)
{
	struct process *process = current->process;
	int error = 0;

	spin_lock(&tasklist_lock);
	if (option == PR_SET_PDEATHSIG && value <= NR_SIGNALS)
		process->parent_death_signal = value;
	else if (option == PR_SET_DUMPABLE && value <= 1)
		process->dumpable = value;
	else if (option == PR_SET_CHILD_SUBREAPER)
		process->is_subreaper = value;
	else
		error = -EINVAL;
	spin_unlock(&tasklist_lock);
	return error;
}

static long sys_prctl(int option, unsigned long value, unsigned long third, unsigned long fourth,
		      unsigned long fifth)
{
	struct process *process = current->process;
	void __user *pointer = (void __user *)value;
	bool more = third || fourth || fifth;

	switch (option) {
	case PR_SET_PDEATHSIG:
	case PR_SET_DUMPABLE:
	case PR_SET_CHILD_SUBREAPER:
		return set_for_process(option, value);
	case PR_GET_PDEATHSIG:
		return put_user(process->parent_death_signal, (int __user *)pointer);
	case PR_GET_DUMPABLE:
		return process->dumpable;
	case PR_GET_CHILD_SUBREAPER:
		return put_user(process->is_subreaper, (int __user *)pointer);
	case PR_SET_NAME:
		return set_name(pointer);
	case PR_GET_NAME:
		return copy_to_user(pointer, current->comm, sizeof(current->comm));
	case PR_CAPBSET_READ:
		return value < NR_CAPABILITIES ? 1 : -EINVAL;
	case PR_SET_NO_NEW_PRIVS:
		if (value != 1 || more)
			return -EINVAL;
		current->no_new_privileges = true;
		return 0;
	case PR_GET_NO_NEW_PRIVS:
		return value || more ? -EINVAL : current->no_new_privileges;
	case PR_GET_TID_ADDRESS:
		return put_user(current->clear_child_tid, (int __user *__user *)pointer);
	case PR_SET_THP_DISABLE:
		if (more)
			return -EINVAL;
		WRITE_ONCE(current->mm->thp_disabled, value != 0);
		return 0;
	case PR_GET_THP_DISABLE:
		return value || more ? -EINVAL : current->mm->thp_disabled;
	default:
		return -EINVAL;
	}
}
SYSCALL(prctl);

static long sys_arch_prctl(int option, unsigned long value)
{
	const struct thread_context *context = &current_thread()->context;

	switch (option) {
	case ARCH_SET_FS:
	case ARCH_SET_GS:
		if (value >= USER_END)
			return -EPERM;
		context_set_bases(option == ARCH_SET_FS ? value : context->fs_base,
				  option == ARCH_SET_GS ? value : context->gs_base);
		return 0;
	case ARCH_GET_FS:
		return put_user(context->fs_base, (unsigned long __user *)value);
	case ARCH_GET_GS:
		return put_user(context->gs_base, (unsigned long __user *)value);
	default:
		return -EINVAL;
	}
}
SYSCALL(arch_prctl);

static long sys_personality(unsigned int personality)
{
	unsigned int old = current->personality;

	if (personality == PERSONALITY_QUERY)
		return old;
	if (personality & ~ADDR_NO_RANDOMIZE)
		return -EINVAL;
	current->personality = personality;
	return old;
}
SYSCALL(personality);
