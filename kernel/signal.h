/* Signals: Linux's numbers and structures, and how the rest of the kernel sends one. */
#pragma once

#include "kernel/lib/list.h"

struct process;
struct task;

enum {
	SIGHUP = 1,
	SIGINT,
	SIGQUIT,
	SIGILL,
	SIGTRAP,
	SIGABRT,
	SIGBUS,
	SIGFPE,
	SIGKILL,
	SIGUSR1,
	SIGSEGV,
	SIGUSR2,
	SIGPIPE,
	SIGALRM,
	SIGTERM,
	SIGSTKFLT,
	SIGCHLD,
	SIGCONT,
	SIGSTOP,
	SIGTSTP,
	SIGTTIN,
	SIGTTOU,
	SIGURG,
	SIGXCPU,
	SIGXFSZ,
	SIGVTALRM,
	SIGPROF,
	SIGWINCH,
	SIGIO,
	SIGPWR,
	SIGSYS,
	SIGRTMIN,
	NR_SIGNALS = 64,
};

/* Values of siginfo.code: who sent the signal, or why the kernel did. */
enum { SI_USER = 0, SI_KERNEL = 0x80, SI_TIMER = -2, SI_TKILL = -6 };
enum { ILL_ILLOPN = 2 };
enum { FPE_INTDIV = 1, FPE_FLTDIV = 3, FPE_FLTOVF, FPE_FLTUND, FPE_FLTRES, FPE_FLTINV };
enum { SEGV_MAPERR = 1, SEGV_ACCERR };
enum { BUS_ADRALN = 1, BUS_ADRERR };
enum { TRAP_BRKPT = 1, TRAP_TRACE };
enum { CLD_EXITED = 1, CLD_KILLED, CLD_DUMPED, CLD_TRAPPED, CLD_STOPPED, CLD_CONTINUED };

typedef u64 sigset_t;
#define SIGNAL_BIT(signal) BIT((signal)-1)
#define UNBLOCKABLE_SIGNALS (SIGNAL_BIT(SIGKILL) | SIGNAL_BIT(SIGSTOP))

/* The part of Linux's 128-byte siginfo_t that is ever filled in. */
struct siginfo {
	int signal, error, code, padding;
	union {
		struct {
			int pid;
			u32 uid;
			union {
				unsigned long value;
				int status;
			};
			long user_ticks, system_ticks;
		};
		struct {
			int timer_id, overrun;
		};
		unsigned long address;
	};
};
#define USER_SIGINFO_SIZE 128

#define SIG_DFL 0UL
#define SIG_IGN 1UL

#define SA_NOCLDSTOP 0x00000001
#define SA_NOCLDWAIT 0x00000002
#define SA_SIGINFO 0x00000004
#define SA_RESTORER 0x04000000
#define SA_ONSTACK 0x08000000
#define SA_RESTART 0x10000000
#define SA_NODEFER 0x40000000
#define SA_RESETHAND 0x80000000

struct sigaction {
	unsigned long handler, flags, restorer;
	sigset_t mask;
};

#define SS_ONSTACK 1
#define SS_DISABLE 2
#define SS_AUTODISARM (1U << 31)

struct signal_stack {
	unsigned long base;
	unsigned int flags, padding;
	size_t size;
};

/* Signals sent and not yet taken. One in @set with no entry in @queue came from the kernel. */
struct sigpending {
	sigset_t set;
	struct list_head queue;
};

/* Like ERESTARTSYS, but the call runs again only if no handler did: for poll and pause. */
#define ERESTARTNOHAND 514

/* Send @signal to the calling thread, as write() does with SIGPIPE. */
void send_signal_to_current(int signal);

/* Send SIGKILL to @task's process. The caller holds tasklist_lock. Allocates nothing. */
void kill_task_locked(struct task *task);

/*
 * Block exactly the signals in *@mask while this system call lasts, as ppoll() does. The old mask
 * returns on the way to user mode, after any handler has been set up. A null @mask does nothing.
 */
int set_temporary_sigmask(const sigset_t __user *mask, size_t size);
/* Bring the old mask back at once: for a call that ends without having been interrupted. */
void restore_sigmask(void);

/* The signals that @process ignores, and those that it has handlers for. */
void signal_dispositions(struct process *process, sigset_t *ignored, sigset_t *caught);
