/*
 * Kernel memory that is contiguous only in its addresses. An unmapped guard page lies below
 * every area. Allocating may sleep; freeing does not, but needs interrupts on.
 */
#pragma once

#include "arch/layout.h"

/* Zeroed. NULL if it is too large for the memory there is. */
void *vmalloc(size_t size);
void vfree(const void *pointer);

static inline bool is_vmalloc_address(const void *pointer)
{
	return (unsigned long)pointer - VMALLOC_START < VMALLOC_END - VMALLOC_START;
}

/* The lowest address of KERNEL_STACK_SIZE bytes. Freeing works with interrupts off too. */
void *kernel_stack_alloc(void);
void kernel_stack_free(void *stack);

/* Give back the stacks that are kept for reuse. */
void kernel_stacks_shrink(void);

unsigned long vmalloc_used_pages(void);
