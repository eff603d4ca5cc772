/* Reaching a device's memory. mm/vmalloc.c provides this, from mm_init() on. */
#pragma once

#include "kernel/lib/types.h"

enum cache_mode { CACHE_NORMAL, CACHE_NONE, CACHE_WRITE_COMBINE };

/* The mapping is for good. @address need not be aligned. NULL if memory is short. */
void *ioremap(phys_addr_t address, size_t size, enum cache_mode mode);
