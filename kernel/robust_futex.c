/*
 * Robust mutexes. A thread keeps those that it holds on a list in its own memory. If it dies, the
 * kernel marks each one, so that the next owner learns of it instead of waiting for ever.
 */
#include "arch/uaccess.h"
#include "kernel/futex.h"
#include "kernel/syscall.h"
#include "kernel/task.h"

/* A mutex's word. */
#define FUTEX_WAITERS 0x80000000U
#define FUTEX_OWNER_DIED 0x40000000U
#define FUTEX_OWNER 0x3fffffffU

/* The program writes the list, so it may well be a loop. */
#define MAX_ROBUST_MUTEXES 2048
/* Set in a link to a priority-inheritance mutex. */
#define LINK_FLAG 1UL

struct robust_list_head {
	unsigned long first;	/* each link points at the next, and the last at this head */
	long word_offset;	/* from a link to its mutex's word */
	unsigned long changing; /* the link of a mutex that is being locked or unlocked, or 0 */
};

static void abandon_mutex(unsigned long address, bool was_changing)
{
	u32 __user *word = (u32 __user *)address;
	u32 value, found;

	if (!is_aligned(address, sizeof(*word)) || get_user(found, word))
		return;
	do {
		value = found;
		/* It was unlocked, but the thread may have died before it woke anybody. */
		if (was_changing && !(value & FUTEX_OWNER))
			futex_wake_one(word);
		if ((value & FUTEX_OWNER) != current->pid ||
		    cmpxchg_user32(word, value, (value & FUTEX_WAITERS) | FUTEX_OWNER_DIED, &found))
			return;
	} while (found != value);
	if (value & FUTEX_WAITERS)
		futex_wake_one(word);
}

void release_robust_futexes(void)
{
	struct robust_list_head __user *user_head = current->robust_list;
	struct robust_list_head head;

	current->robust_list = NULL;
	if (!user_head || copy_from_user(&head, user_head, sizeof(head)))
		return;

	unsigned long link = head.first & ~LINK_FLAG, changing = head.changing & ~LINK_FLAG;

	for (int count = 0; link != (unsigned long)user_head && count < MAX_ROBUST_MUTEXES;
	     count++) {
		unsigned long next;
		/* Read first: the next owner may free the mutex. */
		int error = get_user(next, (unsigned long __user *)link);

		if (link != changing)
			abandon_mutex(link + head.word_offset, false);
		if (error)
			break;
		link = next & ~LINK_FLAG;
	}
	if (changing)
		abandon_mutex(changing + head.word_offset, true);
}

static long sys_set_robust_list(struct robust_list_head __user *head, size_t size)
{
	if (size != sizeof(*head))
		return -EINVAL;
	current->robust_list = head;
	return 0;
}
SYSCALL(set_robust_list);

static long sys_get_robust_list(int pid, unsigned long __user *head, size_t __user *size)
{
	scoped_task *task = find_task_or_current(pid);

	if (!task)
		return -ESRCH;
	if (!may_inspect(task))
		return -EPERM;
	return put_user(sizeof(struct robust_list_head), size) ?:
		       put_user((unsigned long)task->robust_list, head);
}
SYSCALL(get_robust_list);
