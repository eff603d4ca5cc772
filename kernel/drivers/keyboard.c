/* All keyboards share one state, so Shift on one holds for another. */
#include "kernel/drivers/keyboard.h"

#include "kernel/drivers/console.h"
#include "kernel/spinlock.h"

enum { KEY_CONTROL = 0x1d, KEY_LEFT_SHIFT = 0x2a, KEY_RIGHT_SHIFT = 0x36, KEY_ALT = 0x38 };
enum { KEY_CAPS_LOCK = 0x3a, KEY_PAD_7 = 0x47 };

/* By scan code: the four rows of the main block. */
static const char unshifted[] = "\0\0331234567890-=\177"
				"\tqwertyuiop[]\r"
				"\0asdfghjkl;'`"
				"\0\\zxcvbnm,./\0*\0 ";
static const char shifted[] = "\0\033!@#$%^&*()_+\177"
			      "\tQWERTYUIOP{}\r"
			      "\0ASDFGHJKL:\"~"
			      "\0|ZXCVBNM<>?\0*\0 ";
static const char keypad[] = "789-456+1230.";

static const char *const extended[] = {
	[0x1c] = "\r",	    /* the keypad's Enter */
	[0x35] = "/",	    /* and its slash */
	[0x47] = "\033[1~", /* Home */
	[0x48] = "\033[A",  /* up */
	[0x49] = "\033[5~", /* Page Up */
	[0x4b] = "\033[D",  /* left */
	[0x4d] = "\033[C",  /* right */
	[0x4f] = "\033[4~", /* End */
	[0x50] = "\033[B",  /* down */
	[0x51] = "\033[6~", /* Page Down */
	[0x52] = "\033[2~", /* Insert */
	[0x53] = "\033[3~", /* Delete */
};

static spinlock_t keyboard_lock = SPINLOCK_INIT(RANK_UNORDERED);
static bool is_down[256], caps_locked;

static bool either_is_down(u8 key)
{
	return is_down[key] || is_down[key | KEY_EXTENDED];
}

static void type_main_key(u8 key)
{
	bool is_letter = unshifted[key] >= 'a' && unshifted[key] <= 'z';
	bool shift = is_down[KEY_LEFT_SHIFT] || is_down[KEY_RIGHT_SHIFT];
	char byte = shift != (is_letter && caps_locked) ? shifted[key] : unshifted[key];

	if (!byte)
		return;
	if (either_is_down(KEY_CONTROL) && (byte == ' ' || (byte >= '@' && byte <= '~')))
		byte &= 0x1f;
	if (either_is_down(KEY_ALT))
		console_input('\033');
	console_input(byte);
}

static void press(u8 key)
{
	u8 on_keypad = key - KEY_PAD_7, beyond = key - KEY_EXTENDED;

	if (key == KEY_CAPS_LOCK && !is_down[key])
		caps_locked = !caps_locked;
	else if (key < sizeof(unshifted))
		type_main_key(key);
	else if (on_keypad < sizeof(keypad) - 1)
		console_input(keypad[on_keypad]);
	else if (beyond < ARRAY_SIZE(extended) && extended[beyond])
		for (const char *byte = extended[beyond]; *byte; byte++)
			console_input(*byte);
}

void keyboard_event(u8 key, bool pressed)
{
	unsigned long flags = spin_lock_irqsave(&keyboard_lock);

	if (pressed)
		press(key);
	is_down[key] = pressed;
	spin_unlock_irqrestore(&keyboard_lock, flags);
}
