/* /proc/tenure/check: recompute everything from the page tables, and compare. */
#pragma once

#include "kernel/lib/types.h"

/* Returns true, or false with the first violation in @report. The caller holds no lock of mm/. */
bool mm_check(char *report, size_t size);

/* The rest is for mm/check*.c alone. */

struct mm_struct;

void violation(const char *format, ...) __printf(1, 2);

#define expect(truth, ...) (likely(truth) ? (void)0 : violation(__VA_ARGS__))

/* Check @mm's VMAs, entries and totals. */
void check_mm(struct mm_struct *mm);

/* Add @sign times what @mm's entries hold to the map, reference and swap counts. */
void tally_mm(struct mm_struct *mm, int sign);
