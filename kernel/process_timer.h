/* Timers that send a process a signal: alarm(), setitimer(), timer_create() and RLIMIT_CPU. */
#pragma once

#include "kernel/signal_queue.h"

enum timer_clock { TIMER_ELAPSED, TIMER_USER_TIME, TIMER_CPU_TIME };

/* A first expiry, of which 0 means none, and the interval between the later ones. */
struct timer_setting {
	u64 value, interval;
};

/* Under process->lock. */
struct process_timer {
	struct list_head link;
	int id; /* negative for those of setitimer(), which outlive exec */
	enum timer_clock clock;
	bool wall_clock;     /* absolute times are dates */
	struct task *target; /* NULL for any thread */
	u64 expiry;	     /* on its clock; 0 if it is not set */
	u64 interval;
	bool fired;		     /* and does not run again until its signal has been taken */
	int overrun;		     /* expiries that were missed before the last signal taken */
	struct queued_signal signal; /* number 0 for a silent timer */
};

void process_timers_init(struct process *process);

/* Delete the timers that do not outlive exec, or all of them. */
void process_timers_exec(struct process *process);
void process_timers_exit(struct process *process);

/* Do what is due, and look ahead afresh: needed when RLIMIT_CPU is changed or inherited. */
void process_timers_run(struct process *process);

/* The caller of each of the rest holds process->lock. */

/* The value is the time that is left. */
struct timer_setting process_timer_get(struct process *process, struct process_timer *timer);
void process_timer_set(struct process *process, struct process_timer *timer,
		       struct timer_setting setting, bool absolute);
void process_timer_delete(struct process *process, struct process_timer *timer);

/* @signal, which is part of a timer, is about to be delivered: count what it stands for. */
void process_timer_delivering(struct queued_signal *signal);

/* Signal number @signal has been taken or has a new action: let the timers that sent it go on. */
void process_timers_resume(struct process *process, int signal);

/* Silence the timers that are aimed at an exiting thread. */
void process_timers_forget_thread(struct task *task);
