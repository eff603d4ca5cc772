/* Starting the other CPUs, and asking them to do things. */
#pragma once

#include "arch/cpu.h"

/* Gives the lowest address of KERNEL_STACK_SIZE bytes, or NULL. */
typedef void *stack_allocator_t(void);

/* Bring every CPU that the firmware lists into the scheduler, up to MAX_CPUS or maxcpus=. */
void smp_init(stack_allocator_t *allocate);

/*
 * Run @function in interrupt context on each CPU in @targets, which may include this one, and
 * wait for them all. The caller may hold spinlocks but must have interrupts on.
 */
void smp_call(cpumask_t targets, void (*function)(void *), void *argument);

/* Make @cpu leave user mode or its halt, so that it looks at its thread's work flags. */
void smp_kick(unsigned int cpu);

/* Halt every other CPU for good, even one that has interrupts off. */
void smp_stop_others(void);

/* For the entry code: run the calls that wait for this CPU; and where another CPU starts in C. */
void smp_call_interrupt(void);
__noreturn void secondary_main(void);
