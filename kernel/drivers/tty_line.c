/* Line editing, echo and newline translation, as termios(3) describes them. */
#include "kernel/drivers/tty_line.h"

#include "kernel/drivers/console.h"
#include "kernel/signal.h"

#define CONTROL(letter) ((letter) ^ 0x40)
#define DELETE CONTROL('?')

/* An entry of the buffer is a byte and these. The end-of-file key ends a line with no byte. */
#define ENDS_LINE 0x100
#define NO_BYTE 0x200

void line_init(struct line *line)
{
	line->termios = (struct termios){
		.input_flags = ICRNL | IUTF8,
		.output_flags = OPOST | ONLCR,
		.control_flags = B115200 | CS8 | CREAD | HUPCL | CLOCAL,
		.local_flags = ISIG | ICANON | ECHO | ECHOE | ECHOK | ECHOCTL | ECHOKE | IEXTEN,
		.keys = { [VINTR] = CONTROL('C'),
			  [VQUIT] = CONTROL('\\'),
			  [VERASE] = DELETE,
			  [VKILL] = CONTROL('U'),
			  [VEOF] = CONTROL('D'),
			  [VMIN] = 1,
			  [VSUSP] = CONTROL('Z'),
			  [VWERASE] = CONTROL('W'),
			  [VLNEXT] = CONTROL('V') },
	};
}

static bool local_flag(const struct line *line, u32 flag)
{
	return line->termios.local_flags & flag;
}

/* A key that is set to 0 is switched off. */
static bool is_key(const struct line *line, int key, u8 byte)
{
	return byte && line->termios.keys[key] == byte;
}

static u16 *entry_at(struct line *line, unsigned int position)
{
	return &line->buffer[position % LINE_BUFFER_SIZE];
}

void line_write(const struct line *line, const char *text, size_t length)
{
	u32 flags = line->termios.output_flags & OPOST ? line->termios.output_flags : 0;
	size_t sent = 0;

	for (size_t n = 0; n < length; n++) {
		bool add_return = text[n] == '\n' && (flags & ONLCR);

		if (add_return || (text[n] == '\r' && (flags & OCRNL))) {
			console_write(text + sent, n - sent);
			console_write(add_return ? "\r\n" : "\n", add_return ? 2 : 1);
			sent = n + 1;
		}
	}
	console_write(text + sent, length - sent);
}

static bool echoes_with_caret(const struct line *line, u8 byte)
{
	return local_flag(line, ECHOCTL) && (byte < ' ' || byte == DELETE) && byte != '\t' &&
	       byte != '\n';
}

static void echo(const struct line *line, u8 byte)
{
	if (!local_flag(line, ECHO) &&
	    !(byte == '\n' && local_flag(line, ECHONL) && line_is_canonical(line)))
		return;
	if (echoes_with_caret(line, byte))
		line_write(line, (char[]){ '^', CONTROL(byte) }, 2);
	else
		line_write(line, (char *)&byte, 1);
}

static bool is_editing(const struct line *line)
{
	return line->tail != line->ready_end;
}

static bool last_is_blank(struct line *line)
{
	u8 byte = *entry_at(line, line->tail - 1);

	return byte == ' ' || byte == '\t';
}

static bool continues_character(const struct line *line, u8 byte)
{
	return (line->termios.input_flags & IUTF8) && (byte & 0xc0) == 0x80;
}

static void erase_character(struct line *line)
{
	u8 byte;

	do
		byte = *entry_at(line, --line->tail);
	while (is_editing(line) && continues_character(line, byte));

	if (local_flag(line, ECHO) && local_flag(line, ECHOE))
		for (int columns = echoes_with_caret(line, byte) ? 2 : 1; columns; columns--)
			line_write(line, "\b \b", 3);
}

static void erase_word(struct line *line)
{
	while (is_editing(line) && last_is_blank(line))
		erase_character(line);
	while (is_editing(line) && !last_is_blank(line))
		erase_character(line);
}

/* Input beyond the buffer is dropped, but there is always room to end the line. */
static void append(struct line *line, u16 entry)
{
	if (line->tail - line->head >= LINE_BUFFER_SIZE - !(entry & ENDS_LINE))
		return;
	*entry_at(line, line->tail++) = entry;
	if (!(entry & NO_BYTE))
		echo(line, entry);
	if ((entry & ENDS_LINE) || !line_is_canonical(line))
		line->ready_end = line->tail;
}

static void edit(struct line *line, u8 byte)
{
	if (is_key(line, VERASE, byte)) {
		if (is_editing(line))
			erase_character(line);
	} else if (is_key(line, VKILL, byte)) {
		while (is_editing(line))
			erase_character(line);
	} else if (is_key(line, VWERASE, byte) && local_flag(line, IEXTEN)) {
		erase_word(line);
	} else if (is_key(line, VLNEXT, byte) && local_flag(line, IEXTEN)) {
		line->quote_next = true;
	} else if (is_key(line, VEOF, byte)) {
		append(line, ENDS_LINE | NO_BYTE);
	} else if (byte == '\n' || is_key(line, VEOL, byte) || is_key(line, VEOL2, byte)) {
		append(line, byte | ENDS_LINE);
	} else {
		append(line, byte);
	}
}

static int signal_of_key(const struct line *line, u8 byte)
{
	if (!local_flag(line, ISIG))
		return 0;
	if (is_key(line, VINTR, byte))
		return SIGINT;
	if (is_key(line, VQUIT, byte))
		return SIGQUIT;
	return is_key(line, VSUSP, byte) ? SIGTSTP : 0;
}

int line_receive(struct line *line, u8 byte)
{
	u32 flags = line->termios.input_flags;

	if (flags & ISTRIP)
		byte &= 0x7f;
	if (line->quote_next) {
		line->quote_next = false;
		append(line, byte);
		return 0;
	}

	int signal = signal_of_key(line, byte);

	if (signal) {
		if (!local_flag(line, NOFLSH))
			line_discard_input(line);
		echo(line, byte);
		return signal;
	}

	if (byte == '\r' && (flags & IGNCR))
		return 0;
	if (byte == '\r' && (flags & ICRNL))
		byte = '\n';
	else if (byte == '\n' && (flags & INLCR))
		byte = '\r';

	if (line_is_canonical(line))
		edit(line, byte);
	else
		append(line, byte);
	return 0;
}

size_t line_read(struct line *line, char *to, size_t size, bool *line_ended)
{
	size_t count = 0;

	*line_ended = false;
	while (line_ready(line) && !*line_ended) {
		u16 entry = *entry_at(line, line->head);

		if (!(entry & NO_BYTE)) {
			if (count == size)
				break;
			to[count++] = entry;
		}
		line->head++;
		*line_ended = (entry & ENDS_LINE) && line_is_canonical(line);
	}
	return count;
}

void line_discard_input(struct line *line)
{
	line->head = line->ready_end = line->tail;
}

void line_set_termios(struct line *line, const struct termios *termios)
{
	line->termios = *termios;
	if (!line_is_canonical(line)) {
		line->ready_end = line->tail;
		line->quote_next = false;
	}
}
