/*
 * The line discipline: what lies between typed bytes and read(), and between write() and the
 * console. It edits lines, echoes, and spots the keys that raise signals. The caller locks.
 */
#pragma once

#include "kernel/lib/types.h"

/* input_flags */
enum { ISTRIP = 0x20, INLCR = 0x40, IGNCR = 0x80, ICRNL = 0x100, IUTF8 = 0x4000 };
/* output_flags */
enum { OPOST = 0x1, ONLCR = 0x4, OCRNL = 0x8 };
/* control_flags, which are kept and reported but change nothing */
enum { CS8 = 0x30, CREAD = 0x80, HUPCL = 0x400, CLOCAL = 0x800, B115200 = 0x1002 };
/* local_flags */
enum {
	ISIG = 0x1,
	ICANON = 0x2,
	ECHO = 0x8,
	ECHOE = 0x10,
	ECHOK = 0x20,
	ECHONL = 0x40,
	NOFLSH = 0x80,
	TOSTOP = 0x100,
	ECHOCTL = 0x200,
	ECHOKE = 0x800,
	IEXTEN = 0x8000,
};
/* Indexes of keys[]. */
enum {
	VINTR,
	VQUIT,
	VERASE,
	VKILL,
	VEOF,
	VTIME,
	VMIN,
	VSUSP = 10,
	VEOL,
	VWERASE = 14,
	VLNEXT,
	VEOL2,
	NR_KEYS = 19,
};

struct termios {
	u32 input_flags, output_flags, control_flags, local_flags;
	u8 discipline;
	u8 keys[NR_KEYS];
};

#define LINE_BUFFER_SIZE 4096

/*
 * The counters run freely, and index the buffer modulo its size:
 *
 *	head ... ready for read() ... ready_end ... still being edited ... tail
 */
struct line {
	struct termios termios;
	u16 buffer[LINE_BUFFER_SIZE];
	unsigned int head, ready_end, tail;
	bool quote_next;
};

void line_init(struct line *line);
void line_set_termios(struct line *line, const struct termios *termios);
void line_discard_input(struct line *line);

/* Take a typed byte. Returns the signal that it raises, or 0. */
int line_receive(struct line *line, u8 byte);

/*
 * Move up to @size ready bytes to @to, and return how many. In canonical mode it stops after one
 * line, and then sets *@line_ended.
 */
size_t line_read(struct line *line, char *to, size_t size, bool *line_ended);

void line_write(const struct line *line, const char *text, size_t length);

static inline bool line_is_canonical(const struct line *line)
{
	return line->termios.local_flags & ICANON;
}

static inline unsigned int line_ready(const struct line *line)
{
	return line->ready_end - line->head;
}

/* Is the buffer full, with something in it that a read() would take out? */
static inline bool line_needs_reader(const struct line *line)
{
	return line_ready(line) && line->tail - line->head >= LINE_BUFFER_SIZE - 1;
}
