/*
 * From the boot loader's 32-bit hand-over to kernel_main(), and from another CPU's reset to
 * secondary_main(). The image may have been loaded anywhere, so until the jump to the higher
 * half every address is taken relative to %ebp, which holds where it is.
 */
#include "arch/entry.h"
#include "arch/layout.h"
#include "arch/x86.h"

#define HEADER_MAGIC 0xe85250d6
#define HEADER_LENGTH (header_end - header)
#define TAG_OPTIONAL 1

#define LARGE_PAGE 0x200000
#define IMAGE_LARGE_PAGES 3
#define TABLE_FLAGS 0x03 /* present, writable */
#define LARGE_FLAGS 0x83 /* and a large page */
#define SLOT(address, shift) ((((address) >> (shift)) & 511) * 8)
#define LOADED(symbol) (symbol - header)(%ebp)

#define CPUID_LONG_MODE (1 << 29)
#define CPUID_NX (1 << 20)
#define BOOT_STACK_SIZE 16384

	.section .multiboot, "ax"
header:
	.long HEADER_MAGIC, 0, HEADER_LENGTH, 0x100000000 - HEADER_MAGIC - HEADER_LENGTH

	/* Load the image as one piece, which spares the loader reading the debug information. */
	.short 2, 0
	.long 24, __load_start, __load_start, __load_data_end, __load_end

	/* The entry point. */
	.short 3, 0
	.long 12, __load_entry, 0

	/* A framebuffer, of whatever size the loader likes. */
	.short 5, TAG_OPTIONAL
	.long 20, 0, 0, 32, 0

	/* Modules on page boundaries. */
	.short 6, 0
	.long 8

	/* The image can move, in case the firmware owns its place: as low as possible. */
	.short 10, TAG_OPTIONAL
	.long 24, LARGE_PAGE, 0xffffffff, LARGE_PAGE, 1

	.short 0, 0
	.long 8
header_end:

/* Fill %ecx entries at %edi, starting with %eax and adding \step each time. */
.macro fill_entries step
1:	mov %eax, (%edi)
	add $\step, %eax
	add $8, %edi
	loop 1b
.endm

.macro link_table parent, offset, child
	lea LOADED(\child + TABLE_FLAGS), %eax
	mov %eax, LOADED(\parent + \offset)
.endm

/* With the page tables in %cr3, turn on long mode, and no-execute pages if the CPU has them. */
.macro enable_long_mode
	mov $CR4_PAE, %eax
	mov %eax, %cr4
	mov $0x80000001, %eax
	cpuid
	mov $EFER_LME | EFER_SCE, %eax
	test $CPUID_NX, %edx
	jz 1f
	or $EFER_NXE, %eax
1:	xor %edx, %edx
	mov $MSR_EFER, %ecx
	wrmsr
	mov $CR0_PG | CR0_WP | CR0_NE | CR0_MP | CR0_PE, %eax
	mov %eax, %cr0
.endm

	.code32
/* %ebx is the boot information, whose second word is spare: a stack for one call. */
function start
	cld
	lea 8(%ebx), %esp
	call 1f
1:	pop %ebp
	sub $1b - header, %ebp
	mov %ebx, %esi
	lea LOADED(boot_stack + BOOT_STACK_SIZE), %esp

	mov $0x80000000, %eax
	cpuid
	cmp $0x80000001, %eax
	jb no_long_mode
	mov $0x80000001, %eax
	cpuid
	test $CPUID_LONG_MODE, %edx
	jz no_long_mode

	/* The low 4 GiB appear twice: at 0, for the jump, and as the direct map. */
	lea LOADED(low_directories), %edi
	mov $LARGE_FLAGS, %eax
	mov $4 * 512, %ecx
	fill_entries LARGE_PAGE
	lea LOADED(low_upper), %edi
	lea LOADED(low_directories + TABLE_FLAGS), %eax
	mov $4, %ecx
	fill_entries 4096
	link_table boot_root, 0, low_upper
	link_table boot_root, SLOT(DIRECT_MAP_BASE, 39), low_upper

	/* The image appears where it was linked, one large page above KERNEL_BASE. */
	lea LOADED(boot_directory + 8), %edi
	lea LARGE_FLAGS(%ebp), %eax
	mov $IMAGE_LARGE_PAGES, %ecx
	fill_entries LARGE_PAGE
	link_table high_upper, SLOT(KERNEL_BASE, 30), boot_directory
	link_table boot_root, SLOT(KERNEL_BASE, 39), high_upper

	lea LOADED(boot_root), %eax
	mov %eax, %cr3
	enable_long_mode

	lea LOADED(boot_gdt), %eax
	push %eax
	pushw $boot_gdt_end - boot_gdt - 1
	lgdt (%esp)
	lea LOADED(start_64), %eax
	push $KERNEL_CS
	push %eax
	lret
end_function start

/* Say so on the serial port and on a text screen. boot/grub.cfg has said it on any other. */
no_long_mode:
	lea LOADED(no_long_mode_text), %esi
	mov $0xb8000, %edi
1:	mov $0x3f8 + 5, %dx
	mov $0x10000, %ecx
2:	in %dx, %al
	test $0x20, %al /* ready for another byte? */
	loopz 2b
	lodsb
	mov $0x3f8, %dx
	out %al, %dx
	mov $0x4f, %ah /* white on red */
	stosw
	cmp $'\n', %al
	jne 1b
3:	hlt
	jmp 3b

no_long_mode_text:
	.ascii "Tenure needs a 64-bit processor, and this one has no long mode.\r\n"

	.code64
start_64:
	mov %esi, %edi
	mov %ebp, %esi
	mov $boot_stack + BOOT_STACK_SIZE, %rsp
	mov $kernel_main, %rax
	jmp call_in_higher_half

/* The other CPUs come here from the trampoline, still on the boot tables and at low addresses. */
function secondary_start_64
	mov $1f, %rax
	jmp *%rax
1:	mov kernel_mmu(%rip), %rax
	mov %rax, %cr3
	mov secondary_stack(%rip), %rsp
	mov $secondary_main, %rax
call_in_higher_half:
	xor %ebp, %ebp
	push %rbp /* no caller: backtraces end here */
	jmp *%rax
end_function secondary_start_64

	.balign 8
	.globl boot_gdt
boot_gdt:
	.quad 0, 0, DESCRIPTOR_KERNEL_CODE
boot_gdt_end:

/* Copied to a page under 1 MiB, where a CPU starts in real mode. See struct trampoline. */
	.section .rodata
	.code16
	.globl trampoline_start, trampoline_end
trampoline_start:
	jmp 2f
	.org trampoline_start + 2
.Lgdt:	.short boot_gdt_end - boot_gdt - 1
	.long 0
.Lroot:	.long 0
.Lentry:
	.long 0
	.short KERNEL_CS
2:	mov %cs, %ax
	mov %ax, %ds
	lgdtl .Lgdt - trampoline_start
	mov .Lroot - trampoline_start, %eax
	mov %eax, %cr3
	enable_long_mode
	ljmpl *.Lentry - trampoline_start
trampoline_end:

	.bss
	.balign 4096
	.globl boot_root, boot_directory
boot_root:	 .skip 4096
low_upper:	 .skip 4096
low_directories: .skip 4 * 4096
high_upper:	 .skip 4096
boot_directory:	 .skip 4096
boot_stack:	 .skip BOOT_STACK_SIZE
