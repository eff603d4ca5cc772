/* The panic report. It is kept short enough to fit on a screen, and so in one photograph. */
#include "kernel/panic.h"

#include "arch/power.h"
#include "arch/smp.h"
#include "arch/uaccess.h"
#include "arch/x86.h"
#include "kernel/lib/printf.h"
#include "kernel/lib/string.h"
#include "kernel/log.h"
#include "kernel/options.h"
#include "kernel/sched.h"
#include "kernel/symbols.h"

#define MAX_FRAMES 256
#define MAX_LINES 14

/* What every function's prologue leaves at %rbp. */
struct frame {
	const struct frame *caller;
	unsigned long return_address;
};

static void print_registers(const struct regs *regs)
{
	log_error("rip %016lx rsp %016lx rbp %016lx\n", regs->rip, regs->rsp, regs->rbp);
	log_error("rax %016lx rbx %016lx rcx %016lx\n", regs->rax, regs->rbx, regs->rcx);
	log_error("rdx %016lx rsi %016lx rdi %016lx\n", regs->rdx, regs->rsi, regs->rdi);
	log_error("r8  %016lx r9  %016lx r10 %016lx\n", regs->r8, regs->r9, regs->r10);
	log_error("r11 %016lx r12 %016lx r13 %016lx\n", regs->r11, regs->r12, regs->r13);
	log_error("r14 %016lx r15 %016lx flg %016lx\n", regs->r14, regs->r15, regs->rflags);
	log_error("cr2 %016lx cr3 %016lx cr4 %016lx\n", read_cr(2), read_cr(3), read_cr(4));
}

/* A return address may lie just beyond its function, so that is looked up by @within. */
static void print_place(unsigned long address, unsigned long within)
{
	int symbol = symbol_find(within);

	if (symbol < 0)
		log_error("  %016lx\n", address);
	else
		log_error("  %016lx %s+%#lx\n", address, symbol_name(symbol),
			  address - symbol_address(symbol));
}

/* The stack may be corrupt, so read it in the way that survives a fault. */
static bool read_frame(struct frame *frame, const struct frame *address)
{
	return (unsigned long)address >= DIRECT_MAP_BASE &&
	       !raw_copy_user(frame, address, sizeof(*frame)) && frame->return_address;
}

static void print_backtrace(const struct regs *regs)
{
	struct frame frame = { (const struct frame *)regs->rbp, 0 };
	unsigned long previous = 0;
	unsigned int lines = 0;

	log_error("Backtrace:\n");
	print_place(regs->rip, regs->rip);
	for (int i = 0; i < MAX_FRAMES && lines < MAX_LINES && read_frame(&frame, frame.caller);
	     i++) {
		if (frame.return_address == previous) /* a recursion is shown once */
			continue;
		previous = frame.return_address;
		print_place(previous, previous - 1);
		lines++;
	}
}

static __noreturn void halt_or_restart(void)
{
	long seconds = boot_option_long("panic", INT32_MIN, INT32_MAX, 0);

	if (!seconds)
		machine_halt();
	delay_ns(max(seconds, 0L) * NSEC_PER_SEC);
	machine_restart();
}

static __noreturn void report(const struct regs *regs, const char *format, va_list values)
{
	static unsigned int reporter; /* its CPU plus one */
	static char cause[512];

	irq_disable();
	if (!atomic_cmpxchg(&reporter, 0, cpu_id() + 1)) {
		if (reporter != cpu_id() + 1)
			cpu_halt();
		halt_or_restart(); /* the report itself has crashed */
	}
	smp_stop_others();
	log_enter_panic();
	vsnprintf(cause, sizeof(cause), format, values);
	log_error("Kernel panic: %s\n", cause);
	log_error("CPU %u was running %s\n", cpu_id(), current_thread()->name ?: "a thread");
	print_registers(regs);
	print_backtrace(regs);
	halt_or_restart();
}

void panic_at(const struct regs *regs, const char *format, ...)
{
	va_list values;

	va_start(values, format);
	report(regs, format, values);
}

void panic(const char *format, ...)
{
	struct regs regs;
	va_list values;

	capture_registers(&regs);
	va_start(values, format);
	report(&regs, format, values);
}

static __attribute__((noinline)) unsigned long overflow_stack(unsigned long depth)
{
	volatile unsigned long room[32] = { depth };

	return depth ? overflow_stack(depth - 1) + room[0] : 0;
}

int provoke_crash(const char *how)
{
	static int *volatile nowhere;

	if (!strcmp(how, "panic"))
		panic("a crash was asked for");
	if (!strcmp(how, "fault"))
		*nowhere = 0;
	if (!strcmp(how, "overflow"))
		return overflow_stack(UINT32_MAX);
	return -EINVAL;
}
