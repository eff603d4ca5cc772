/* The frame that a signal handler finds on its stack, laid out as on Linux. */
#pragma once

#include "arch/entry.h"
#include "kernel/signal.h"

/* The smallest alternate stack that sigaltstack() accepts. A frame fits in it. */
#define MINSIGSTKSZ 2048

/* What a frame keeps for sigreturn() besides the registers. */
struct signal_context {
	sigset_t mask;
	struct signal_stack stack;
};

/* Where a frame may start on the stack that @regs is using. */
unsigned long signal_stack_pointer(const struct regs *regs);

/*
 * Save @regs and @context in a frame that lies between @bottom and @top, and make @regs enter
 * the handler. Returns 0, or -EFAULT with @regs unchanged.
 */
int signal_frame_push(struct regs *regs, const struct sigaction *action, const struct siginfo *info,
		      const struct signal_context *context, unsigned long bottom,
		      unsigned long top);

/* Undo that, once the handler has returned. Nothing in the frame is trusted. 0 or -EFAULT. */
int signal_frame_pop(struct regs *regs, struct signal_context *context);

/* What the system call that @regs is in has returned, or 0 if it is in none. */
long syscall_result(const struct regs *regs);
void set_syscall_result(struct regs *regs, long result);

/* Wind @regs back, so that the program makes the same call again. */
void restart_syscall(struct regs *regs);
