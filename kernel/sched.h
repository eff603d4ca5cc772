/*
 * Threads and the scheduler. A thread in the kernel runs until it sleeps or yields;
 * one in user mode is preempted by the tick.
 */
#pragma once

#include "arch/clock.h"
#include "arch/cpu.h"
#include "arch/thread.h"
#include "kernel/lib/atomic.h"
#include "kernel/lib/list.h"
#include "kernel/lockorder.h"

#define TICK_NS (4 * NSEC_PER_MSEC)

/* Any sleep may end early, so every sleeper tests its condition again. */
enum thread_state {
	THREAD_RUNNING,		/* or waiting for a CPU */
	THREAD_UNINTERRUPTIBLE, /* may hold locks and references */
	THREAD_INTERRUPTIBLE,	/* holds none, and a signal ends the wait */
	THREAD_IDLE,		/* holds none, and has its own reasons to end the wait */
	THREAD_DEAD,
};

/* What a thread must see to before it returns to user mode. */
#define WORK_RESCHED 0x1U
#define WORK_SIGNAL 0x2U   /* call return_to_user() */
#define WORK_NEW_REGS 0x4U /* see struct regs */
#define WORK_PARK 0x8U	   /* see freeze_other_threads() */

struct thread {
	unsigned int work; /* atomic; first, for entry.S */
	enum thread_state state;

	/* The thread's own. */
	struct thread_context context;
	struct mmu *mmu; /* set by mmu_switch(); NULL while it has no address space */
	unsigned int pagefault_disabled; /* while not 0, a user access that faults just fails */
	bool leaving;	  /* about to sleep or exit: those it wakes can have this CPU */
	const char *name; /* for panic reports; may be NULL */
	struct held_locks held_locks;
	void (*function)(void *);
	void *argument;
	void (*release)(struct thread *);

	/* Under sched_lock. */
	struct list_head all_link, run_link;
	cpumask_t affinity;
	unsigned int cpu; /* where it runs, or ran last */
	bool on_cpu;
	bool is_busy;	  /* has used up a time slice since it last slept */
	u64 runtime_ns;	  /* exact, up to its last switch */
	u64 slice_end_ns; /* a value of runtime_ns */
	unsigned long voluntary_switches, involuntary_switches;

	/* Sampled by the tick. */
	u64 user_ns, system_ns;
};

/* For /proc/stat and /proc/loadavg. */
struct cpu_times {
	u64 user_ns, system_ns, idle_ns;
};

#define LOAD_SHIFT 11

struct sched_stats {
	unsigned long switches;
	unsigned int nr_threads, nr_running, nr_uninterruptible;
	unsigned long load[3]; /* over 1, 5 and 15 minutes, shifted left by LOAD_SHIFT */
};

/* The registers with which @thread entered the kernel from its program. */
static inline struct regs *user_regs(const struct thread *thread)
{
	return (struct regs *)thread->context.fpu - 1;
}

static inline void thread_set_work(struct thread *thread, unsigned int work)
{
	atomic_or(&thread->work, work);
}

static inline void thread_clear_work(struct thread *thread, unsigned int work)
{
	atomic_and(&thread->work, ~work);
}

static inline bool thread_has_work(const struct thread *thread, unsigned int work)
{
	return READ_ONCE(thread->work) & work;
}

/* Announce a sleep before testing its condition for the last time; see kernel/wait.h. */
static inline void set_current_state(enum thread_state state)
{
	atomic_xchg(&current_thread()->state, state);
}

/*
 * Prepare @thread to run @function(@argument), with the caller's affinity. If that returns, the
 * thread goes to user mode with user_regs(); @function may be NULL. Returns 0 or -ENOMEM.
 */
int thread_init(struct thread *thread, void (*function)(void *), void *argument);

/* Let it run. It waits up to a tick for the caller's CPU, as most parents sleep straight away. */
void thread_start(struct thread *thread);

/* End the current thread. @release runs once it is off its stack, and must not sleep. */
__noreturn void thread_exit(void (*release)(struct thread *));

/* Free the stack of a thread that was never started, or whose release function has been called. */
void thread_destroy(struct thread *thread);

/* End whatever sleep @thread is in. Works in any context. */
void thread_wake(struct thread *thread);

/* Set WORK_SIGNAL and make @thread notice, unless it is sleeping uninterruptibly. */
void thread_interrupt(struct thread *thread);

/* Returns -EINVAL if @mask has no online CPU. The current thread has moved when it returns. */
int thread_set_affinity(struct thread *thread, cpumask_t mask);

/* Exactly how long @thread has had a CPU. */
u64 thread_runtime_ns(struct thread *thread);

/* Give up the CPU: until woken, or if the state is THREAD_RUNNING until the others have run. */
void schedule(void);

/* A point in a long loop at which the caller can afford to sleep. */
static inline void cond_resched(void)
{
	might_sleep();
	if (unlikely(thread_has_work(current_thread(), WORK_RESCHED)))
		schedule();
}

/*
 * Wait until every other thread is in an interruptible or idle sleep, or parked on its way to
 * user mode, and keep them all off the CPUs until the thaw. Gives up after ten seconds.
 */
bool freeze_other_threads(void);
/* A daemon calls this between rounds. Otherwise several busy ones might never all rest at once. */
void park_if_asked(void);
void thaw_other_threads(void);

struct cpu_times sched_cpu_times(unsigned int cpu);
struct sched_stats sched_stats(void);

/* For arch/ and the boot path. */
void sched_init_cpu(void *stack);
void load_average_init(void);
__noreturn void sched_idle(void);
__noreturn void thread_begin(struct thread *previous);
void thread_park(void);

/* Account for a tick and preempt if need be. Tells whether this CPU wants another. */
bool sched_tick(const struct regs *regs, u64 elapsed_ns);
