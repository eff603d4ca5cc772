/* The vDSO: a one-page shared library in every process, which tells the time with no system call. */
#pragma once

struct mm_struct;

void vdso_init(void);

/* boot_clock has changed. */
void vdso_update_clock(void);

/* Map it into @mm, the caller's new address space. Returns its address or an error. */
unsigned long vdso_map(struct mm_struct *mm);
