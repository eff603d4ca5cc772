/*
 * Numbers from text: decimal, 0x hexadecimal or 0 octal. The number must be the whole text,
 * but for white space around it. On failure or overflow the result is left alone.
 */
#pragma once

#include "kernel/lib/types.h"

static inline bool is_space(char character)
{
	return character == ' ' || (character >= '\t' && character <= '\r');
}

static inline bool is_digit(char character)
{
	return character >= '0' && character <= '9';
}

bool parse_long(const char *text, long *result);
bool parse_unsigned(const char *text, u64 *result);

/* A count of bytes, with an optional K, M, G, T, P or E in either case. */
bool parse_size(const char *text, u64 *result);
