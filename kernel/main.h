/* The steps of starting up that cross from one part of the kernel to another. */
#pragma once

#include "kernel/lib/types.h"

/* Where boot/start.S arrives, with the boot loader's information and the image's address. */
__noreturn void kernel_main(phys_addr_t multiboot_info, phys_addr_t kernel_phys);

/* Create process 1 and return. The caller is CPU 0's idle thread: not a task, and cannot sleep. */
void start_init(void);

/* Find the disks and keyboards. Process 1 calls this, since it sleeps. */
void drivers_init(void);
