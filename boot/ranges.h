/* Sets of physical addresses, as sorted arrays of disjoint ranges. Also builds on the host. */
#pragma once

#include "boot/bootinfo.h"

/* These edit @info->ram, keeping only whole usable pages. What does not fit is lost. */
void ram_add(struct boot_info *info, phys_addr_t start, phys_addr_t end);
void ram_remove(struct boot_info *info, phys_addr_t start, phys_addr_t end);

/* Put the RAM between @start and @end on @node. Tells whether there was any. */
bool ram_set_node(struct boot_info *info, phys_addr_t start, phys_addr_t end, unsigned int node);

/* Remove and return the top @bytes of the largest range, or all of it if it has less. */
struct boot_range ram_take(struct boot_info *info, u64 bytes);

u64 ram_total(const struct boot_info *info);

/* The address below which there are @bytes of RAM, or the end of RAM if there is less. */
phys_addr_t ram_limit(const struct boot_info *info, u64 bytes);
