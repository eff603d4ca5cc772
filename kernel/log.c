/* The log is kept as the text that dmesg reads; new bytes overwrite the oldest. */
#include "kernel/log.h"

#include "arch/clock.h"
#include "kernel/drivers/console.h"
#include "kernel/lib/printf.h"
#include "kernel/lib/string.h"
#include "kernel/spinlock.h"

#define LEVEL_LENGTH 3 /* of "<6>", which the console does not show */

int console_log_level = LOG_INFO + 1;

static spinlock_t log_lock = SPINLOCK_INIT(RANK_LOG);
static bool lockless;

/* Under log_lock. Positions count from boot, and only wrap when they index the ring. */
static char ring[LOG_SIZE];
static size_t cleared, end;
static bool inside_line;

static void store(const char *text, size_t length)
{
	while (length--)
		ring[end++ % LOG_SIZE] = *text++;
}

static void begin_line(enum log_level level)
{
	u64 now = clock_ns();
	char prefix[32];
	int length = snprintf(prefix, sizeof(prefix), "<%d>[%5lu.%06lu] ", level,
			      now / NSEC_PER_SEC, now % NSEC_PER_SEC / NSEC_PER_USEC);

	store(prefix, length);
	if ((int)level < console_log_level)
		console_write(prefix + LEVEL_LENGTH, length - LEVEL_LENGTH);
}

static void add_text(enum log_level level, const char *text)
{
	while (*text) {
		const char *newline = strchr(text, '\n');
		size_t length = newline ? (size_t)(newline - text) : strlen(text);

		if (!inside_line)
			begin_line(level);
		inside_line = !newline;
		store(text, length + !inside_line);
		if ((int)level < console_log_level) {
			console_write(text, length);
			console_write("\r\n", newline ? 2 : 0);
		}
		text += length + !inside_line;
	}
}

void log_print(enum log_level level, const char *format, ...)
{
	static char text[2 * KiB];
	unsigned long flags = irq_save();
	bool locked = !READ_ONCE(lockless);
	va_list values;

	if (locked)
		spin_lock(&log_lock);
	va_start(values, format);
	if (vsnprintf(text, sizeof(text), format, values) >= (int)sizeof(text))
		text[sizeof(text) - 2] = '\n';
	va_end(values);
	add_text(level, text);
	if (locked)
		spin_unlock(&log_lock);
	irq_restore(flags);
	/* The next thing that the kernel does may be to hang. */
	if ((int)level < console_log_level)
		console_refresh();
}

size_t log_read(char *buffer, size_t size)
{
	unsigned long flags = spin_lock_irqsave(&log_lock);
	size_t at = end - min(end - cleared, min(size, LOG_SIZE - 1)), length = 0;

	while (at > cleared && at < end && ring[(at - 1) % LOG_SIZE] != '\n')
		at++;
	while (at < end)
		buffer[length++] = ring[at++ % LOG_SIZE];
	spin_unlock_irqrestore(&log_lock, flags);
	return length;
}

void log_clear(void)
{
	unsigned long flags = spin_lock_irqsave(&log_lock);

	cleared = end;
	spin_unlock_irqrestore(&log_lock, flags);
}

void log_enter_panic(void)
{
	WRITE_ONCE(lockless, true);
	console_enter_panic();
	console_log_level = max(console_log_level, LOG_ERROR + 1);
	if (inside_line)
		add_text(LOG_ERROR, "\n");
}
