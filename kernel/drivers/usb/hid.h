/* A USB keyboard in the boot protocol, which reports the keys that are down whenever that changes.
 */
#pragma once

#include "kernel/lib/types.h"

struct hid_report {
	u8 modifiers, reserved, keys[6];
};

struct hid_keyboard {
	struct hid_report last;
	u8 repeating; /* a key, or 0 */
	u64 repeat_at;
};

/* Press and release whatever differs from the last report. */
void hid_take_report(struct hid_keyboard *keyboard, const struct hid_report *report);

/* Call this often: a USB keyboard does not repeat keys by itself. */
void hid_repeat(struct hid_keyboard *keyboard);
