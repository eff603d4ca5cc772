/* Pending signals, for the files that send and deliver them. */
#pragma once

#include "kernel/task.h"

#define STOP_SIGNALS \
	(SIGNAL_BIT(SIGSTOP) | SIGNAL_BIT(SIGTSTP) | SIGNAL_BIT(SIGTTIN) | SIGNAL_BIT(SIGTTOU))
#define HARMLESS_SIGNALS \
	(SIGNAL_BIT(SIGCHLD) | SIGNAL_BIT(SIGCONT) | SIGNAL_BIT(SIGURG) | SIGNAL_BIT(SIGWINCH))

/* Statuses as wait() reports them. That of a killed process is just the signal. */
#define STATUS_EXITED(code) (((code)&0xff) << 8)
#define STATUS_STOPPED(signal) ((signal) << 8 | 0x7f)
#define STATUS_CONTINUED 0xffff

struct queued_signal {
	struct list_head link; /* empty unless it is pending */
	struct siginfo info;
	bool in_timer; /* part of a timer, so not to be freed */
};

static inline bool is_signal(int signal)
{
	return signal >= 1 && signal <= NR_SIGNALS;
}

static inline void sigpending_init(struct sigpending *pending)
{
	pending->set = 0;
	list_init(&pending->queue);
}

/*
 * Send a signal to @task, or to any thread of @process if @task is NULL. Does not sleep. Fails,
 * with -EAGAIN, only for a real-time signal that cannot be queued.
 */
int send_signal(struct process *process, struct task *task, const struct siginfo *info);

/* The same with no details to queue, so that it works in an interrupt handler. */
void send_kernel_signal(struct process *process, int signal);

int copy_siginfo_to_user(struct siginfo __user *to, const struct siginfo *info);

/* Change the caller's mask. */
void set_blocked_signals(sigset_t blocked);

/* The caller of each of the rest holds process->lock. */

/* Make @signal pending, with @entry if not NULL. False if it was ignored or merged instead. */
bool post_signal(struct process *process, struct task *task, int signal,
		 struct queued_signal *entry);

/* Take the most urgent of the caller's pending signals that is in @wanted. Gives it, or 0. */
int dequeue_signal(sigset_t wanted, struct siginfo *info);

/* Take back a timer's signal, if it is still in @pending. */
void withdraw_signal(struct sigpending *pending, struct queued_signal *entry);

void discard_signals(struct process *process, struct sigpending *pending, sigset_t signals);
/* From the process and from each of its threads. */
void discard_process_signals(struct process *process, sigset_t signals);

/* Would @signal do nothing if it were delivered now? */
bool signal_is_ignored(const struct process *process, int signal);

/* Bring the caller's signal_pending() into line with its pending set and its mask. */
void recheck_signals(void);

/* The caller will not take the signals that are pending for its process: alert those who can. */
void pass_on_signals(struct process *process);

/* Make every thread of @process but @spared exit. */
void kill_threads(struct process *process, struct task *spared);

/* Make the whole process exit with @status, unless it is exiting already. */
void start_process_exit(struct process *process, int status);
