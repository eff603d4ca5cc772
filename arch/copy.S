/*
 * Copying and filling memory, the kernel's and the user's. Without ERMS these move whole words
 * in unrolled loops, which is also many times faster than "rep" under an emulator.
 */
#include "arch/traps.h"
#include "arch/x86.h"

#define PAGE_BYTES 4096
#define REP_THRESHOLD 256 /* below this, "rep" takes too long to get going */
#define EFAULT 14

	.cfi_sections .debug_frame
	.text

.macro leaf name
	.balign 16
	function \name
	.cfi_startproc
.endm

.macro end_leaf name
	.cfi_endproc
	end_function \name
.endm

/* One step: \bytes bytes to (%rdi), from (%rsi) or out of %rax. */
.macro copy_step bytes
	.if \bytes == 1
	mov (%rsi), %dl
	mov %dl, (%rdi)
	.elseif \bytes == 4
	mov (%rsi), %edx
	mov %edx, (%rdi)
	.else
	.set offset, 0
	.rept \bytes / 8
	mov offset(%rsi), %rdx
	mov %rdx, offset(%rdi)
	.set offset, offset + 8
	.endr
	.endif
	add $\bytes, %rsi
	add $\bytes, %rdi
.endm

.macro fill_step bytes
	.if \bytes == 1
	mov %al, (%rdi)
	.elseif \bytes == 4
	mov %eax, (%rdi)
	.else
	.set offset, 0
	.rept \bytes / 8
	mov %rax, offset(%rdi)
	.set offset, offset + 8
	.endr
	.endif
	add $\bytes, %rdi
.endm

/* Take steps of one size while they fit. At any fault, %rcx, %rdi and %rsi say what is left. */
.macro steps step, bytes
	cmp $\bytes, %rcx
	jb 2f
1:	\step \bytes
	sub $\bytes, %rcx
	cmp $\bytes, %rcx
	jae 1b
2:
.endm

/* Do all %rcx bytes, leaving %rcx at 0. */
.macro all_steps step, string_instruction
	cmp $REP_THRESHOLD, %rcx
	jb 4f
	cmpb $0, cpu_features + FEATURE_ERMS(%rip)
	je 3f
	rep \string_instruction
3:	steps \step, 256
4:	steps \step, 32
	steps \step, 8
	steps \step, 4
	steps \step, 1
.endm

/* Stores of 16 bytes halve the work. The program's %xmm0 is borrowed for them, and given back. */
leaf clear_page
	xor %eax, %eax
	mov $PAGE_BYTES, %ecx
	cmpb $0, cpu_features + FEATURE_ERMS(%rip)
	je 1f
	rep stosb
	ret
1:	sub $16, %rsp
	.cfi_adjust_cfa_offset 16
	movups %xmm0, (%rsp)
	xorps %xmm0, %xmm0
2:	.set offset, 0
	.rept 1024 / 16
	movups %xmm0, offset(%rdi)
	.set offset, offset + 16
	.endr
	add $1024, %rdi
	sub $1024, %ecx
	jnz 2b
	movups (%rsp), %xmm0
	add $16, %rsp
	.cfi_adjust_cfa_offset -16
	ret
end_leaf clear_page

/* Not through %xmm0: under emulation that copies four times slower than words do. */
leaf copy_page
	mov $PAGE_BYTES, %ecx
	cmpb $0, cpu_features + FEATURE_ERMS(%rip)
	je 1f
	rep movsb
	ret
1:	copy_step 512
	sub $512, %ecx
	jnz 1b
	ret
end_leaf copy_page

leaf memcpy
	mov %rdi, %rax
	mov %rdx, %rcx
	all_steps copy_step, movsb
	ret
end_leaf memcpy

leaf memset
	mov %rdi, %r8
	mov %rdx, %rcx
	movzbl %sil, %esi
	movabs $0x0101010101010101, %rax
	imul %rsi, %rax
	all_steps fill_step, stosb
	mov %r8, %rax
	ret
end_leaf memset

/* Forwards is right unless the destination starts inside the source. */
leaf memmove
	mov %rdi, %rax
	sub %rsi, %rax
	cmp %rdx, %rax
	jae memcpy
	jmp 2f
1:	mov (%rsi, %rdx), %rax
	mov %rax, (%rdi, %rdx)
2:	sub $8, %rdx
	jae 1b
	add $8, %rdx
	jz 4f
3:	mov -1(%rsi, %rdx), %al
	mov %al, -1(%rdi, %rdx)
	dec %rdx
	jnz 3b
4:	mov %rdi, %rax
	ret
end_leaf memmove

/* A fault between \start and \end that cannot be resolved goes on at \target. */
.macro fixup start, end, target
	.pushsection .fixups, "a"
	.quad \start, \end, \target
	.popsection
.endm

/* stac opens user memory to the kernel and clac shuts it again. */
.macro with_smap instruction
	cmpb $0, cpu_features + FEATURE_SMAP(%rip)
	je 9f
	\instruction
9:
.endm

/* After a fault, go on a byte at a time, to get right up to the page that is at fault. */
.macro user_steps step, string_instruction
	with_smap stac
5:	all_steps \step, \string_instruction
6:	with_smap clac
	mov %rcx, %rax
	ret
7:	steps \step, 1
8:	jmp 6b
	fixup 5b, 6b, 7b
	fixup 7b, 8b, 6b
.endm

leaf raw_copy_user
	mov %rdx, %rcx
	user_steps copy_step, movsb
end_leaf raw_copy_user

leaf raw_clear_user
	mov %rsi, %rcx
	xor %eax, %eax
	user_steps fill_step, stosb
end_leaf raw_clear_user

leaf raw_strncpy_from_user
	xor %eax, %eax
	with_smap stac
1:	cmp %rdx, %rax
	je 2f
	mov (%rsi, %rax), %cl
	mov %cl, (%rdi, %rax)
	test %cl, %cl
	jz 2f
	inc %rax
	jmp 1b
2:	with_smap clac
	ret
3:	mov $-EFAULT, %rax
	jmp 2b
	fixup 1b, 2b, 3b
end_leaf raw_strncpy_from_user

leaf raw_cmpxchg_user32
	mov %esi, %eax
	with_smap stac
1:	lock cmpxchg %edx, (%rdi)
2:	mov %eax, (%rcx)
	xor %eax, %eax
3:	with_smap clac
	ret
4:	mov $-EFAULT, %eax
	jmp 3b
	fixup 1b, 2b, 4b
end_leaf raw_cmpxchg_user32
