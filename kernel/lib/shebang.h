/* The "#!interpreter argument" line that starts a script. */
#pragma once

#include "kernel/lib/types.h"

/* As on Linux, only so much of the line counts. */
#define SHEBANG_MAX 256

struct shebang {
	const char *interpreter;
	const char *argument; /* the rest of the line as one word, or NULL */
};

/*
 * @head is the start of a file, padded with zeros. Cut it into strings for @line to point at.
 * False if it is no script, or if the interpreter's name is missing or too long.
 */
bool shebang_parse(char head[SHEBANG_MAX], struct shebang *line);
