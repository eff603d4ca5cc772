/* Processors: which one this is, what it can do, and its interrupt flag. */
#pragma once

#include "kernel/lib/types.h"

#define MAX_CPUS 64
#define RFLAGS_IF BIT(9)

typedef u64 cpumask_t;

struct thread;

/* What the GS base points at while a CPU is in the kernel. entry.S knows the first three. */
struct cpu {
	struct thread *thread;
	unsigned long stack_top;  /* where a system call starts its stack */
	unsigned long user_stack; /* scratch for the system call entry */
	unsigned int id;
	unsigned int node;
	u32 apic_id;
	bool in_interrupt;
} __cacheline_aligned;

struct cpu_features {
	bool erms; /* "rep movsb" is the fastest copy. copy.S knows the first two. */
	bool smap;
	bool smep;
	bool nx;
	bool gigabyte_pages;
	bool pat;
	bool xsave;
	bool avx;
	bool rdrand;
	bool x2apic;
	u32 hwcap; /* for AT_HWCAP */
	unsigned int family, model, stepping;
	unsigned int physical_bits;
	char vendor[13];
	char brand[49];
};

extern struct cpu cpus[MAX_CPUS];
extern struct cpu_features cpu_features;

/* The CPUs that are online, numbered from 0 without gaps. */
extern unsigned int nr_cpus;

#define for_each_cpu(cpu) for (unsigned int cpu = 0; cpu < nr_cpus; cpu++)

static inline cpumask_t online_cpus(void)
{
	return ~0UL >> (MAX_CPUS - nr_cpus);
}

/* The lowest CPU in @mask, which is not empty. */
static inline unsigned int first_cpu(cpumask_t mask)
{
	return __builtin_ctzl(mask);
}

/* The kernel is not preempted, so the answer holds until the caller sleeps or yields. */
static inline unsigned int cpu_id(void)
{
	unsigned int id;

	asm volatile("movl %%gs:%c1, %0" : "=r"(id) : "i"(offsetof(struct cpu, id)));
	return id;
}

/* Not volatile: a thread gets the same answer wherever it runs, so the compiler may keep it. */
static inline struct thread *current_thread(void)
{
	struct thread *thread;

	asm("movq %%gs:%c1, %0" : "=r"(thread) : "i"(offsetof(struct cpu, thread)));
	return thread;
}

static inline unsigned int cpu_to_node(unsigned int cpu)
{
	return cpus[cpu].node;
}

static inline bool in_interrupt(void)
{
	return cpus[cpu_id()].in_interrupt;
}

static inline void cpu_relax(void)
{
	asm volatile("pause" ::: "memory");
}

static inline void irq_enable(void)
{
	asm volatile("sti" ::: "memory");
}

static inline void irq_disable(void)
{
	asm volatile("cli" ::: "memory");
}

/* Called with interrupts off. sti takes effect one instruction late, so none can be missed. */
static inline void cpu_wait_for_interrupt(void)
{
	asm volatile("sti; hlt; cli" ::: "memory");
}

static inline __noreturn void cpu_halt(void)
{
	for (;;)
		asm volatile("cli; hlt");
}

static inline unsigned long read_rflags(void)
{
	unsigned long flags;

	asm volatile("pushfq; popq %0" : "=r"(flags)::"memory");
	return flags;
}

static inline bool irqs_enabled(void)
{
	return read_rflags() & RFLAGS_IF;
}

/* Turn interrupts off, and return what irq_restore() needs to undo that. */
static inline unsigned long irq_save(void)
{
	unsigned long flags = read_rflags();

	irq_disable();
	return flags;
}

static inline void irq_restore(unsigned long flags)
{
	if (flags & RFLAGS_IF)
		irq_enable();
}

/* Add to a counter of this CPU's own. One instruction, so no interrupt can split it. */
static inline void local_add(long *counter, long amount)
{
	asm volatile("addq %1, %0" : "+m"(*counter) : "er"(amount));
}

static inline u64 read_tsc(void)
{
	return __builtin_ia32_rdtsc();
}

/* A seed for a random generator: RDRAND where there is one, mixed with the cycle counter. */
u64 cpu_entropy(void);

/* Both work on one aligned 4 KiB page. */
void clear_page(void *page);
void copy_page(void *to, const void *from);

/* Find out what the boot CPU can do. The others are taken to be the same. */
void cpu_detect_features(void);

/* Load this CPU's descriptor tables, control registers and system call entry. */
void cpu_init(unsigned int id, void *emergency_stack_top);

/* Say where this CPU's next entry from user mode starts its stack. */
void cpu_set_kernel_stack(void *top);
