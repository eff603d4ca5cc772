/* Between entry.S and the C that handles exceptions and interrupts. */
#pragma once

#define VECTOR_NMI 2
#define VECTOR_BREAKPOINT 3
#define VECTOR_DOUBLE_FAULT 8
#define VECTOR_MACHINE_CHECK 18
#define NR_EXCEPTIONS 32

#define STUB_SIZE 16 /* of each vector's piece of vector_stubs */

/* Offsets that assembly code uses. arch/cpu.c checks them. */
#define CPU_THREAD 0
#define CPU_STACK_TOP 8
#define CPU_USER_STACK 16
#define THREAD_WORK 0
#define FEATURE_ERMS 0
#define FEATURE_SMAP 1

#ifndef __ASSEMBLER__

#include "arch/entry.h"

extern const char vector_stubs[], syscall_entry[], page_fault_entry[], nmi_entry[];

/* Once this is set, an NMI halts the CPU that gets it. Until then NMIs are ignored. */
extern bool nmi_halts;

/* All are entered with interrupts off. */
void handle_page_fault(struct regs *regs);
void handle_trap(struct regs *regs);

/* See to the thread's work flags. Returns with interrupts off and no flag set. */
void do_user_work(struct regs *regs);

#endif
