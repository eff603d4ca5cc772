/* Formatting into a buffer: C's conversions and flags, without floating point. */
#pragma once

#include <stdarg.h>

#include "kernel/lib/types.h"

/* Both return the length of the whole text, even if less of it fitted in @size bytes. */
int snprintf(char *buffer, size_t size, const char *format, ...) __printf(3, 4);
int vsnprintf(char *buffer, size_t size, const char *format, va_list values) __printf(3, 0);
