/* The i8042 keyboard controller. ACPI's word on whether there is one is unreliable, so ask it. */
#include "arch/clock.h"
#include "arch/irq.h"
#include "arch/x86.h"
#include "kernel/drivers/keyboard.h"
#include "kernel/log.h"

#define KEYBOARD_IRQ 1
#define DATA 0x60
#define STATUS 0x64
#define COMMAND 0x64

enum { HAS_OUTPUT = 0x01, IS_BUSY = 0x02, FROM_MOUSE = 0x20, NO_DEVICE = 0xff };
enum { READ_MODE = 0x20, WRITE_MODE = 0x60, STOP_MOUSE = 0xa7, STOP_KEYBOARD = 0xad };
enum { MODE_IRQ = 0x01, MODE_MOUSE_IRQ = 0x02, MODE_STOPPED = 0x10, MODE_SET_1 = 0x40 };
enum { START_SCANNING = 0xf4, PREFIX = 0xe0, RELEASED = 0x80 };

#define TIMEOUT_NS (100 * NSEC_PER_MSEC)
#define MAX_QUEUED 32

static void ps2_interrupt(void *unused)
{
	static bool prefixed;
	u8 status;

	for (int i = 0; i < MAX_QUEUED && ((status = inb(STATUS)) & HAS_OUTPUT); i++) {
		u8 code = inb(DATA);

		if (status & FROM_MOUSE)
			continue;
		if (code != PREFIX)
			keyboard_event((code & ~RELEASED) | (prefixed ? KEY_EXTENDED : 0),
				       !(code & RELEASED));
		prefixed = code == PREFIX;
	}
}

static bool send(u16 port, u8 byte)
{
	if (!poll_until(!(inb(STATUS) & IS_BUSY), TIMEOUT_NS))
		return false;
	outb(port, byte);
	return true;
}

void ps2_init(void)
{
	u8 mode;

	if (inb(STATUS) == NO_DEVICE || !send(COMMAND, STOP_KEYBOARD) || !send(COMMAND, STOP_MOUSE))
		return;
	for (int i = 0; i < MAX_QUEUED && (inb(STATUS) & HAS_OUTPUT); i++)
		inb(DATA);
	if (!send(COMMAND, READ_MODE) || !poll_until(inb(STATUS) & HAS_OUTPUT, TIMEOUT_NS))
		return;
	mode = (inb(DATA) & ~(MODE_STOPPED | MODE_MOUSE_IRQ)) | MODE_IRQ | MODE_SET_1;

	/* The keyboard's acknowledgement reads as the release of a key that does not exist. */
	if (irq_request_isa(KEYBOARD_IRQ, ps2_interrupt, NULL) && send(COMMAND, WRITE_MODE) &&
	    send(DATA, mode) && send(DATA, START_SCANNING))
		log_info("ps2: keyboard controller\n");
}
