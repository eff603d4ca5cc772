/*
 * The terminal: the line discipline, and job control. It belongs to at most one session, in which
 * one process group is in the foreground: that group may read, and gets the keys' signals.
 *
 * The interrupt handler only queues the bytes that are typed. A kernel thread does the rest, since
 * finding a group's members takes tasklist_lock.
 */
#include "kernel/drivers/tty.h"

#include "arch/uaccess.h"
#include "kernel/drivers/console.h"
#include "kernel/drivers/tty_line.h"
#include "kernel/fs/file.h"
#include "kernel/lib/string.h"
#include "kernel/session.h"
#include "kernel/signal_queue.h"

enum tty_command {
	TCGETS = 0x5401,
	TCSETS,
	TCSETSW,
	TCSETSF,
	TCSBRK = 0x5409,
	TCFLSH = 0x540b,
	TIOCSCTTY = 0x540e,
	TIOCGPGRP,
	TIOCSPGRP,
	TIOCOUTQ,
	TIOCGWINSZ = 0x5413,
	TIOCSWINSZ,
	FIONREAD = 0x541b,
	TIOCNOTTY = 0x5422,
	TIOCGSID = 0x5429,
};

enum { TCIFLUSH, TCOFLUSH, TCIOFLUSH };

#define DEVICE_TTY MKDEV(5, 0)
#define DEVICE_SERIAL MKDEV(4, 64)
#define CHUNK_SIZE 1024
#define VTIME_NS (100 * NSEC_PER_MSEC)

struct winsize {
	u16 rows, columns, width, height;
};

static struct {
	/* From the interrupt handler, which alone moves the tail, to the thread. */
	u8 typed[256];
	unsigned int typed_head, typed_tail;
	struct wait_queue input_due;

	struct mutex lock;
	struct line line;
	struct winsize size;
	struct wait_queue readers;

	/* Under tasklist_lock. 0 for none. */
	int session, foreground;
} tty;

int tty_foreground_group(void)
{
	return READ_ONCE(tty.foreground);
}

static void signal_foreground(int signal)
{
	spin_lock(&tasklist_lock);
	if (tty.foreground)
		signal_group(tty.foreground, signal);
	spin_unlock(&tasklist_lock);
}

static bool has_room(void)
{
	return tty.typed_tail - READ_ONCE(tty.typed_head) < sizeof(tty.typed);
}

static void receive(char byte)
{
	if (!has_room())
		return;
	tty.typed[tty.typed_tail % sizeof(tty.typed)] = byte;
	WRITE_ONCE(tty.typed_tail, tty.typed_tail + 1);
	wake_up(&tty.input_due);
}

/* Pasted text waits for the reader rather than being lost. */
static bool can_take_input(void)
{
	return tty.typed_head != READ_ONCE(tty.typed_tail) && !line_needs_reader(&tty.line);
}

static void input_thread(void *unused)
{
	for (;;) {
		wait_event_idle(&tty.input_due, can_take_input());

		mutex_lock(&tty.lock);
		while (can_take_input()) {
			int signal = line_receive(&tty.line,
						  tty.typed[tty.typed_head % sizeof(tty.typed)]);

			WRITE_ONCE(tty.typed_head, tty.typed_head + 1);
			if (signal)
				signal_foreground(signal);
		}
		mutex_unlock(&tty.lock);
		wake_up(&tty.readers);
		console_resume_input();
		cond_resched();
	}
}

/* A background job that uses its terminal is stopped by @signal, and tries again when continued. */
static int require_foreground(int signal)
{
	struct process *process = current->process;
	bool ignored =
		(current->blocked & SIGNAL_BIT(signal)) || signal_is_ignored(process, signal);
	int error = 0;

	spin_lock(&tasklist_lock);
	if (process->has_terminal && process->pgid != tty.foreground) {
		if (ignored) {
			error = signal == SIGTTIN ? -EIO : 0;
		} else if (group_is_orphaned(process->pgid)) {
			error = -EIO;
		} else {
			signal_group(process->pgid, signal);
			/* Another thread may be the one to take it. */
			thread_set_work(current_thread(), WORK_SIGNAL);
			error = -ERESTARTSYS;
		}
	}
	spin_unlock(&tasklist_lock);
	return error;
}

/* Move what is ready to @to. Sets *@finished if the read should end, however little it has. */
static int take_ready(struct io_buffer *to, bool *finished)
{
	char chunk[CHUNK_SIZE];
	size_t count;

	do {
		mutex_lock(&tty.lock);
		count = line_read(&tty.line, chunk, min(to->remaining, sizeof(chunk)), finished);
		mutex_unlock(&tty.lock);
		wake_up(&tty.input_due);
		if (io_buffer_put(to, chunk, count) < count)
			return -EFAULT;
		*finished |= !to->remaining;
	} while (count && !*finished);
	return 0;
}

/* Outside canonical mode a read wants VMIN bytes, and waits VTIME for each; see termios(3). */
static ssize_t tty_read(struct file *file, struct io_buffer *to, off_t *position)
{
	const u8 *keys = tty.line.termios.keys;
	size_t size = to->remaining, done = 0;
	int error = 0;

	while (size && !error && !(error = require_foreground(SIGTTIN))) {
		bool finished, raw = !line_is_canonical(&tty.line);

		error = take_ready(to, &finished);
		done = size - to->remaining;
		if (error || finished || (raw && done >= keys[VMIN] && (done || !keys[VTIME])))
			break;

		bool timed = raw && keys[VTIME] && (done || !keys[VMIN]);

		error = file->flags & O_NONBLOCK ?
				-EAGAIN :
				wait_event_interruptible_timeout(
					&tty.readers, line_ready(&tty.line),
					timed ? keys[VTIME] * VTIME_NS : NO_DEADLINE);
	}
	return done || error == -ETIMEDOUT ? (ssize_t)done : error;
}

static ssize_t tty_write(struct file *file, struct io_buffer *from, off_t *position)
{
	int error = tty.line.termios.local_flags & TOSTOP ? require_foreground(SIGTTOU) : 0;
	char chunk[CHUNK_SIZE];
	ssize_t done = 0;

	while (!error && from->remaining && !(done && signal_pending())) {
		size_t wanted = min(from->remaining, sizeof(chunk));
		size_t count = io_buffer_take(from, chunk, wanted);

		mutex_lock(&tty.lock);
		line_write(&tty.line, chunk, count);
		mutex_unlock(&tty.lock);
		done += count;
		error = count < wanted ? -EFAULT : 0;
		cond_resched();
	}
	return done ?: error;
}

static unsigned int tty_poll(struct file *file, struct poll_table *table)
{
	poll_wait(table, &tty.readers);
	return POLLOUT | (line_ready(&tty.line) ? POLLIN : 0);
}

static void detach_session(void)
{
	assert_locked(&tasklist_lock);

	for_each_process(process)
		process->has_terminal = false;
	tty.session = tty.foreground = 0;
}

void tty_end_session(struct process *leader)
{
	if (!leader->has_terminal)
		return;
	signal_group(tty.foreground, SIGHUP);
	signal_group(tty.foreground, SIGCONT);
	detach_session();
}

/* Only a session's leader can give it a terminal. */
static int attach_session(bool steal)
{
	struct process *process = current->process;
	int error = 0;

	spin_lock(&tasklist_lock);
	if (process->sid != process->pid) {
		error = -EPERM;
	} else if (!process->has_terminal) {
		if (!tty.session || steal) {
			detach_session();
			process->has_terminal = true;
			tty.session = process->sid;
			tty.foreground = process->pgid;
		} else {
			error = -EPERM;
		}
	}
	spin_unlock(&tasklist_lock);
	return error;
}

static void leave_terminal(void)
{
	struct process *process = current->process;

	spin_lock(&tasklist_lock);
	if (process->sid == process->pid)
		tty_end_session(process);
	process->has_terminal = false;
	spin_unlock(&tasklist_lock);
}

static int set_foreground(const int __user *from)
{
	int pgid, error = require_foreground(SIGTTOU) ?: get_user(pgid, from);

	if (error)
		return error == -EIO ? -ENOTTY : error;
	if (pgid < 0)
		return -EINVAL;

	spin_lock(&tasklist_lock);
	if (!current->process->has_terminal)
		error = -ENOTTY;
	else if (session_has_group(tty.session, pgid))
		tty.foreground = pgid;
	else
		error = find_task_locked(pgid) ? -EPERM : -ESRCH;
	spin_unlock(&tasklist_lock);
	return error;
}

/* Either of @termios and @discard_input may be left out. Output is never queued. */
static int change_line(const struct termios *termios, bool discard_input)
{
	int error = require_foreground(SIGTTOU);

	if (error)
		return error;
	mutex_lock(&tty.lock);
	if (discard_input)
		line_discard_input(&tty.line);
	if (termios)
		line_set_termios(&tty.line, termios);
	mutex_unlock(&tty.lock);
	wake_up(&tty.input_due);
	wake_up(&tty.readers);
	return 0;
}

static int set_size(const struct winsize __user *from)
{
	struct winsize size;

	if (copy_from_user(&size, from, sizeof(size)))
		return -EFAULT;
	mutex_lock(&tty.lock);
	if (memcmp(&size, &tty.size, sizeof(size)))
		signal_foreground(SIGWINCH);
	tty.size = size;
	mutex_unlock(&tty.lock);
	return 0;
}

/* The commands that only the terminal's own session may give. */
static long session_ioctl(unsigned int command, int __user *number)
{
	if (!READ_ONCE(current->process->has_terminal))
		return -ENOTTY;

	switch (command) {
	case TIOCGPGRP:
		return put_user(tty_foreground_group(), number);
	case TIOCSPGRP:
		return set_foreground(number);
	case TIOCGSID:
		return put_user(READ_ONCE(tty.session), number);
	case TIOCNOTTY:
		leave_terminal();
		return 0;
	default:
		return -ENOTTY;
	}
}

static long tty_ioctl(struct file *file, unsigned int command, unsigned long argument)
{
	void __user *pointer = (void __user *)argument;
	struct termios termios;

	switch (command) {
	case TCGETS:
		return copy_to_user(pointer, &tty.line.termios, sizeof(termios));
	case TCSETS:
	case TCSETSW:
	case TCSETSF:
		return copy_from_user(&termios, pointer, sizeof(termios)) ?:
			       change_line(&termios, command == TCSETSF);
	case TCSBRK: /* with an argument, this is tcdrain() */
		return argument ? change_line(NULL, false) : -EINVAL;
	case TCFLSH:
		return argument <= TCIOFLUSH ? change_line(NULL, argument != TCOFLUSH) : -EINVAL;
	case TIOCOUTQ:
		return put_user(0, (int __user *)pointer);
	case FIONREAD:
		return put_user(line_ready(&tty.line), (int __user *)pointer);
	case TIOCGWINSZ:
		return copy_to_user(pointer, &tty.size, sizeof(tty.size));
	case TIOCSWINSZ:
		return set_size(pointer);
	case TIOCSCTTY:
		return attach_session(argument == 1 && capable(CAP_SYS_ADMIN));
	default:
		return session_ioctl(command, pointer);
	}
}

/* One terminal has three names. As on Linux, opening /dev/console never makes it a session's. */
static int tty_open(struct file *file)
{
	if (file->inode->rdev == DEVICE_TTY && !READ_ONCE(current->process->has_terminal))
		return -ENXIO;
	if (file->inode->rdev == DEVICE_SERIAL && !(file->flags & O_NOCTTY))
		attach_session(false);
	return 0;
}

static const struct file_operations tty_ops = {
	.stream = true,
	.open = tty_open,
	.read = tty_read,
	.write = tty_write,
	.poll = tty_poll,
	.ioctl = tty_ioctl,
};

static struct char_device devices[] = {
	{ "tty", DEVICE_TTY, 0666, &tty_ops },
	{ "console", DEVICE_CONSOLE, 0600, &tty_ops },
	{ "ttyS0", DEVICE_SERIAL, 0600, &tty_ops },
};

void tty_init(void)
{
	unsigned int rows, columns;

	mutex_init(&tty.lock, RANK_UNORDERED);
	wait_queue_init(&tty.input_due);
	wait_queue_init(&tty.readers);
	line_init(&tty.line);
	console_size(&rows, &columns);
	tty.size = (struct winsize){ rows, columns };

	if (IS_ERR(kthread_run(input_thread, NULL, "tty")))
		panic("no memory for the terminal's thread");
	for (size_t n = 0; n < ARRAY_SIZE(devices); n++)
		char_device_register(&devices[n]);
	console_set_input(receive, has_room);
}
