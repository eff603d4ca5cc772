/*
 * Tasks and processes. A task is what the scheduler runs and what Linux calls a thread; a process
 * is the tasks that share a pid, signal handlers and limits. A kernel thread is a process of one
 * task that has no address space.
 *
 * A task is in the task list from fork until it exits. A process's first task, its leader, stays
 * there until the parent has waited for the process. A task holds a reference to its process.
 *
 * Lock order: tasklist_lock, then process->lock. Interrupt handlers take only the second.
 */
#pragma once

#include "kernel/cred.h"
#include "kernel/lib/atomic.h"
#include "kernel/lib/errno.h"
#include "kernel/rlimit.h"
#include "kernel/sched.h"
#include "kernel/signal.h"
#include "kernel/spinlock.h"
#include "kernel/wait.h"
#include "mm/task_state.h"

#define TASK_COMM_LEN 16
#define INIT_PID 1
#define PID_MAX (1 << 22)

/* What getrusage() reports. */
struct usage {
	u64 runtime_ns;		/* exact */
	u64 user_ns, system_ns; /* sampled by the tick */
	unsigned long minor_faults, major_faults;
	unsigned long voluntary_switches, involuntary_switches;
	unsigned long peak_rss; /* in pages */
};

struct process {
	int refcount;
	int pid;
	u64 start_ns;
	bool is_kernel_thread;
	int oom_score_adj;
	int oom_score_adj_min; /* only root goes below this */
	struct mem_cgroup *memcg;

	/* Under tasklist_lock. */
	struct list_head link; /* in process_list */
	struct task *leader;
	struct process *parent; /* NULL for init and kernel threads, and once reaped */
	int parent_pid;		/* may be read without the lock */
	struct list_head children, sibling;
	int pgid, sid;
	int exit_signal; /* for the parent */
	int parent_death_signal;
	bool has_terminal; /* the console is its controlling terminal */
	bool has_execed, is_subreaper, is_zombie;
	bool dumpable;		/* false after a change of identity: only root may inspect it */
	unsigned long peak_rss; /* of the address spaces that it has left */
	struct usage children_usage;
	struct wait_queue child_changed;

	/* Changed under both locks, so either is enough for reading. */
	struct list_head threads;
	unsigned int nr_threads;   /* that have not exited */
	struct usage exited_usage; /* of those that have */

	/* Under lock, with interrupts off. */
	spinlock_t lock;
	bool exiting; /* every thread is on its way out, and exit_status is final */
	int exit_status;
	struct task *exec_task; /* is waiting for the other threads to exit */
	int stop_signal;	/* not 0: the threads are stopped, or about to be */
	unsigned int nr_stopped;
	int unreported_status;	/* a stop or a continue that wait() has yet to tell */
	bool announce_continue; /* the parent is still to be sent its SIGCHLD */
	struct sigpending pending;
	unsigned int nr_queued; /* signals, the threads' own too, and timers */
	struct list_head timers;
	struct timer next_timer; /* runs until the first of those may be due */
	unsigned int next_timer_id;
	struct wait_queue threads_changed;
	struct rlimit rlimits[NR_RLIMITS]; /* one word may be read without the lock */
	struct sigaction actions[NR_SIGNALS];
};

struct task {
	struct thread thread;
	int refcount;
	int pid;
	struct process *process;
	char comm[TASK_COMM_LEN];
	int nice;

	/* Changed only by the task itself, under tasklist_lock. The pointers go NULL at exit. */
	struct mm_struct *mm;
	unsigned int mm_generation; /* counts the changes of mm */
	struct files *files;
	struct fs_context *fs;
	struct cred cred;

	/* Under tasklist_lock. */
	struct list_head link; /* in task_list */
	struct task *hash_next;
	struct list_head thread_link; /* in process->threads, until it exits */
	struct task *vfork_parent;    /* waits until this task lets go of the address space */

	/* Under process->lock; only the task itself changes its mask. */
	struct sigpending pending;
	sigset_t blocked;
	sigset_t awaited; /* by sigtimedwait() */
	bool stopped, exiting, exited;

	/* Private to the task. */
	struct task_mm_state mm_state;
	sigset_t saved_mask;
	bool has_saved_mask;
	bool no_new_privileges;
	unsigned int personality;
	u64 restart_deadline; /* of a timed wait that is about to run again; otherwise 0 */
	struct signal_stack signal_stack;
	int __user *clear_child_tid;
	void (*kthread_function)(void *);
	struct robust_list_head __user *robust_list;
};

#define current container_of(current_thread(), struct task, thread)

/* Never taken by an interrupt handler. */
extern spinlock_t tasklist_lock;
/* Under it, oldest first. */
extern struct list_head task_list, process_list;
extern unsigned int nr_tasks;
/* The most tasks there can be: their stacks and tables may take a fixed share of RAM. */
extern unsigned int max_tasks;
extern unsigned long total_forks;
extern int last_pid;

/* Each declares its variable. The caller holds tasklist_lock. */
#define for_each_task(name) list_for_each(struct task, name, &task_list, link)
#define for_each_process(name) list_for_each(struct process, name, &process_list, link)
#define for_each_thread(name, process) \
	list_for_each(struct task, name, &(process)->threads, thread_link)

static inline struct task *task_get(struct task *task)
{
	atomic_inc(&task->refcount);
	return task;
}

/* Does not sleep. */
void task_put(struct task *task);

static inline void task_put_scoped(struct task **task)
{
	if (*task)
		task_put(*task);
}

/* Declares a reference that is put when it goes out of scope, unless it is NULL. */
#define scoped_task __attribute__((cleanup(task_put_scoped))) struct task

/* The task numbered @pid, with a reference, or NULL. */
struct task *find_task(int pid);
/* The same, but 0 means the caller. */
struct task *find_task_or_current(int pid);
/* These take no reference: the caller holds tasklist_lock. */
struct task *find_task_locked(int pid);
struct process *find_process_locked(int pid);
/* The smallest pid of a process that is at least @pid, or 0: for listing /proc. */
int next_process_pid(int pid);

/* @task's address space, to be given back with mm_put(), or NULL if it has none. */
struct mm_struct *get_task_mm(struct task *task);

/* May the caller look into @task's memory? Takes tasklist_lock. */
bool may_inspect(struct task *task);

/* The state as /proc shows it: R, S, D, I, T or Z. */
char task_state_letter(const struct task *task);

/* What one thread has used, and what all of a process's threads have. */
struct usage task_usage(struct task *task);
struct usage process_usage(struct process *process);

/* Start a kernel thread that runs @function(@argument). It is an ERR_PTR if memory is short. */
struct task *kthread_run(void (*function)(void *), void *argument, const char *name);

static inline unsigned long task_rlimit(const struct task *task, enum rlimit_resource resource)
{
	return READ_ONCE(task->process->rlimits[resource].soft);
}

static inline unsigned long rlimit(enum rlimit_resource resource)
{
	return task_rlimit(current, resource);
}

static inline uid_t current_uid(void)
{
	return current->cred.uid.real;
}

static inline uid_t current_euid(void)
{
	return current->cred.uid.effective;
}

static inline gid_t current_gid(void)
{
	return current->cred.gid.real;
}

static inline gid_t current_egid(void)
{
	return current->cred.gid.effective;
}

/* Root has every capability until it gives some up with capset(), and nobody else has any. */
static inline bool capable(enum capability capability)
{
	return current->cred.capabilities.effective & BIT(capability);
}

/* Should the caller cut an interruptible wait short, and head for user mode? */
static inline bool signal_pending(void)
{
	return thread_has_work(current_thread(), WORK_SIGNAL);
}

static inline bool task_is_killed(const struct task *task)
{
	return READ_ONCE(task->pending.set) & SIGNAL_BIT(SIGKILL);
}

/* Will the caller exit as soon as it returns to user mode? */
static inline bool fatal_signal_pending(void)
{
	return task_is_killed(current);
}

static inline bool task_is_dying(const struct task *task)
{
	return task_is_killed(task) || READ_ONCE(task->exiting);
}
