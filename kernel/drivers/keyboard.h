/* From keys going down and up to the bytes that a terminal would send, in the US layout. */
#pragma once

#include "kernel/lib/types.h"

/* A key is named by its PS/2 scan code (set 1), plus this if that has the prefix 0xe0. */
#define KEY_EXTENDED 0x80

/* Works in any context. A key that repeats is pressed again without being released. */
void keyboard_event(u8 key, bool pressed);

/* Look for a PS/2 keyboard controller, and take keys from it. */
void ps2_init(void);
