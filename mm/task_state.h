/* What the memory manager keeps for each task. */
#pragma once

#include "kernel/lib/types.h"

enum mempolicy_mode {
	MPOL_DEFAULT,
	MPOL_PREFERRED,
	MPOL_BIND,
	MPOL_INTERLEAVE,
	MPOL_LOCAL,
	MPOL_PREFERRED_MANY,
	NR_MPOL_MODES
};

/* Which nodes pages come from. All zeroes is the default: the CPU's own node first. */
struct mempolicy {
	u8 mode;
	u8 nodes;
	u16 flags;
};

static inline bool mempolicy_same(struct mempolicy a, struct mempolicy b)
{
	return a.mode == b.mode && a.nodes == b.nodes && a.flags == b.flags;
}

struct task_mm_state {
	unsigned long minor_faults, major_faults;
	struct mempolicy policy;
	unsigned int dirtied; /* pages, since it last looked whether to pause */
	unsigned long oom_victims_seen;
	bool starved;		/* an allocation has failed with nobody left to kill */
	bool reclaiming;	/* may use the last free pages, and must not reclaim again */
	unsigned long fail_nth; /* with DEBUG=1, counts down to an allocation that is to fail */
};

static inline void task_mm_state_fork(struct task_mm_state *child,
				      const struct task_mm_state *parent)
{
	*child = (struct task_mm_state){ .policy = parent->policy };
}
