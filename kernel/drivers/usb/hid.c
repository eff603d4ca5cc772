/* Turning USB's lists of keys into the events that a PS/2 keyboard would have sent. */
#include "kernel/drivers/usb/hid.h"

#include "kernel/drivers/keyboard.h"
#include "kernel/lib/string.h"
#include "kernel/timer.h"

#define REPEAT_DELAY_NS (500 * NSEC_PER_MSEC)
#define REPEAT_PERIOD_NS (33 * NSEC_PER_MSEC)
#define TOO_MANY_KEYS 1

/* By USB's "usage": letters, digits, punctuation, function keys, arrows and the keypad. */
static const u8 scan_codes[] = {
	0,    0,    0,	  0,	0x1e, 0x30, 0x2e, 0x20, 0x12, 0x21, 0x22, 0x23, 0x17, 0x24, 0x25,
	0x26, 0x32, 0x31, 0x18, 0x19, 0x10, 0x13, 0x1f, 0x14, 0x16, 0x2f, 0x11, 0x2d, 0x15, 0x2c,
	0x02, 0x03, 0x04, 0x05, 0x06, 0x07, 0x08, 0x09, 0x0a, 0x0b, 0x1c, 0x01, 0x0e, 0x0f, 0x39,
	0x0c, 0x0d, 0x1a, 0x1b, 0x2b, 0x2b, 0x27, 0x28, 0x29, 0x33, 0x34, 0x35, 0x3a, 0x3b, 0x3c,
	0x3d, 0x3e, 0x3f, 0x40, 0x41, 0x42, 0x43, 0x44, 0x57, 0x58, 0xb7, 0x46, 0,    0xd2, 0xc7,
	0xc9, 0xd3, 0xcf, 0xd1, 0xcd, 0xcb, 0xd0, 0xc8, 0x45, 0xb5, 0x37, 0x4a, 0x4e, 0x9c, 0x4f,
	0x50, 0x51, 0x4b, 0x4c, 0x4d, 0x47, 0x48, 0x49, 0x52, 0x53,
};

/* Control, Shift, Alt and the logo key; on the left and then on the right. */
static const u8 modifier_codes[] = { 0x1d, 0x2a, 0x38, 0xdb, 0x9d, 0x36, 0xb8, 0xdc };

/* Send an event for each key that is in @report and not in @other. */
static void send_difference(struct hid_keyboard *keyboard, const struct hid_report *report,
			    const struct hid_report *other, bool pressed)
{
	for (unsigned int bit = 0; bit < ARRAY_SIZE(modifier_codes); bit++)
		if (report->modifiers & ~other->modifiers & BIT(bit))
			keyboard_event(modifier_codes[bit], pressed);

	for (unsigned int i = 0; i < sizeof(report->keys); i++) {
		u8 usage = report->keys[i],
		   key = usage < sizeof(scan_codes) ? scan_codes[usage] : 0;

		if (!key || memchr(other->keys, usage, sizeof(other->keys)))
			continue;
		keyboard_event(key, pressed);
		if (pressed || key == keyboard->repeating) {
			keyboard->repeating = pressed ? key : 0;
			keyboard->repeat_at = deadline_in(REPEAT_DELAY_NS);
		}
	}
}

void hid_take_report(struct hid_keyboard *keyboard, const struct hid_report *report)
{
	if (report->keys[0] == TOO_MANY_KEYS)
		return;
	send_difference(keyboard, &keyboard->last, report, false);
	send_difference(keyboard, report, &keyboard->last, true);
	keyboard->last = *report;
}

void hid_repeat(struct hid_keyboard *keyboard)
{
	if (keyboard->repeating && clock_ns() >= keyboard->repeat_at) {
		keyboard_event(keyboard->repeating, true);
		keyboard->repeat_at = deadline_in(REPEAT_PERIOD_NS);
	}
}
