/* Takes the place of arch/layout.h: physical memory and its descriptors are two arrays. */
#pragma once

#include "kernel/lib/types.h"

#define PAGE_SHIFT 12
#define PAGE_SIZE (1UL << PAGE_SHIFT)
#define HUGE_PAGES 512UL
#define KERNEL_STACK_SIZE (4 * PAGE_SIZE)

extern char host_memory[];
extern void *const host_frames;

#define VMEMMAP_BASE ((unsigned long)host_frames)

static inline void *phys_to_virt(phys_addr_t address)
{
	return host_memory + address;
}

static inline phys_addr_t virt_to_phys(const void *pointer)
{
	return (const char *)pointer - host_memory;
}

static inline unsigned long bytes_to_pages(unsigned long bytes)
{
	return div_round_up(bytes, PAGE_SIZE);
}
