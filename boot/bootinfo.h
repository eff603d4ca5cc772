/* What the boot loader and the firmware said about the machine. Fixed before mm_init(). */
#pragma once

#include "kernel/lib/types.h"

#define MAX_NODES 8
#define MAX_RAM_RANGES 128
#define MAX_RESERVED_RANGES 8
#define NR_RAMDISKS 2
#define CMDLINE_SIZE 1024
#define RSDP_SIZE 36

struct boot_range {
	phys_addr_t start, end;
	unsigned int node;
};

struct color_field {
	u8 shift, bits;
};

struct boot_framebuffer {
	phys_addr_t address; /* 0 if there is none */
	u32 width, height;   /* in pixels, or in characters if is_text */
	u32 pitch;	     /* bytes from one row to the next */
	u8 bytes_per_pixel;
	bool is_text;
	struct color_field red, green, blue;
};

struct boot_info {
	/* Usable memory: sorted, disjoint, whole pages, each range on one node, cut by mem=. */
	struct boot_range ram[MAX_RAM_RANGES];
	unsigned int nr_ram;
	unsigned int nr_nodes;

	/* In use already: the first MiB, the image and the initramfs. Whole pages. */
	struct boot_range reserved[MAX_RESERVED_RANGES];
	unsigned int nr_reserved;

	struct boot_range ramdisks[NR_RAMDISKS]; /* no part of ram; empty if not asked for */

	phys_addr_t kernel_phys;	      /* where __kernel_start was loaded */
	phys_addr_t initrd_start, initrd_end; /* to the byte; both 0 if there is none */
	phys_addr_t low_page;		      /* a free page under 1 MiB, or 0 */
	struct boot_framebuffer framebuffer;
	u8 rsdp[RSDP_SIZE]; /* a copy of ACPI's root pointer, or zeroes */
	char cmdline[CMDLINE_SIZE];
};

extern struct boot_info boot_info;

/* The image, from linker.ld: code, then read-only data, then the rest. Each is page-aligned. */
extern char __kernel_start[], __text_end[], __rodata_end[], __kernel_end[];
