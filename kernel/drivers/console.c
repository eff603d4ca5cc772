/* Output goes to every device of the console, and input comes from any. */
#include "kernel/drivers/console.h"

#include "kernel/drivers/serial.h"
#include "kernel/spinlock.h"

static spinlock_t output_lock = SPINLOCK_INIT(RANK_CONSOLE);
static bool lockless;

static spinlock_t input_lock = SPINLOCK_INIT(RANK_DEVICE);
static void (*receiver)(char byte);
static bool (*receiver_has_room)(void);

void console_early_init(void)
{
	serial_init();
}

void console_init(void)
{
	serial_start_input();
}

void console_write(const char *bytes, size_t length)
{
	unsigned long flags = irq_save();
	bool locked = !READ_ONCE(lockless);

	if (locked)
		spin_lock(&output_lock);
	serial_write(bytes, length);
	if (locked)
		spin_unlock(&output_lock);
	irq_restore(flags);
}

void console_drain(void)
{
	serial_drain();
}

void console_enter_panic(void)
{
	WRITE_ONCE(lockless, true);
}

void console_size(unsigned int *rows, unsigned int *columns)
{
	*rows = 24;
	*columns = 80;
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
