/* The last resort: killing a process for its memory. */
#pragma once

#include "kernel/lib/types.h"

struct mem_cgroup;
struct mm_struct;
struct task;

#define OOM_SCORE_ADJ_MIN (-1000)
#define OOM_SCORE_ADJ_MAX 1000

/* /proc/PID/oom_score. */
unsigned long oom_score(struct task *task);

/*
 * Kill the worst process within @memcg, or wait for the last victim to go. Tells whether the
 * caller should try again: not if it is dying itself, or if there is nobody to kill.
 */
bool out_of_memory(struct mem_cgroup *memcg);

/* An address space that was marked as a victim has been torn down. */
void oom_victim_gone(const struct mm_struct *mm);
