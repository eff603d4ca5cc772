/* Who a task acts as. Only the task itself changes its credentials, under tasklist_lock. */
#pragma once

#include "kernel/lib/types.h"

typedef u32 uid_t;
typedef u32 gid_t;

/* Root's powers, one by one. These are the ones that mean something here. */
enum capability {
	CAP_CHOWN = 0,
	CAP_DAC_OVERRIDE = 1,
	CAP_DAC_READ_SEARCH = 2,
	CAP_FOWNER = 3,
	CAP_FSETID = 4,
	CAP_KILL = 5,
	CAP_SETGID = 6,
	CAP_SETUID = 7,
	CAP_IPC_LOCK = 14,
	CAP_IPC_OWNER = 15,
	CAP_SYS_RAWIO = 17,
	CAP_SYS_CHROOT = 18,
	CAP_SYS_PTRACE = 19,
	CAP_SYS_ADMIN = 21,
	CAP_SYS_BOOT = 22,
	CAP_SYS_NICE = 23,
	CAP_SYS_RESOURCE = 24,
	CAP_SYS_TIME = 25,
	CAP_MKNOD = 27,
	CAP_SYSLOG = 34,
	NR_CAPABILITIES = 41,
};

#define ALL_CAPABILITIES (BIT(NR_CAPABILITIES) - 1)

/* Supplementary groups: never changed once made, and shared by reference. */
struct groups {
	int refcount;
	unsigned int count;
	gid_t gid[];
};

/* The user IDs or the group IDs of a task. File access goes by the effective one. */
struct id_set {
	u32 real, effective, saved;
};

/* Masks of BIT(capability). The effective ones count; the permitted ones can be made effective. */
struct capability_set {
	u64 effective, permitted, inheritable;
};

struct cred {
	struct id_set uid, gid;
	struct capability_set capabilities;
	struct groups *groups; /* NULL for none */
};

void cred_copy(struct cred *to, const struct cred *from);
void cred_release(struct cred *cred);

/* Are all three user IDs @uid, and all three group IDs @gid? */
bool cred_is_only(const struct cred *cred, uid_t uid, gid_t gid);

/*
 * The caller starts a program with these effective IDs. Tells whether it thereby gains power.
 * If so, or if it may not read the program's file, its user cannot inspect it.
 */
bool cred_exec(uid_t uid, gid_t gid, bool readable);

/* Is @gid one of the caller's supplementary groups? */
bool in_supplementary_group(gid_t gid);
/* Is @gid the caller's effective group or a supplementary one? */
bool in_group(gid_t gid);
