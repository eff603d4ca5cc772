/* Interrupts. Handlers run with interrupts off, and neither sleep nor allocate. */
#pragma once

#include "arch/entry.h"

#define VECTOR_OLD_PIC 0x20 /* sixteen, all masked */
#define VECTOR_FIRST_DEVICE 0x30
#define VECTOR_TIMER 0xf0
#define VECTOR_KICK 0xf1
#define VECTOR_CALL 0xf2
#define VECTOR_SPURIOUS 0xff

typedef void irq_handler_t(void *device);

/* What a PCI device writes, and where, to interrupt. */
struct msi_message {
	u32 address, data;
};

/* Both have @handler(@device) called on CPU 0, and tell whether that could be arranged. */
bool irq_request_isa(unsigned int irq, irq_handler_t *handler, void *device);
bool irq_request_msi(struct msi_message *message, irq_handler_t *handler, void *device);

/* Silence the old interrupt controllers and every line of the I/O APICs. */
void irq_init(void);

void handle_interrupt(struct regs *regs);
