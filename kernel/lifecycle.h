/* What fork, exec, exit and wait share: the birth and death of tasks. */
#pragma once

#include "kernel/task.h"

/*
 * A task that will run @function(@argument), in @process or, if that is NULL, as the leader of a
 * new one with no parent and default settings. NULL if memory is short. Until it is started,
 * task_discard() undoes this.
 */
struct task *task_create(struct process *process, void (*function)(void *), void *argument);
void task_discard(struct task *task);

/* The caller of these four holds tasklist_lock. */

/* Give @task a pid and list it. If its process has other threads, hold process->lock too. */
void task_publish(struct task *task);
void task_unpublish(struct task *task);

/* The caller is the last thread of its process: give it the place and the pid of the leader. */
void become_leader(void);

/* Forget a zombie. */
void reap_process(struct process *process);

/* Tell @child's parent that its wait() status has become @status. Needs tasklist_lock. */
void notify_parent(struct process *child, int status);

/* Make @mm, which may be NULL, the caller's address space. References do not change hands. */
void set_current_mm(struct mm_struct *mm);

/* The caller is about to leave its address space: wake those who are waiting for that. */
void announce_mm_release(void);

/* End the calling thread. If it is the last, the process ends with @status, as wait() gives it. */
__noreturn void exit_thread(int status);

/* End every thread of the process. */
__noreturn void exit_process(int status);

/* If every thread of @process has now stopped, record that for wait(). Needs process->lock. */
int complete_stop(struct process *process);

void usage_add(struct usage *total, const struct usage *more);
/* process_usage() for a caller that holds process->lock or tasklist_lock. No peak_rss. */
struct usage process_usage_locked(struct process *process);
int copy_usage_to_user(void __user *rusage, const struct usage *usage);
