/* The processor's share of a thread: its kernel stack and the registers that a switch keeps. */
#pragma once

#include "arch/entry.h"
#include "arch/fpu.h"

struct thread;

/* From its top down, a stack holds the FPU state, the program's struct regs and kernel frames. */
struct thread_context {
	void *stack;
	unsigned long rsp; /* while it is not running */
	struct fpu_state *fpu;
	unsigned long fs_base, gs_base;
	unsigned int loaded_on; /* the CPU that last loaded the three above */
	bool has_program;	/* if not, the three mean nothing */
};

/* Lay out @stack so that the first switch to @thread calls thread_begin(). */
void context_init(struct thread *thread, void *stack);

/* Give a new @thread the current one's user registers, FPU state and segment bases. */
void context_copy_user(struct thread *thread);

/* Start the current thread's user state afresh, for a new program. */
void context_start_user(unsigned long rip, unsigned long rsp);

/* Change the current thread's segment bases. Both must be user addresses. */
void context_set_bases(unsigned long fs_base, unsigned long gs_base);

/* The scheduler's part, with interrupts off: returns the thread that later switches back. */
struct thread *context_switch(struct thread *previous, struct thread *next);

/* After a switch, load what the current thread needs to run its program. */
void context_load_user(void);

/* Drop the current thread's kernel frames and go to user mode with user_regs(). */
__noreturn void enter_user_mode(void);
