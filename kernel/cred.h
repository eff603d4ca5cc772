/* Who a task acts as. Only the task itself changes its credentials, under tasklist_lock. */
#pragma once

#include "kernel/lib/types.h"

typedef u32 uid_t;
typedef u32 gid_t;

#define NR_CAPABILITIES 41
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

struct cred {
	struct id_set uid, gid;
	struct groups *groups; /* NULL for none */
};

void cred_copy(struct cred *to, const struct cred *from);
void cred_release(struct cred *cred);

/* Is @gid one of the caller's supplementary groups? */
bool in_supplementary_group(gid_t gid);
/* Is @gid the caller's effective group or a supplementary one? */
bool in_group(gid_t gid);
