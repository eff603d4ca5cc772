/*
 * Lets the allocators run on the host, given "-include tests/unit/host.h": one CPU that runs no
 * task, and a small RAM in an array.
 */
#pragma once

#include "arch/cpu.h"
#include "arch/layout.h"

enum { HOST_FRAMES = 8 * HUGE_PAGES };

extern char host_ram[], host_descriptors[];

#undef VMEMMAP_BASE
#define VMEMMAP_BASE ((unsigned long)host_descriptors)
#define phys_to_virt(address) ((void *)(host_ram + (address)))
#define virt_to_phys(pointer) ((phys_addr_t)((const char *)(pointer)-host_ram))
#define cpu_id() 0U
#define current_thread() ((struct thread *)NULL)
