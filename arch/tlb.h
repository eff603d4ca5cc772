/*
 * Loading page tables, and making CPUs forget entries that have changed.
 *
 * A thread with no address space borrows the one that was loaded before it. Such a lazy CPU
 * answers a flush by moving to the kernel's tables, so it is interrupted only once.
 *
 * Every flush is complete on all CPUs when it returns, cached upper levels included. The caller
 * may hold spinlocks but must have interrupts on.
 */
#pragma once

#include "arch/cpu.h"

struct mmu {
	phys_addr_t root;
	cpumask_t cpus; /* those that have it loaded */
};

extern struct mmu kernel_mmu;

/* Make @mmu the current thread's address space, and load it. */
void mmu_switch(struct mmu *mmu);

/* Load @mmu unless it is loaded already. For the context switch: interrupts are off. */
void mmu_load(struct mmu *mmu);

/* Get every CPU off @mmu, which no thread uses any more, so that its tables can be freed. */
void mmu_release(struct mmu *mmu);

void tlb_flush_range(struct mmu *mmu, unsigned long start, unsigned long end);
void tlb_flush_page(struct mmu *mmu, unsigned long address);

/* Drop all user entries on @targets, whatever they have loaded. */
void tlb_flush_cpus(cpumask_t targets);

/* Drop a range of kernel addresses on every CPU. */
void tlb_flush_kernel(unsigned long start, unsigned long end);
