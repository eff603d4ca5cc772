/*
 * Entering and leaving a signal handler. From high addresses down, its stack holds the red zone
 * of the interrupted function, the FPU state and a struct signal_frame.
 */
#include "arch/signal_frame.h"

#include "arch/fpu.h"
#include "arch/uaccess.h"
#include "arch/x86.h"
#include "kernel/sched.h"

#define RED_ZONE 128
#define STACK_ALIGNMENT 16
#define SYSCALL_INSTRUCTION_SIZE 2

/* In place of a number: rax is not a result, however much it may look like one. */
#define NO_SYSCALL (~0UL)

struct sigcontext {
	unsigned long r8, r9, r10, r11, r12, r13, r14, r15;
	unsigned long rdi, rsi, rbp, rbx, rdx, rax, rcx, rsp, rip, rflags;
	u16 cs, gs, fs, ss;
	unsigned long error_code, vector, old_mask, fault_address;
	void __user *fpu;
	unsigned long reserved[8];
};

struct ucontext {
	unsigned long flags, link;
	struct signal_stack stack;
	struct sigcontext registers;
	sigset_t mask;
};

struct signal_frame {
	unsigned long return_address;
	struct ucontext context;
	struct siginfo info;
	u8 rest_of_info[USER_SIGINFO_SIZE - sizeof(struct siginfo)];
};

/* The two structures have the same names for these, in another order. */
#define COPY_REGISTERS(to, from)                                                           \
	do {                                                                               \
		(to)->rax = (from)->rax, (to)->rbx = (from)->rbx, (to)->rcx = (from)->rcx; \
		(to)->rdx = (from)->rdx, (to)->rsi = (from)->rsi, (to)->rdi = (from)->rdi; \
		(to)->rbp = (from)->rbp, (to)->rsp = (from)->rsp, (to)->rip = (from)->rip; \
		(to)->r8 = (from)->r8, (to)->r9 = (from)->r9, (to)->r10 = (from)->r10;     \
		(to)->r11 = (from)->r11, (to)->r12 = (from)->r12, (to)->r13 = (from)->r13; \
		(to)->r14 = (from)->r14, (to)->r15 = (from)->r15;                          \
		(to)->rflags = (from)->rflags;                                             \
	} while (0)

unsigned long signal_stack_pointer(const struct regs *regs)
{
	return regs->rsp - RED_ZONE;
}

static void save_registers(struct sigcontext *saved, const struct regs *regs,
			   const struct siginfo *info)
{
	COPY_REGISTERS(saved, regs);
	saved->cs = USER_CS;
	saved->ss = USER_DS;
	if (!in_syscall(regs)) {
		saved->vector = regs->vector;
		saved->error_code = regs->error_code;
	}
	if (regs->vector == VECTOR_PAGE_FAULT &&
	    (info->signal == SIGSEGV || info->signal == SIGBUS))
		saved->fault_address = info->address;
}

int signal_frame_push(struct regs *regs, const struct sigaction *action, const struct siginfo *info,
		      const struct signal_context *context, unsigned long bottom, unsigned long top)
{
	unsigned long fpu = align_down(top - sizeof(struct fpu_state), _Alignof(struct fpu_state));
	/* As after a call instruction, the stack is aligned but for the return address. */
	unsigned long rsp =
		align_down(fpu - sizeof(struct signal_frame), STACK_ALIGNMENT) - sizeof(long);
	struct signal_frame __user *user_frame = (void __user *)rsp;
	struct signal_frame frame = {
		.return_address = action->restorer,
		.context = { .stack = context->stack, .mask = context->mask },
		.info = *info,
	};

	if (rsp < bottom || !(action->flags & SA_RESTORER))
		return -EFAULT;
	save_registers(&frame.context.registers, regs, info);
	frame.context.registers.old_mask = context->mask;
	frame.context.registers.fpu = (void __user *)fpu;
	if (fpu_copy_to_user((void __user *)fpu) || copy_to_user(user_frame, &frame, sizeof(frame)))
		return -EFAULT;

	fpu_reset();
	regs->rip = action->handler;
	regs->rsp = rsp;
	regs->rdi = info->signal;
	regs->rsi = (unsigned long)&user_frame->info;
	regs->rdx = (unsigned long)&user_frame->context;
	regs->rax = 0;
	regs->rflags &= ~(RFLAGS_DF | RFLAGS_TF);
	return 0;
}

int signal_frame_pop(struct regs *regs, struct signal_context *context)
{
	struct ucontext saved;

	/* The handler's return has popped the return address. */
	if (copy_from_user(&saved, (void __user *)regs->rsp, sizeof(saved)))
		return -EFAULT;
	if (!saved.registers.fpu)
		fpu_reset();
	else if (fpu_copy_from_user(saved.registers.fpu))
		return -EFAULT;

	/* The way out that this asks for makes rip and rflags safe. */
	thread_set_work(current_thread(), WORK_NEW_REGS);
	COPY_REGISTERS(regs, &saved.registers);
	regs->syscall_number = NO_SYSCALL;
	*context = (struct signal_context){ .mask = saved.mask, .stack = saved.stack };
	return 0;
}

long syscall_result(const struct regs *regs)
{
	return in_syscall(regs) && regs->syscall_number != NO_SYSCALL ? regs->rax : 0;
}

void set_syscall_result(struct regs *regs, long result)
{
	regs->rax = result;
}

void restart_syscall(struct regs *regs)
{
	regs->rax = regs->syscall_number;
	regs->rip -= SYSCALL_INSTRUCTION_SIZE;
}
