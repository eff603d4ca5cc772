#define _GNU_SOURCE
#include "user/lib/figures.h"

#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

char *read_text(const char *path)
{
	FILE *file = fopen(path, "r");
	char *text = NULL;
	size_t size = 0;

	if (!file)
		err(1, "cannot open %s", path);
	if (getdelim(&text, &size, '\0', file) < 0) {
		free(text);
		text = feof(file) ? strdup("") : NULL;
	}
	if (!text)
		err(1, "cannot read %s", path);
	fclose(file);
	return text;
}

const char *after_key(const char *text, const char *key)
{
	size_t length = strlen(key);

	for (; *text; text = strchrnul(text, '\n')) {
		text += strspn(text, " \n");
		if (!strncmp(text, key, length) && strspn(text + length, ": \t"))
			return text + length + strspn(text + length, ": \t");
	}
	return NULL;
}

long number_after(const char *text, const char *key)
{
	const char *value = after_key(text, key);

	if (!value)
		errx(1, "the kernel does not report %s", key);
	return atol(value);
}

long file_figure(const char *path, const char *key)
{
	char *text = read_text(path);
	long value = number_after(text, key);

	free(text);
	return value;
}
