/* The names of the kernel's functions, for backtraces and the profiler. */
#pragma once

#include "kernel/lib/types.h"

/* Functions are numbered in order of address. */
unsigned int nr_symbols(void);
const char *symbol_name(unsigned int index);
unsigned long symbol_address(unsigned int index);

/* The function that @address is in, or -1 if it is not in the kernel's code. */
int symbol_find(unsigned long address);
