/* Finding out about the machine while the boot page tables are still in use. */
#pragma once

#include "boot/bootinfo.h"

/* From start.S. */
extern u64 boot_root[], boot_directory[], boot_gdt[];

/* The physical address of something in the kernel's image. */
static inline phys_addr_t image_to_phys(const void *symbol)
{
	return (const char *)symbol - __kernel_start + boot_info.kernel_phys;
}

/* Make any physical memory reachable until mm_init(). Returns NULL if there is no room. */
void *boot_map(phys_addr_t address, size_t size);

/* Fill in boot_info from the boot loader's information, which is not needed afterwards. */
void boot_read_loader(phys_addr_t multiboot_info, phys_addr_t kernel_phys);

/* Read ACPI's tables, and settle which memory there is to manage and on which nodes. */
void boot_plan_memory(void);

/* The node of the CPU with this APIC id. */
unsigned int boot_cpu_node(u32 apic_id);
