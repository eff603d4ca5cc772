/* Reading multiboot2's boot information. Trusts none of it, and also builds on the host. */
#pragma once

#include "boot/bootinfo.h"

/* Fill in @info's RAM, initramfs, framebuffer, RSDP and command line. It starts as zeroes. */
void multiboot_parse(struct boot_info *info, const void *data, size_t size);
