/* /proc/tenure/check: recompute everything from the page tables, and compare. */
#pragma once

#include "kernel/lib/types.h"

/* Returns true, or false with the first violation in @report. The caller holds no lock of mm/. */
bool mm_check(char *report, size_t size);
