/*
 * Output goes to every device of the console, and input comes from any. What programs write
 * reaches the screen's pixels only at its next refresh, so a flood of text scrolls it just once.
 */
#include "kernel/drivers/console.h"

#include "kernel/drivers/keyboard.h"
#include "kernel/drivers/screen.h"
#include "kernel/drivers/serial.h"
#include "kernel/lib/string.h"
#include "kernel/options.h"
#include "kernel/task.h"

#define REFRESH_NS (30 * NSEC_PER_MSEC)

static spinlock_t output_lock = SPINLOCK_INIT(RANK_CONSOLE);
static bool lockless, screen_is_stale;

static spinlock_t input_lock = SPINLOCK_INIT(RANK_DEVICE);
static void (*receiver)(char byte);
static bool (*receiver_has_room)(void);

static unsigned long lock_output(void)
{
	return READ_ONCE(lockless) ? irq_save() : spin_lock_irqsave(&output_lock);
}

static void unlock_output(unsigned long flags)
{
	if (!READ_ONCE(lockless))
		spin_unlock_irqrestore(&output_lock, flags);
}

void console_write(const char *bytes, size_t length)
{
	unsigned long flags = lock_output();

	serial_write(bytes, length);
	screen_write(bytes, length);
	screen_is_stale = true;
	unlock_output(flags);
}

void console_refresh(void)
{
	if (!atomic_xchg(&screen_is_stale, false))
		return;
	for (unsigned int row = 0; row < screen_rows(); row++) {
		unsigned long flags = lock_output();

		screen_draw_row(row);
		unlock_output(flags);
	}
}

/* It polls, because the log writes from places where no thread can be woken. */
static void refresh_thread(void *unused)
{
	for (;;) {
		console_refresh();
		set_current_state(THREAD_IDLE);
		schedule_until(deadline_in(REFRESH_NS));
	}
}

void console_early_init(void)
{
	const char *choice = boot_option("console") ?: "";
	bool serial_only = serial_init() && !strncmp(choice, "ttyS0", strlen("ttyS0"));

	if (!serial_only)
		screen_init();
}

void console_init(void)
{
	serial_start_input();
	ps2_init();
	if (screen_rows() && IS_ERR(kthread_run(refresh_thread, NULL, "kscreend")))
		panic("no memory for the screen's thread");
}

void console_drain(void)
{
	screen_is_stale = true;
	console_refresh();
	serial_drain();
}

void console_enter_panic(void)
{
	WRITE_ONCE(lockless, true);
	screen_enter_panic();
}

void console_size(unsigned int *rows, unsigned int *columns)
{
	*rows = screen_rows() ?: 24;
	*columns = screen_columns() ?: 80;
}

void console_set_input(void (*receive)(char byte), bool (*has_room)(void))
{
	receiver_has_room = has_room;
	WRITE_ONCE(receiver, receive);
	serial_poll();
}

void console_resume_input(void)
{
	serial_poll();
}

bool console_wants_input(void)
{
	return READ_ONCE(receiver) && (!receiver_has_room || receiver_has_room());
}

void console_input(char byte)
{
	unsigned long flags = spin_lock_irqsave(&input_lock);

	if (console_wants_input())
		receiver(byte);
	spin_unlock_irqrestore(&input_lock, flags);
}
