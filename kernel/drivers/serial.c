/* A 16550 UART. Output is polled, so that it works in any context; input interrupts. */
#include "kernel/drivers/serial.h"

#include "arch/clock.h"
#include "arch/irq.h"
#include "arch/x86.h"
#include "kernel/drivers/console.h"
#include "kernel/spinlock.h"

#define SERIAL_IRQ 4

enum port { DATA = 0x3f8, INTERRUPTS, FIFO, LINE_CONTROL, MODEM_CONTROL, LINE_STATUS };
enum { DIVISOR_LOW = DATA, DIVISOR_HIGH };

#define INTERRUPT_ON_INPUT 0x01
#define FIFO_ENABLE 0x81 /* and interrupt when half full, or when input pauses */
#define FIFO_WORKS 0xc0
#define FIFO_SIZE 16
#define LINE_8N1 0x03
#define LINE_SET_DIVISOR 0x80
#define MODEM_READY 0x0b /* DTR, RTS, and the gate of the interrupt line */
#define STATUS_HAS_INPUT 0x01
#define STATUS_HAS_ROOM 0x20
#define STATUS_ALL_SENT 0x40
#define NO_DEVICE 0xff

/* An emulator's port is as slow as whoever reads its other end. */
#define OUTPUT_TIMEOUT_NS (10 * NSEC_PER_SEC)

static bool present, stuck;
static unsigned int fifo_size;
static unsigned int room; /* how many more bytes the port is known to take */

static spinlock_t input_lock = SPINLOCK_INIT(RANK_UNORDERED);

bool serial_init(void)
{
	if (inb(LINE_STATUS) == NO_DEVICE)
		return false;
	outb(LINE_CONTROL, LINE_SET_DIVISOR);
	outb(DIVISOR_LOW, 1);
	outb(DIVISOR_HIGH, 0);
	outb(LINE_CONTROL, LINE_8N1);
	outb(INTERRUPTS, 0);
	outb(FIFO, FIFO_ENABLE);
	outb(MODEM_CONTROL, MODEM_READY);
	fifo_size = (inb(FIFO) & FIFO_WORKS) == FIFO_WORKS ? FIFO_SIZE : 1;
	present = inb(LINE_CONTROL) == LINE_8N1;
	return present;
}

/* A port that has timed out is not waited for again until it has moved. */
static bool wait_for_status(u8 bit)
{
	stuck = !poll_until(inb(LINE_STATUS) & bit, stuck ? 0 : OUTPUT_TIMEOUT_NS);
	return !stuck;
}

void serial_write(const char *bytes, size_t length)
{
	for (size_t i = 0; present && i < length; i++, room--) {
		if (!room) {
			if (!wait_for_status(STATUS_HAS_ROOM))
				return;
			room = fifo_size;
		}
		outb(DATA, bytes[i]);
	}
}

void serial_drain(void)
{
	if (present)
		wait_for_status(STATUS_ALL_SENT);
}

void serial_poll(void)
{
	unsigned long flags;
	bool has_room;

	if (!present)
		return;
	flags = spin_lock_irqsave(&input_lock);
	/* The line is edge-triggered: turning it off and on makes a new edge for what is left. */
	outb(INTERRUPTS, 0);
	for (int i = 0; (has_room = console_wants_input()) && i < 4 * FIFO_SIZE; i++) {
		if (!(inb(LINE_STATUS) & STATUS_HAS_INPUT))
			break;
		console_input(inb(DATA));
	}
	if (has_room)
		outb(INTERRUPTS, INTERRUPT_ON_INPUT);
	spin_unlock_irqrestore(&input_lock, flags);
}

static void serial_interrupt(void *unused)
{
	serial_poll();
}

void serial_start_input(void)
{
	if (present)
		irq_request_isa(SERIAL_IRQ, serial_interrupt, NULL);
}
