/*
 * User and group IDs. Root may take any ID; anybody else may only shuffle the three that they
 * have. Capabilities come and go with user ID 0. There are no separate file-system IDs.
 */
#include "kernel/cred.h"

#include "arch/uaccess.h"
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "mm/slab.h"

/* In place of an ID: leave this one as it is. */
#define KEEP_ID ((u32)-1)
#define MAX_GROUPS 1024

void cred_copy(struct cred *to, const struct cred *from)
{
	*to = *from;
	if (to->groups)
		atomic_inc(&to->groups->refcount);
}

static void groups_put(struct groups *groups)
{
	if (groups && !atomic_dec(&groups->refcount))
		kfree(groups);
}

void cred_release(struct cred *cred)
{
	groups_put(cred->groups);
}

bool in_supplementary_group(gid_t gid)
{
	const struct groups *groups = current->cred.groups;

	for (unsigned int n = 0; groups && n < groups->count; n++)
		if (groups->gid[n] == gid)
			return true;
	return false;
}

bool in_group(gid_t gid)
{
	return gid == current_egid() || in_supplementary_group(gid);
}

static bool all_are(const struct id_set *ids, u32 id)
{
	return ids->real == id && ids->effective == id && ids->saved == id;
}

bool cred_is_only(const struct cred *cred, uid_t uid, gid_t gid)
{
	return all_are(&cred->uid, uid) && all_are(&cred->gid, gid);
}

bool may_inspect(struct task *task)
{
	if (capable(CAP_SYS_PTRACE) || task->process == current->process)
		return true;

	spin_lock(&tasklist_lock);
	u64 beyond_mine = task->cred.capabilities.permitted & ~current->cred.capabilities.permitted;
	bool allowed = cred_is_only(&task->cred, current_euid(), current_egid()) &&
		       task->process->dumpable && !beyond_mine;
	spin_unlock(&tasklist_lock);
	return allowed;
}

static bool may_take_any(const struct id_set *ids)
{
	return capable(ids == &current->cred.uid ? CAP_SETUID : CAP_SETGID);
}

static bool may_take(const struct id_set *ids, u32 id)
{
	return id == KEEP_ID || id == ids->real || id == ids->effective || id == ids->saved ||
	       may_take_any(ids);
}

/* Root's powers rest while it acts as somebody else, and are lost with its last ID of 0. */
static void adjust_capabilities(struct cred *cred, uid_t old_effective)
{
	if (cred->uid.real && cred->uid.effective && cred->uid.saved)
		cred->capabilities.permitted = 0;
	if (cred->uid.effective)
		cred->capabilities.effective = 0;
	else if (old_effective)
		cred->capabilities.effective = cred->capabilities.permitted;
}

bool cred_exec(uid_t uid, gid_t gid, bool readable)
{
	struct cred *cred = &current->cred;
	struct capability_set *capabilities = &cred->capabilities;
	bool privileged = uid != cred->uid.real || gid != cred->gid.real;

	spin_lock(&tasklist_lock);
	cred->uid.effective = cred->uid.saved = uid;
	cred->gid.effective = cred->gid.saved = gid;
	if (uid && cred->uid.real)
		capabilities->permitted = 0;
	else if (!current->no_new_privileges)
		capabilities->permitted = ALL_CAPABILITIES;
	capabilities->effective = uid ? 0 : capabilities->permitted;
	current->process->dumpable = readable && !privileged;
	current->process->has_execed = true;
	if (privileged)
		current->process->parent_death_signal = 0;
	spin_unlock(&tasklist_lock);
	return privileged;
}

/* setresuid() or setresgid(), which all the other calls come down to. */
static long set_ids(struct id_set *ids, u32 real, u32 effective, u32 saved)
{
	uid_t old_euid = current_euid();

	if (!may_take(ids, real) || !may_take(ids, effective) || !may_take(ids, saved))
		return -EPERM;

	spin_lock(&tasklist_lock);
	if (real != KEEP_ID)
		ids->real = real;
	if (effective != KEEP_ID && effective != ids->effective) {
		ids->effective = effective;
		/* Its memory may still hold the secrets of the identity that it had. */
		current->process->dumpable = false;
		current->process->parent_death_signal = 0;
	}
	if (saved != KEEP_ID)
		ids->saved = saved;
	adjust_capabilities(&current->cred, old_euid);
	spin_unlock(&tasklist_lock);
	return 0;
}

static long set_real_and_effective(struct id_set *ids, u32 real, u32 effective)
{
	u32 saved = KEEP_ID;

	if (real != KEEP_ID && real != ids->real && real != ids->effective && !may_take_any(ids))
		return -EPERM;
	if (real != KEEP_ID || (effective != KEEP_ID && effective != ids->real))
		saved = effective == KEEP_ID ? ids->effective : effective;
	return set_ids(ids, real, effective, saved);
}

static long set_id(struct id_set *ids, u32 id)
{
	if (id == KEEP_ID)
		return -EINVAL;
	if (may_take_any(ids))
		return set_ids(ids, id, id, id);
	if (id != ids->real && id != ids->saved)
		return -EPERM;
	return set_ids(ids, KEEP_ID, id, KEEP_ID);
}

static long get_ids(const struct id_set *ids, u32 __user *real, u32 __user *effective,
		    u32 __user *saved)
{
	return put_user(ids->real, real)		   ?:
		       put_user(ids->effective, effective) ?:
							     put_user(ids->saved, saved);
}

static long sys_getuid(void)
{
	return current_uid();
}
SYSCALL(getuid);

static long sys_geteuid(void)
{
	return current_euid();
}
SYSCALL(geteuid);

static long sys_getgid(void)
{
	return current_gid();
}
SYSCALL(getgid);

static long sys_getegid(void)
{
	return current_egid();
}
SYSCALL(getegid);

static long sys_getresuid(uid_t __user *real, uid_t __user *effective, uid_t __user *saved)
{
	return get_ids(&current->cred.uid, real, effective, saved);
}
SYSCALL(getresuid);

static long sys_getresgid(gid_t __user *real, gid_t __user *effective, gid_t __user *saved)
{
	return get_ids(&current->cred.gid, real, effective, saved);
}
SYSCALL(getresgid);

static long sys_setuid(uid_t uid)
{
	return set_id(&current->cred.uid, uid);
}
SYSCALL(setuid);

static long sys_setgid(gid_t gid)
{
	return set_id(&current->cred.gid, gid);
}
SYSCALL(setgid);

static long sys_setreuid(uid_t real, uid_t effective)
{
	return set_real_and_effective(&current->cred.uid, real, effective);
}
SYSCALL(setreuid);

static long sys_setregid(gid_t real, gid_t effective)
{
	return set_real_and_effective(&current->cred.gid, real, effective);
}
SYSCALL(setregid);

static long sys_setresuid(uid_t real, uid_t effective, uid_t saved)
{
	return set_ids(&current->cred.uid, real, effective, saved);
}
SYSCALL(setresuid);

static long sys_setresgid(gid_t real, gid_t effective, gid_t saved)
{
	return set_ids(&current->cred.gid, real, effective, saved);
}
SYSCALL(setresgid);

static long sys_getgroups(int room, gid_t __user *list)
{
	const struct groups *groups = current->cred.groups;
	long count = groups ? groups->count : 0;

	if (room < 0 || (room && room < count))
		return -EINVAL;
	if (room && count && copy_to_user(list, groups->gid, count * sizeof(gid_t)))
		return -EFAULT;
	return count;
}
SYSCALL(getgroups);

static long sys_setgroups(unsigned int count, const gid_t __user *list)
{
	if (!capable(CAP_SETGID))
		return -EPERM;
	if (count > MAX_GROUPS)
		return -EINVAL;

	struct groups *old = current->cred.groups;
	struct groups *groups = kmalloc(sizeof(*groups) + count * sizeof(gid_t), GFP_KERNEL);

	if (!groups)
		return -ENOMEM;
	*groups = (struct groups){ .refcount = 1, .count = count };
	if (count && copy_from_user(groups->gid, list, count * sizeof(gid_t))) {
		kfree(groups);
		return -EFAULT;
	}
	spin_lock(&tasklist_lock);
	current->cred.groups = groups;
	spin_unlock(&tasklist_lock);
	groups_put(old);
	return 0;
}
SYSCALL(setgroups);
