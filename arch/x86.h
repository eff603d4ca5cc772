/* The processor's control registers and I/O ports, for arch/, boot/ and the drivers. */
#pragma once

#define CR0_PE 0x00000001
#define CR0_MP 0x00000002
#define CR0_NE 0x00000020
#define CR0_WP 0x00010000
#define CR0_PG 0x80000000

#define CR4_PAE 0x00000020
#define CR4_MCE 0x00000040
#define CR4_PGE 0x00000080
#define CR4_OSFXSR 0x00000200
#define CR4_OSXMMEXCPT 0x00000400
#define CR4_OSXSAVE 0x00040000
#define CR4_SMEP 0x00100000
#define CR4_SMAP 0x00200000

#define MSR_APIC_BASE 0x1b
#define MSR_PAT 0x277
#define MSR_EFER 0xc0000080
#define MSR_STAR 0xc0000081
#define MSR_LSTAR 0xc0000082
#define MSR_SYSCALL_MASK 0xc0000084
#define MSR_FS_BASE 0xc0000100
#define MSR_GS_BASE 0xc0000101
#define MSR_OTHER_GS_BASE 0xc0000102 /* the one that swapgs would bring in */

#define EFER_SCE 0x001
#define EFER_LME 0x100
#define EFER_NXE 0x800

#define RFLAGS_FIXED 0x00002
#define RFLAGS_TF 0x00100
#define RFLAGS_DF 0x00400
#define RFLAGS_NT 0x04000
#define RFLAGS_AC 0x40000    /* in the kernel, this suspends SMAP */
#define RFLAGS_USER 0x250dd5 /* those that a program may choose */

#define DESCRIPTOR_KERNEL_CODE 0x00af9b000000ffff
#define DESCRIPTOR_KERNEL_DATA 0x00cf93000000ffff
#define DESCRIPTOR_USER_CODE 0x00affb000000ffff
#define DESCRIPTOR_USER_DATA 0x00cff3000000ffff

#ifdef __ASSEMBLER__
/* clang-format off */

.macro function name
	.globl \name
	.type \name, @function
\name:
.endm

.macro end_function name
	.size \name, . - \name
.endm

/* clang-format on */
#else

#include "kernel/lib/types.h"

struct cpuid {
	u32 eax, ebx, ecx, edx;
};

/* The operand of lgdt and lidt. */
struct table_pointer {
	u16 limit;
	const void *base;
} __packed;

static inline struct cpuid cpuid(u32 leaf)
{
	struct cpuid out;

	asm("cpuid"
	    : "=a"(out.eax), "=b"(out.ebx), "=c"(out.ecx), "=d"(out.edx)
	    : "a"(leaf), "c"(0));
	return out;
}

#define read_cr(number)                                                   \
	({                                                                \
		unsigned long cr_value;                                   \
		asm volatile("mov %%cr" #number ", %0" : "=r"(cr_value)); \
		cr_value;                                                 \
	})
#define write_cr(number, value) \
	asm volatile("mov %0, %%cr" #number ::"r"((unsigned long)(value)) : "memory")

static inline u64 read_msr(u32 msr)
{
	u32 low, high;

	asm volatile("rdmsr" : "=a"(low), "=d"(high) : "c"(msr));
	return (u64)high << 32 | low;
}

static inline void write_msr(u32 msr, u64 value)
{
	asm volatile("wrmsr" ::"c"(msr), "a"((u32)value), "d"((u32)(value >> 32)) : "memory");
}

#define DEFINE_PORT_ACCESS(suffix, type)                                         \
	static inline type in##suffix(u16 port)                                  \
	{                                                                        \
		type value;                                                      \
		asm volatile("in" #suffix " %1, %0" : "=a"(value) : "Nd"(port)); \
		return value;                                                    \
	}                                                                        \
	static inline void out##suffix(u16 port, type value)                     \
	{                                                                        \
		asm volatile("out" #suffix " %0, %1" ::"a"(value), "Nd"(port));  \
	}

/* inb() and outb(), inw() and outw(), inl() and outl() */
DEFINE_PORT_ACCESS(b, u8)
DEFINE_PORT_ACCESS(w, u16)
DEFINE_PORT_ACCESS(l, u32)

#endif
