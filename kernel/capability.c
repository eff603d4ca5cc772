/* capget() and capset(): reading capabilities, and giving them up. Only exec brings them back. */
#include "arch/uaccess.h"
#include "kernel/syscall.h"
#include "kernel/task.h"

#define CAPABILITY_VERSION_1 0x19980330
#define CAPABILITY_VERSION_2 0x20071026
#define CAPABILITY_VERSION_3 0x20080522

struct capability_header {
	u32 version;
	int pid;
};

/* Thirty-two capabilities. Version 1 has one of these, and the later ones have two. */
struct capability_word {
	u32 effective, permitted, inheritable;
};

/* Gives the size of the caller's words. A program learns the version by naming a wrong one. */
static long read_header(struct capability_header __user *from, int *pid)
{
	struct capability_header header;

	if (copy_from_user(&header, from, sizeof(header)))
		return -EFAULT;
	*pid = header.pid;
	if (header.version == CAPABILITY_VERSION_1)
		return sizeof(struct capability_word);
	if (header.version == CAPABILITY_VERSION_2 || header.version == CAPABILITY_VERSION_3)
		return 2 * sizeof(struct capability_word);
	return put_user(CAPABILITY_VERSION_3, &from->version) ?: -EINVAL;
}

static long sys_capget(struct capability_header __user *header, struct capability_word __user *to)
{
	int pid;
	long size = read_header(header, &pid);

	if (!to && size != -EFAULT)
		return 0;
	if (size < 0)
		return size;
	if (pid < 0)
		return -EINVAL;

	scoped_task *task = find_task_or_current(pid);

	if (!task)
		return -ESRCH;

	struct capability_set set = task->cred.capabilities;
	struct capability_word words[] = {
		{ set.effective, set.permitted, set.inheritable },
		{ set.effective >> 32, set.permitted >> 32, set.inheritable >> 32 },
	};

	return copy_to_user(to, words, size);
}
SYSCALL(capget);

static u64 join_words(u32 low, u32 high)
{
	return (low | (u64)high << 32) & ALL_CAPABILITIES;
}

static long sys_capset(struct capability_header __user *header,
		       const struct capability_word __user *from)
{
	struct capability_set *held = &current->cred.capabilities;
	struct capability_word words[2] = {};
	int pid;
	long size = read_header(header, &pid);

	if (size < 0)
		return size;
	if (pid && pid != current->pid)
		return -EPERM;
	if (copy_from_user(words, from, size))
		return -EFAULT;

	struct capability_set wanted = {
		.effective = join_words(words[0].effective, words[1].effective),
		.permitted = join_words(words[0].permitted, words[1].permitted),
		.inheritable = join_words(words[0].inheritable, words[1].inheritable),
	};

	if ((wanted.permitted & ~held->permitted) || (wanted.effective & ~wanted.permitted) ||
	    (wanted.inheritable & ~(held->inheritable | held->permitted)))
		return -EPERM;
	spin_lock(&tasklist_lock);
	*held = wanted;
	spin_unlock(&tasklist_lock);
	return 0;
}
SYSCALL(capset);
