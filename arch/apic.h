/* Each CPU's local APIC: its timer, and its way to interrupt the others. */
#pragma once

#include "kernel/lib/types.h"

/* What apic_send() can send besides a plain vector. */
#define IPI_NMI 0x0400
#define IPI_INIT 0x4500
#define IPI_STARTUP 0x4600 /* plus the number of the page to start at */

/* Choose the mode, enable the boot CPU's APIC and measure its timer. Needs the clock. */
void apic_init(void);

/* Enable this CPU's APIC. */
void apic_init_cpu(void);

u32 apic_id(void);
bool apic_can_reach(u32 apic_id);
void apic_send(u32 apic_id, u32 message);
void apic_end_of_interrupt(void);

/* Interrupt this CPU once, in @ns, or earlier if that is too long to count. */
void apic_timer_set(u64 ns);
