/* The vDSO: a one-page shared library in every process, which tells the time with no system call.
 */
#pragma once

void vdso_init(void);

/* The date has been set. */
void vdso_update_clock(void);

/* Map it into the caller's new address space. Returns its address or an error. */
long vdso_map(void);
