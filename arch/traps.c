/*
 * What becomes of an exception: a page fault goes to the memory manager, a program's mistake
 * becomes a signal, a failed user access goes on at its fix-up, and anything else is a panic.
 */
#include "arch/traps.h"

#include "arch/irq.h"
#include "arch/layout.h"
#include "arch/x86.h"
#include "kernel/panic.h"
#include "kernel/sched.h"
#include "kernel/signal.h"

#define VECTOR_DEBUG 1
#define VECTOR_PROTECTION 13
#define VECTOR_X87 16
#define VECTOR_SIMD 19

/* Bits of a page fault's error code, besides those in arch/entry.h. */
#define FAULT_PRESENT 0x01
#define FAULT_RESERVED_BIT 0x08

/* The si_code values that only the processor gives rise to. */
enum { CODE_KERNEL = 0x80, CODE_ILLEGAL_OPERAND = 2, CODE_TRACE = 2, CODE_ALIGNMENT = 1 };
enum {
	CODE_INTEGER_DIVIDE = 1,
	CODE_DIVIDE = 3,
	CODE_OVERFLOW,
	CODE_UNDERFLOW,
	CODE_INEXACT,
	CODE_INVALID
};

static const struct exception {
	const char *name;
	int signal, code;
} exceptions[NR_EXCEPTIONS] = {
	[0] = { "divide error", SIGFPE, CODE_INTEGER_DIVIDE },
	[VECTOR_DEBUG] = { "debug trap", SIGTRAP, CODE_TRACE },
	[VECTOR_BREAKPOINT] = { "breakpoint", SIGTRAP, CODE_KERNEL },
	[6] = { "invalid opcode", SIGILL, CODE_ILLEGAL_OPERAND },
	[VECTOR_DOUBLE_FAULT] = { "double fault" },
	[11] = { "segment not present", SIGBUS, CODE_KERNEL },
	[12] = { "stack segment fault", SIGBUS, CODE_KERNEL },
	[VECTOR_PROTECTION] = { "general protection fault", SIGSEGV, CODE_KERNEL },
	[VECTOR_X87] = { "x87 exception", SIGFPE },
	[17] = { "alignment check", SIGBUS, CODE_ALIGNMENT },
	[VECTOR_MACHINE_CHECK] = { "machine check" },
	[VECTOR_SIMD] = { "SIMD exception", SIGFPE },
};

/* Made by copy.S. */
extern const struct fixup {
	unsigned long start, end, target;
} __fixups_start[], __fixups_end[];

static const struct fixup *find_fixup(unsigned long rip)
{
	for (const struct fixup *fixup = __fixups_start; fixup < __fixups_end; fixup++)
		if (fixup->start <= rip && rip < fixup->end)
			return fixup;
	return NULL;
}

static __noreturn void bad_kernel_access(const struct regs *regs, unsigned long address)
{
	unsigned long error = regs->error_code;
	const char *access = error & FAULT_EXEC	 ? "execute" :
			     error & FAULT_WRITE ? "write" :
						   "read";
	const char *reason = error & FAULT_RESERVED_BIT ? "whose page-table entry is corrupt" :
			     error & FAULT_PRESENT	? "which is not allowed" :
							  "which is not mapped";

	panic_at(regs, "page fault: tried to %s %#lx, %s", access, address, reason);
}

static void kernel_page_fault(struct regs *regs, unsigned long address)
{
	const struct fixup *fixup = find_fixup(regs->rip);

	if (!fixup || (regs->error_code & FAULT_RESERVED_BIT))
		bad_kernel_access(regs, address);
	if (address < USER_END && (regs->rflags & RFLAGS_IF) &&
	    !current_thread()->pagefault_disabled) {
		irq_enable();
		if (do_page_fault(address, regs->error_code & FAULT_WRITE) == FAULT_HANDLED)
			return;
	}
	regs->rip = fixup->target;
}

void handle_page_fault(struct regs *regs)
{
	unsigned long address = read_cr(2);
	unsigned int access = regs->error_code & (FAULT_WRITE | FAULT_EXEC | FAULT_FROM_USER);
	enum fault_outcome outcome;

	if (unlikely(!from_user_mode(regs) || (regs->error_code & FAULT_RESERVED_BIT))) {
		kernel_page_fault(regs, address);
		return;
	}
	irq_enable();
	outcome = likely(address < USER_END) ? do_page_fault(address, access) : FAULT_UNMAPPED;
	if (likely(outcome == FAULT_HANDLED))
		return;
	if (outcome == FAULT_BUS_ERROR)
		user_exception(regs, SIGBUS, BUS_ADRERR, address);
	else
		user_exception(regs, SIGSEGV, outcome == FAULT_UNMAPPED ? SEGV_MAPERR : SEGV_ACCERR,
			       address);
}

/* Both units flag the same six exceptions in the same order, each with a mask bit elsewhere. */
static int floating_point_code(unsigned int vector)
{
	static const int codes[] = { CODE_INVALID,  CODE_UNDERFLOW, CODE_DIVIDE,
				     CODE_OVERFLOW, CODE_UNDERFLOW, CODE_INEXACT };
	struct fpu_state state = { 0 };
	unsigned int raised;

	fpu_save(&state);
	raised = vector == VECTOR_X87 ? state.status & ~state.control :
					state.mxcsr & ~(state.mxcsr >> 7);
	for (unsigned int i = 0; i < ARRAY_SIZE(codes); i++)
		if (raised & BIT(i))
			return codes[i];
	return CODE_KERNEL;
}

/* A fault with no stack left to push its frame on becomes a double fault. */
static bool is_stack_overflow(const struct regs *regs)
{
	unsigned long bottom = (unsigned long)current_thread()->context.stack;

	return regs->vector == VECTOR_DOUBLE_FAULT && bottom - read_cr(2) <= PAGE_SIZE;
}

void handle_trap(struct regs *regs)
{
	const struct exception *exception;

	if (regs->vector >= NR_EXCEPTIONS) {
		handle_interrupt(regs);
		return;
	}
	exception = &exceptions[regs->vector];
	if (from_user_mode(regs) && exception->signal) {
		int code = exception->code ?: floating_point_code(regs->vector);
		bool has_address = code != CODE_KERNEL && exception->signal != SIGBUS;

		irq_enable();
		user_exception(regs, exception->signal, code, has_address ? regs->rip : 0);
		return;
	}
	if (is_stack_overflow(regs))
		panic_at(regs, "kernel stack overflow: %#lx is in the guard page", read_cr(2));
	panic_at(regs, "%s (vector %lu, error code %#lx)",
		 exception->name ?: "unexpected exception", regs->vector, regs->error_code);
}

/* The frame may come from a signal handler's stack: it must not fault in iretq, or gain power. */
static void sanitize_user_regs(struct regs *regs)
{
	regs->cs = USER_CS;
	regs->ss = USER_DS;
	regs->rflags = (regs->rflags & RFLAGS_USER) | RFLAGS_IF | RFLAGS_FIXED;
	if (regs->rip > USER_END) {
		user_exception(regs, SIGSEGV, CODE_KERNEL, 0);
		regs->rip = USER_END;
	}
}

void do_user_work(struct regs *regs)
{
	struct thread *self = current_thread();

	while (READ_ONCE(self->work)) {
		irq_enable();
		if (thread_has_work(self, WORK_RESCHED))
			schedule();
		if (thread_has_work(self, WORK_PARK))
			thread_park();
		if (thread_has_work(self, WORK_NEW_REGS)) {
			thread_clear_work(self, WORK_NEW_REGS);
			sanitize_user_regs(regs);
		}
		if (thread_has_work(self, WORK_SIGNAL)) {
			return_to_user(regs);
			sanitize_user_regs(regs);
		}
		irq_disable();
	}
}
