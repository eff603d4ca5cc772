#define _GNU_SOURCE
#include "user/lib/figures.h"

#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MOST_FRAMES (1L << 40)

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

long read_frame_flags(long first, long count, uint64_t *flags)
{
	static int fd = -1;
	ssize_t size;

	if (fd < 0)
		fd = open("/proc/kpageflags", O_RDONLY | O_CLOEXEC);
	size = fd < 0 ? -1 : pread(fd, flags, count * sizeof(*flags), first * sizeof(*flags));
	if (size < 0)
		err(1, "cannot read /proc/kpageflags");
	return size / sizeof(*flags);
}

uint64_t frame_flags(long frame)
{
	uint64_t flags;

	return read_frame_flags(frame, 1, &flags) ? flags : FRAME_ABSENT;
}

long end_of_frames(void)
{
	long low = 0, high = MOST_FRAMES;
	uint64_t flags;

	while (low < high) {
		long middle = (low + high) / 2;

		if (read_frame_flags(middle, 1, &flags))
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}
