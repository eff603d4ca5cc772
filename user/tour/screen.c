/* Text for a screen of 80 columns that may have no way to scroll back. */
#include "user/tour/tour.h"

#include <stdarg.h>
#include <sys/ioctl.h>

#define WIDTH 78
#define LONGEST_TEXT 1024

#define BOLD "\033[1m"
#define RED "\033[1;31m"
#define GREEN "\033[32m"

#define FORMAT(buffer, format)                                \
	char buffer[LONGEST_TEXT];                            \
	va_list arguments;                                    \
	va_start(arguments, format);                          \
	vsnprintf(buffer, sizeof(buffer), format, arguments); \
	va_end(arguments)

int false_claims;

static int pause_mode, height = 24, lines_shown;
static bool on_terminal;

void screen_init(int pause)
{
	struct winsize size;

	setlinebuf(stdout);
	pause_mode = pause;
	on_terminal = isatty(STDOUT_FILENO);
	if (!ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) && size.ws_row >= 10)
		height = size.ws_row;
}

static const char *styled(const char *style, const char *text)
{
	return on_terminal ? text_of("%s%s\033[m", style, text) : text;
}

void end_screen(void)
{
	lines_shown = 0;
	if (pause_mode == NO_PAUSE)
		return;
	if (pause_mode == PAUSE_FOR_ENTER) {
		printf("-- Enter for more --");
		fflush(stdout);
		for (char key = 0; key != '\n' && read(STDIN_FILENO, &key, 1) == 1;)
			continue;
	} else {
		printf("-- more in %d s --", pause_mode);
		fflush(stdout);
		sleep(pause_mode);
	}
	printf(on_terminal && pause_mode != PAUSE_FOR_ENTER ? "\r\033[K" : "\n");
	fflush(stdout);
}

void keep_together(int lines)
{
	if (lines_shown && lines_shown + lines >= height)
		end_screen();
}

void line(const char *format, ...)
{
	FORMAT(text, format);
	keep_together(1);
	puts(text);
	lines_shown++;
}

static void wrap(const char *lead, int indent, const char *text)
{
	for (; *text; lead = "") {
		int length = strnlen(text, WIDTH - indent);
		const char *space = text[length] ? memrchr(text, ' ', length + 1) : NULL;

		if (space)
			length = space - text;
		line("%-*s%.*s", indent, lead, length, text);
		text += length + strspn(text + length, " ");
	}
}

void heading(const char *format, ...)
{
	FORMAT(text, format);
	line("%s", "");
	line("%s", styled(BOLD, text_of("== %s", text)));
}

void say(const char *format, ...)
{
	FORMAT(text, format);
	keep_together(strlen(text) / WIDTH + 2);
	line("%s", "");
	wrap("", 0, text);
}

void claim(bool holds, const char *format, ...)
{
	FORMAT(text, format);
	wrap(holds ? styled(GREEN, "  ok    ") : styled(RED, "  FAIL  "), 8, text);
	false_claims += !holds;
}
