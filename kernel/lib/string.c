/* Strings, a byte at a time. memcpy(), memmove() and memset() are in arch/copy.S. */
#include "kernel/lib/string.h"

int memcmp(const void *a, const void *b, size_t size)
{
	const u8 *left = a, *right = b;
	size_t at = 0;

	/* KSM compares whole pages, so skip what is equal a word at a time. */
	for (u64 x, y; at + sizeof(x) <= size; at += sizeof(x)) {
		__builtin_memcpy(&x, left + at, sizeof(x));
		__builtin_memcpy(&y, right + at, sizeof(y));
		if (x != y)
			break;
	}
	for (; at < size; at++)
		if (left[at] != right[at])
			return left[at] - right[at];
	return 0;
}

void *memchr(const void *bytes, int byte, size_t size)
{
	for (const u8 *at = bytes; size; at++, size--)
		if (*at == (u8)byte)
			return (void *)at;
	return NULL;
}

size_t strlen(const char *string)
{
	return strnlen(string, PTRDIFF_MAX);
}

size_t strnlen(const char *string, size_t limit)
{
	size_t length = 0;

	while (length < limit && string[length])
		length++;
	return length;
}

int strcmp(const char *a, const char *b)
{
	for (; *a && *a == *b; a++)
		b++;
	return (u8)*a - (u8)*b;
}

int strncmp(const char *a, const char *b, size_t limit)
{
	for (; limit; a++, b++, limit--)
		if (!*a || *a != *b)
			return (u8)*a - (u8)*b;
	return 0;
}

char *strchr(const char *string, int character)
{
	for (; *string != (char)character; string++)
		if (!*string)
			return NULL;
	return (char *)string;
}

char *strrchr(const char *string, int character)
{
	const char *found = NULL;

	do {
		if (*string == (char)character)
			found = string;
	} while (*string++);
	return (char *)found;
}

size_t strlcpy(char *to, const char *from, size_t size)
{
	size_t length = strlen(from);

	if (size) {
		size_t kept = min(length, size - 1);

		memcpy(to, from, kept);
		to[kept] = '\0';
	}
	return length;
}
