/* The first page of a swap area, as mkswap writes it. */
#pragma once

#include "kernel/lib/types.h"

#define SWAP_MAX_BAD_PAGES 637

struct swap_header {
	char boot_sector[1024];
	u32 version, last_page, nr_bad_pages;
	char uuid[16], label[16];
	u32 padding[117];
	u32 bad_pages[SWAP_MAX_BAD_PAGES];
	char unused[2];
	char magic[10];
};

_Static_assert(sizeof(struct swap_header) == 4096, "the magic ends the page");

/* What is wrong with @header for a disk of @disk_pages, or NULL. */
const char *swap_header_fault(const struct swap_header *header, unsigned long disk_pages);
