/* Setting up a CPU: its features, segments, interrupt gates and control registers. */
#include "arch/cpu.h"

#include "arch/fpu.h"
#include "arch/traps.h"
#include "arch/x86.h"
#include "kernel/lib/string.h"
#include "kernel/sched.h"

#define TSS_SELECTOR 0x40
#define TSS_AVAILABLE 0x89UL
#define GATE_INTERRUPT 0x8e /* present, and turns interrupts off */
#define GATE_FOR_USERS 0x60

/* Page attributes 0 to 3, twice: write-back, write-combining, weakly and wholly uncached. */
#define PAT_LAYOUT 0x0007010600070106

/* Some gates switch to a known good stack, whatever the CPU was doing. */
enum gate_stack { STACK_USUAL, STACK_EMERGENCY, STACK_NMI };

struct tss {
	u32 reserved;
	void *kernel_stack;
	u64 unused[2];
	void *gate_stacks[8]; /* by enum gate_stack; the first is reserved */
	u16 reserved_too[5];
	u16 io_bitmap;
} __packed;

struct gate {
	u16 offset_low, selector;
	u8 stack, type;
	u16 offset_middle;
	u64 offset_high;
};

static struct descriptors {
	struct tss tss;
	u64 gdt[TSS_SELECTOR / 8 + 2];
	u64 nmi_stack[8];
} __aligned(256) descriptors[MAX_CPUS];

static struct gate idt[NR_VECTORS];

struct cpu cpus[MAX_CPUS];
struct cpu_features cpu_features;
unsigned int nr_cpus = 1;

_Static_assert(offsetof(struct cpu, thread) == CPU_THREAD &&
		       offsetof(struct cpu, stack_top) == CPU_STACK_TOP &&
		       offsetof(struct cpu, user_stack) == CPU_USER_STACK &&
		       offsetof(struct thread, work) == THREAD_WORK &&
		       offsetof(struct cpu_features, erms) == FEATURE_ERMS &&
		       offsetof(struct cpu_features, smap) == FEATURE_SMAP,
	       "arch/traps.h is out of date");

/* A leaf that the CPU does not have reads as zeroes. */
static struct cpuid cpuid_checked(u32 leaf)
{
	return leaf <= cpuid(leaf & BIT(31)).eax ? cpuid(leaf) : (struct cpuid){ 0 };
}

static void detect_names(struct cpu_features *features)
{
	struct cpuid vendor = cpuid(0);
	u32 signature = cpuid(1).eax;

	memcpy(features->vendor, (u32[]){ vendor.ebx, vendor.edx, vendor.ecx }, 12);
	for (unsigned int i = 0; i < 3; i++) {
		struct cpuid part = cpuid_checked(0x80000002 + i);

		memcpy(features->brand + i * sizeof(part), &part, sizeof(part));
	}
	features->family = (signature >> 8 & 0xf) + (signature >> 20 & 0xff);
	features->model = (signature >> 4 & 0xf) | (signature >> 12 & 0xf0);
	features->stepping = signature & 0xf;
}

void cpu_detect_features(void)
{
	struct cpuid basic = cpuid(1), newer = cpuid_checked(7), extended = cpuid(0x80000001);

	cpu_features = (struct cpu_features){
		.hwcap = basic.edx,
		.pat = basic.edx & BIT(16),
		.x2apic = basic.ecx & BIT(21),
		.xsave = basic.ecx & BIT(26),
		.avx = (basic.ecx & BIT(26)) && (basic.ecx & BIT(28)),
		.rdrand = basic.ecx & BIT(30),
		.smep = newer.ebx & BIT(7),
		.erms = newer.ebx & BIT(9),
		.smap = newer.ebx & BIT(20),
		.nx = extended.edx & BIT(20),
		.gigabyte_pages = extended.edx & BIT(26),
		.physical_bits = (cpuid_checked(0x80000008).eax & 0xff) ?: 36,
	};
	detect_names(&cpu_features);
}

u64 cpu_entropy(void)
{
	u64 random = 0;

	if (cpu_features.rdrand)
		asm volatile("rdrand %0" : "=r"(random)::"cc");
	return random ^ read_tsc();
}

static void set_gate(unsigned int vector, const void *entry, enum gate_stack stack)
{
	unsigned long address = (unsigned long)entry;

	idt[vector] = (struct gate){
		.offset_low = address,
		.offset_middle = address >> 16,
		.offset_high = address >> 32,
		.selector = KERNEL_CS,
		.stack = stack,
		.type = GATE_INTERRUPT,
	};
}

static void build_idt(void)
{
	for (unsigned int vector = 0; vector < NR_VECTORS; vector++)
		set_gate(vector, vector_stubs + vector * STUB_SIZE, STACK_USUAL);
	set_gate(VECTOR_PAGE_FAULT, page_fault_entry, STACK_USUAL);
	set_gate(VECTOR_NMI, nmi_entry, STACK_NMI);
	idt[VECTOR_DOUBLE_FAULT].stack = STACK_EMERGENCY;
	idt[VECTOR_MACHINE_CHECK].stack = STACK_EMERGENCY;
	idt[VECTOR_BREAKPOINT].type |= GATE_FOR_USERS;
}

/* There is no 32-bit code segment, so a program cannot leave long mode. */
static void load_descriptors(struct descriptors *own, void *emergency_stack_top)
{
	struct table_pointer gdt_pointer = { sizeof(own->gdt) - 1, own->gdt };
	struct table_pointer idt_pointer = { sizeof(idt) - 1, idt };
	unsigned long tss = (unsigned long)&own->tss;

	own->tss.gate_stacks[STACK_EMERGENCY] = emergency_stack_top;
	own->tss.gate_stacks[STACK_NMI] = own->nmi_stack + ARRAY_SIZE(own->nmi_stack);
	own->tss.io_bitmap = sizeof(own->tss); /* none: no ports for programs */

	own->gdt[KERNEL_CS / 8] = DESCRIPTOR_KERNEL_CODE;
	own->gdt[KERNEL_DS / 8] = DESCRIPTOR_KERNEL_DATA;
	own->gdt[USER_DS / 8] = DESCRIPTOR_USER_DATA;
	own->gdt[USER_CS / 8] = DESCRIPTOR_USER_CODE;
	own->gdt[TSS_SELECTOR / 8] = (sizeof(own->tss) - 1) | (tss & 0xffffff) << 16 |
				     TSS_AVAILABLE << 40 | (tss >> 24 & 0xff) << 56;
	own->gdt[TSS_SELECTOR / 8 + 1] = tss >> 32;

	asm volatile("lgdt %0; lidt %1; ltr %w2" ::"m"(gdt_pointer), "m"(idt_pointer),
		     "r"(TSS_SELECTOR)
		     : "memory");
	asm volatile("mov %0, %%ss" ::"r"(KERNEL_DS));
	asm volatile("mov %0, %%ds; mov %0, %%es; mov %0, %%fs; mov %0, %%gs" ::"r"(0));
}

static void enable_syscalls(void)
{
	/* sysretq takes its stack and code segments from 8 and 16 beyond the selector given. */
	write_msr(MSR_STAR, (u64)(USER_DS - 8) << 48 | (u64)KERNEL_CS << 32);
	write_msr(MSR_LSTAR, (unsigned long)syscall_entry);
	write_msr(MSR_SYSCALL_MASK, RFLAGS_IF | RFLAGS_TF | RFLAGS_DF | RFLAGS_NT | RFLAGS_AC);
}

void cpu_init(unsigned int id, void *emergency_stack_top)
{
	if (id == 0)
		build_idt();
	load_descriptors(&descriptors[id], emergency_stack_top);
	cpus[id].id = id;
	write_msr(MSR_GS_BASE, (unsigned long)&cpus[id]);
	write_msr(MSR_OTHER_GS_BASE, 0);

	write_cr(4, CR4_PAE | CR4_PGE | CR4_MCE | CR4_OSFXSR | CR4_OSXMMEXCPT |
			    (cpu_features.xsave ? CR4_OSXSAVE : 0) |
			    (cpu_features.smep ? CR4_SMEP : 0) |
			    (cpu_features.smap ? CR4_SMAP : 0));
	if (cpu_features.pat)
		write_msr(MSR_PAT, PAT_LAYOUT);
	enable_syscalls();
	fpu_init_cpu();
}

void cpu_set_kernel_stack(void *top)
{
	unsigned int id = cpu_id();

	cpus[id].stack_top = (unsigned long)top;
	descriptors[id].tss.kernel_stack = top;
}
