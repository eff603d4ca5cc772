/* The ways into the kernel: the frame that entry.S builds, and the functions it ends up in. */
#pragma once

#define KERNEL_CS 0x10
#define KERNEL_DS 0x18
#define USER_DS 0x2b
#define USER_CS 0x33

#define VECTOR_PAGE_FAULT 14
#define NR_VECTORS 256
#define VECTOR_SYSCALL NR_VECTORS /* not a real one: marks the frame of a system call */

#define NR_SYSCALLS 512

#ifndef __ASSEMBLER__

#include "kernel/lib/types.h"

/*
 * Whoever changes a system call's frame, other than rax, must set WORK_NEW_REGS on the thread:
 * the quick way out does not reload it all. The careful way also makes rip, rflags and the
 * selectors safe, whatever a program had put in them. It is always taken after return_to_user().
 */
struct regs {
	unsigned long r15, r14, r13, r12, rbp, rbx;
	unsigned long r11, rcx, r10, r9, r8, rdx, rsi, rdi, rax;
	unsigned long vector;
	union {
		unsigned long error_code;
		unsigned long syscall_number;
	};
	unsigned long rip, cs, rflags, rsp, ss;
};

static inline bool from_user_mode(const struct regs *regs)
{
	return regs->cs & 3;
}

static inline bool in_syscall(const struct regs *regs)
{
	return regs->vector == VECTOR_SYSCALL;
}

/* Fill in the general registers, rip and rflags as the caller has them. */
void capture_registers(struct regs *regs);

/* What the rest of the kernel provides. All of it is entered with interrupts on. */

/*
 * entry.S calls a handler with the six arguments as the program passed them, and its result
 * becomes rax. Every slot holds one; numbers beyond the table go to sys_unknown().
 */
typedef long (*syscall_handler_t)(long, long, long, long, long, long);
extern syscall_handler_t syscall_table[NR_SYSCALLS];
long sys_unknown(void);

/* Called on the way out for as long as WORK_SIGNAL is set, which it must clear. */
void return_to_user(struct regs *regs);

/* The program did something that earns it @signal, with this si_code and si_addr. */
void user_exception(struct regs *regs, int signal, int code, unsigned long address);

#define FAULT_WRITE 0x02
#define FAULT_FROM_USER 0x04
#define FAULT_EXEC 0x10

enum fault_outcome { FAULT_HANDLED, FAULT_UNMAPPED, FAULT_FORBIDDEN, FAULT_BUS_ERROR };

/* Resolve a fault on a user address. @access is made of the three flags above. */
enum fault_outcome do_page_fault(unsigned long address, unsigned int access);

#endif
