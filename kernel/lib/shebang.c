/* Parsing the first line of a script. */
#include "kernel/lib/shebang.h"

static bool is_blank(char c)
{
	return c == ' ' || c == '\t';
}

static char *skip_blanks(char *text, const char *end)
{
	while (text < end && is_blank(*text))
		text++;
	return text;
}

bool shebang_parse(char head[SHEBANG_MAX], struct shebang *line)
{
	if (head[0] != '#' || head[1] != '!')
		return false;

	char *end = head, *last = &head[SHEBANG_MAX - 1];

	while (end < last && *end && *end != '\n')
		end++;

	char *name = skip_blanks(head + 2, end), *name_end = name;

	while (name_end < end && !is_blank(*name_end))
		name_end++;
	if (name == name_end)
		return false;
	/* An argument may be cut short, but half a name would run the wrong program. */
	if (name_end == last && *last && *last != '\n' && !is_blank(*last))
		return false;

	while (is_blank(end[-1]))
		end--;

	char *argument = skip_blanks(name_end, end);

	line->interpreter = name;
	line->argument = argument < end ? argument : NULL;
	*name_end = '\0';
	*end = '\0';
	return true;
}
