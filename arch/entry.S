/*
 * Into the kernel and out again. Every way in builds a struct regs on the thread's kernel stack,
 * and runs swapgs if it came from user mode, so that %gs leads to this CPU's struct cpu.
 */
#include "arch/entry.h"
#include "arch/traps.h"
#include "arch/x86.h"

/* Offsets in struct regs. */
#define R15 0
#define R14 8
#define R13 16
#define R12 24
#define RBP 32
#define RBX 40
#define R11 48
#define RCX 56
#define R10 64
#define R9 72
#define R8 80
#define RDX 88
#define RSI 96
#define RDI 104
#define RAX 112
#define VECTOR 120
#define ERROR_CODE 128
#define RIP 136
#define CS 144
#define RFLAGS 152
#define RSP 160
#define REGS_SIZE 176

#define DW_CFA_DEF_CFA_EXPRESSION 0x0f
#define DW_CFA_EXPRESSION 0x10
#define DW_OP_DEREF 0x06
#define DW_OP_RSP_PLUS 0x77
#define DW_REGISTER_RIP 16

/* The exceptions for which the processor pushes an error code. */
#define HAS_ERROR_CODE 0x60227d00

	.cfi_sections .debug_frame
	.text

.macro push_frame word
	push \word
	.cfi_adjust_cfa_offset 8
.endm

.macro push_registers
	.irp register, rax, rdi, rsi, rdx, r8, r9, r10, rcx, r11, rbx, rbp, r12, r13, r14, r15
	push_frame %\register
	.cfi_rel_offset %\register, 0
	.endr
.endm

/*
 * Tell a debugger that the stack ends in a struct regs, less its first \missing bytes, so that
 * backtraces go on beyond it. gdb allows a change of stacks only in a signal frame.
 */
.macro begin_frame missing
	.cfi_startproc simple
	.cfi_signal_frame
	.cfi_def_cfa %rsp, REGS_SIZE - \missing
	.cfi_offset %rip, RIP - REGS_SIZE
	.cfi_offset %rsp, RSP - REGS_SIZE
.endm

/*
 * The syscall instruction leaves rip in %rcx and rflags in %r11, and does not change stacks.
 *
 * The quick way out returns to just after that instruction, which is a canonical address because
 * the last user page cannot be mapped. Any other rip goes through iretq: sysretq would fault in
 * kernel mode on the program's stack.
 */
	.balign 64
function syscall_entry
	.cfi_startproc simple
	.cfi_def_cfa %rsp, 0
	.cfi_register %rip, %rcx
	swapgs
	mov %rsp, %gs:CPU_USER_STACK
	mov %gs:CPU_STACK_TOP, %rsp
	.cfi_endproc
	begin_frame REGS_SIZE
	.cfi_undefined %rip
	push_frame $USER_DS
	push_frame %gs:CPU_USER_STACK
	.cfi_register %rip, %rcx
	push_frame %r11
	push_frame $USER_CS
	push_frame %rcx
	.cfi_offset %rip, RIP - REGS_SIZE
	push_frame %rax
	push_frame $VECTOR_SYSCALL
	push_registers
	sti
	mov %r10, %rcx
	cmp $NR_SYSCALLS, %rax
	jae 3f
	call *syscall_table(, %rax, 8)

1:	cli
	mov %gs:CPU_THREAD, %rcx
	cmpl $0, THREAD_WORK(%rcx)
	jne 2f
	/* The handler has kept rbx, rbp and r12 to r15, as any C function does. */
	mov R11(%rsp), %r11
	mov RCX(%rsp), %rcx
	mov R10(%rsp), %r10
	mov R9(%rsp), %r9
	mov R8(%rsp), %r8
	mov RDX(%rsp), %rdx
	mov RSI(%rsp), %rsi
	mov RDI(%rsp), %rdi
	mov RSP(%rsp), %rsp
	.cfi_remember_state
	.cfi_def_cfa %rsp, 0
	.cfi_register %rip, %rcx
	.cfi_escape 0x14, 7, 0 /* ".cfi_val_offset %rsp, 0", which clang does not know */
	.irp register, rax, rdi, rsi, rdx, r8, r9, r10, rcx, r11, rbx, rbp, r12, r13, r14, r15
	.cfi_same_value %\register
	.endr
	swapgs
	sysretq
	.cfi_restore_state

2:	mov %rax, RAX(%rsp)
	jmp work_and_leave

3:	call sys_unknown
	jmp 1b
	.cfi_endproc
end_function syscall_entry

/* Finish the frame and call \handler with it, in the state that C code expects. */
.macro call_handler handler
	begin_frame VECTOR
	push_registers
	testl $RFLAGS_AC | RFLAGS_DF, RFLAGS(%rsp)
	jz 1f
	push $RFLAGS_FIXED
	popfq
1:	testb $3, CS(%rsp)
	jz 2f
	swapgs
2:	mov %rsp, %rdi
	call \handler
.endm

function trap_entry
	call_handler handle_trap
	jmp leave_kernel
	.cfi_endproc
end_function trap_entry

/* Page faults are what this kernel is about, so they have a way in of their own. */
	.balign 64
function page_fault_entry
	/* To a debugger this looks like a call: `step` enters a fault, and `next` passes over it. */
	.cfi_startproc simple
	.cfi_escape DW_CFA_DEF_CFA_EXPRESSION, 3, DW_OP_RSP_PLUS, RSP - ERROR_CODE, DW_OP_DEREF
	.cfi_escape DW_CFA_EXPRESSION, DW_REGISTER_RIP, 2, DW_OP_RSP_PLUS, RIP - ERROR_CODE
	push $VECTOR_PAGE_FAULT
	.cfi_endproc
	call_handler handle_page_fault
leave_kernel:
	cli
	testb $3, CS(%rsp)
	jz restore_registers
	mov %gs:CPU_THREAD, %rcx
	cmpl $0, THREAD_WORK(%rcx)
	jne work_and_leave
leave_to_user:
	swapgs
restore_registers:
	.irp register, r15, r14, r13, r12, rbp, rbx, r11, rcx, r10, r9, r8, rdx, rsi, rdi, rax
	pop %\register
	.cfi_adjust_cfa_offset -8
	.cfi_same_value %\register
	.endr
	add $16, %rsp
	.cfi_adjust_cfa_offset -16
	iretq
	.cfi_endproc
end_function page_fault_entry

function enter_user_mode
	cli
	mov %gs:CPU_STACK_TOP, %rsp
	sub $REGS_SIZE, %rsp
work_and_leave:
	begin_frame 0
	.cfi_offset %rbp, RBP - REGS_SIZE
	.cfi_offset %rbx, RBX - REGS_SIZE
	.cfi_offset %r12, R12 - REGS_SIZE
	.cfi_offset %r13, R13 - REGS_SIZE
	.cfi_offset %r14, R14 - REGS_SIZE
	.cfi_offset %r15, R15 - REGS_SIZE
	mov %rsp, %rdi
	call do_user_work
	jmp leave_to_user
	.cfi_endproc
end_function enter_user_mode

/* An NMI can arrive between syscall and swapgs, so this uses neither %gs nor a thread's stack. */
function nmi_entry
	cmpb $0, nmi_halts(%rip)
	jne 1f
	iretq
1:	hlt
	jmp 1b
end_function nmi_entry

/* Each stub makes the frames alike, and says which vector it is. */
	.balign STUB_SIZE
function vector_stubs
	.set vector, 0
	.rept NR_VECTORS
	.if vector >= NR_EXCEPTIONS || !((HAS_ERROR_CODE >> (vector & 31)) & 1)
	push $0
	.endif
	push $vector
	jmp trap_entry
	.balign STUB_SIZE
	.set vector, vector + 1
	.endr
end_function vector_stubs

/* struct thread *switch_stacks(struct thread *previous, unsigned long *save, unsigned long load) */
function switch_stacks
	.cfi_startproc
	.irp register, rbx, rbp, r12, r13, r14, r15
	push %\register
	.cfi_adjust_cfa_offset 8
	.cfi_rel_offset %\register, 0
	.endr
	mov %rsp, (%rsi)
	mov %rdx, %rsp
	.irp register, r15, r14, r13, r12, rbp, rbx
	pop %\register
	.cfi_adjust_cfa_offset -8
	.cfi_restore %\register
	.endr
	mov %rdi, %rax /* and still the argument, for a new thread's thread_begin() */
	ret
	.cfi_endproc
end_function switch_stacks

/* void capture_registers(struct regs *regs) */
function capture_registers
	.set offset, 0
	.irp register, r15, r14, r13, r12, rbp, rbx, r11, rcx, r10, r9, r8, rdx, rsi, rdi, rax
	mov %\register, offset(%rdi)
	.set offset, offset + 8
	.endr
	pushfq
	popq RFLAGS(%rdi)
	mov %rsp, RSP(%rdi)
	mov (%rsp), %rax
	mov %rax, RIP(%rdi)
	ret
end_function capture_registers
