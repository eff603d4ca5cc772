/*
 * Where things are in the virtual address space. Assembly code includes this too.
 *
 *	0000000000000000  the current process
 *	ffff800000000000  the direct map: all of RAM, at a fixed offset
 *	ffffc00000000000  vmalloc: kernel stacks, large tables, device registers
 *	ffffd00000000000  vmemmap: one struct folio for each frame
 *	ffffffff80000000  the kernel's image
 */
#pragma once

#ifdef __ASSEMBLER__
#define UL(number) number
#else
#define UL(number) number##UL
#endif

#define PAGE_SHIFT 12
#define PAGE_SIZE (UL(1) << PAGE_SHIFT)
#define HUGE_ORDER 9
#define HUGE_PAGES (UL(1) << HUGE_ORDER)
#define HUGE_SIZE (PAGE_SIZE << HUGE_ORDER)

/* The last page of the lower half is never mapped. */
#define USER_END UL(0x00007ffffffff000)
#define DIRECT_MAP_BASE UL(0xffff800000000000)
#define VMALLOC_START UL(0xffffc00000000000)
#define VMALLOC_END UL(0xffffc08000000000)
#define VMEMMAP_BASE UL(0xffffd00000000000)
#define KERNEL_BASE UL(0xffffffff80000000)

/* How much of the direct map the boot code's tables provide. */
#define BOOT_MAP_END UL(0x100000000)

#define KERNEL_STACK_SIZE (4 * PAGE_SIZE)

#ifndef __ASSEMBLER__

#include "kernel/lib/types.h"

static inline void *phys_to_virt(phys_addr_t address)
{
	return (void *)(address + DIRECT_MAP_BASE);
}

/* Only for the direct map. */
static inline phys_addr_t virt_to_phys(const void *pointer)
{
	return (unsigned long)pointer - DIRECT_MAP_BASE;
}

static inline unsigned long page_offset(unsigned long address)
{
	return address & (PAGE_SIZE - 1);
}

static inline unsigned long bytes_to_pages(unsigned long bytes)
{
	return (bytes >> PAGE_SHIFT) + !!page_offset(bytes);
}

#endif
