/* Process groups and sessions. Every function here needs tasklist_lock. */
#pragma once

#include "kernel/task.h"

/* Is some process in group @pgid, and in session @sid? */
bool session_has_group(int sid, int pgid);

/* A group is orphaned when no member has a parent that could be its shell, to continue it. */
bool group_is_orphaned(int pgid);

/* Send @signal from the kernel to each process of the group. */
void signal_group(int pgid, int signal);

/*
 * @child no longer has @parent, because one of them has exited. If that orphans the child's group
 * with a member stopped, nobody would ever wake it: send the group SIGHUP and SIGCONT.
 */
void hang_up_if_orphaned(struct process *child, struct process *parent);
