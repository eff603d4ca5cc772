/*
 * A CPU is in an address space's mask for as long as it may hold entries of it:
 *
 *	changing a mapping		switching to the address space
 *	write the page-table entry	set its bit in the mask (a barrier)
 *	barrier				load cr3
 *	interrupt the mask's CPUs	walk the page tables
 *
 * So either the CPU gets the interrupt, or it never saw the old entry.
 */
#include "arch/tlb.h"

#include "arch/layout.h"
#include "arch/smp.h"
#include "arch/x86.h"
#include "kernel/sched.h"

/* Beyond this many pages it is cheaper to drop everything and fetch again what is needed. */
#define SINGLE_FLUSH_LIMIT (16 * PAGE_SIZE)

struct flush {
	struct mmu *mmu;
	unsigned long start, end;
};

struct mmu kernel_mmu;

/* Changed only by its own CPU, with interrupts off. */
static struct mmu *loaded[MAX_CPUS];

void mmu_load(struct mmu *mmu)
{
	unsigned int cpu = cpu_id();
	struct mmu *old = loaded[cpu];

	if (old == mmu)
		return;
	atomic_or(&mmu->cpus, BIT(cpu));
	write_cr(3, mmu->root);
	loaded[cpu] = mmu;
	if (old)
		atomic_and(&old->cpus, ~BIT(cpu));
}

void mmu_switch(struct mmu *mmu)
{
	unsigned long flags = irq_save();

	current_thread()->mmu = mmu;
	mmu_load(mmu);
	irq_restore(flags);
}

static void leave_mmu(void *mmu)
{
	if (loaded[cpu_id()] == mmu)
		mmu_load(&kernel_mmu);
}

void mmu_release(struct mmu *mmu)
{
	cpumask_t targets = READ_ONCE(mmu->cpus);

	if (current_thread()->mmu == mmu)
		current_thread()->mmu = NULL;
	if (targets)
		smp_call(targets, leave_mmu, mmu);
}

static void flush_all_user(void *unused)
{
	write_cr(3, read_cr(3));
}

static void flush_pages(unsigned long start, unsigned long end)
{
	for (unsigned long address = start; address < end; address += PAGE_SIZE)
		asm volatile("invlpg (%0)" ::"r"(address) : "memory");
}

static void flush_user(unsigned long start, unsigned long end)
{
	if (end - start <= SINGLE_FLUSH_LIMIT)
		flush_pages(start, end);
	else
		flush_all_user(NULL);
}

static void answer_flush(void *argument)
{
	const struct flush *flush = argument;

	if (current_thread()->mmu == flush->mmu)
		flush_user(flush->start, flush->end);
	else
		leave_mmu(flush->mmu);
}

void tlb_flush_range(struct mmu *mmu, unsigned long start, unsigned long end)
{
	cpumask_t targets;

	memory_barrier();
	targets = READ_ONCE(mmu->cpus);
	if (targets == BIT(cpu_id()) && current_thread()->mmu == mmu)
		flush_user(start, end);
	else if (targets)
		smp_call(targets, answer_flush, &(struct flush){ mmu, start, end });
}

void tlb_flush_page(struct mmu *mmu, unsigned long address)
{
	tlb_flush_range(mmu, address, address + PAGE_SIZE);
}

static void answer_flush_all(void *unused)
{
	if (current_thread()->mmu)
		flush_all_user(NULL);
	else
		mmu_load(&kernel_mmu);
}

void tlb_flush_cpus(cpumask_t targets)
{
	smp_call(targets, answer_flush_all, NULL);
}

static void answer_kernel_flush(void *argument)
{
	const struct flush *flush = argument;
	unsigned long cr4 = read_cr(4);

	if (flush->end - flush->start <= SINGLE_FLUSH_LIMIT) {
		flush_pages(flush->start, flush->end);
	} else {
		/* Loading cr3 would spare the kernel's entries, which are global. */
		write_cr(4, cr4 & ~CR4_PGE);
		write_cr(4, cr4);
	}
}

void tlb_flush_kernel(unsigned long start, unsigned long end)
{
	smp_call(online_cpus(), answer_kernel_flush, &(struct flush){ NULL, start, end });
}
