/* The kernel's command line: words of the form name or name=value, where "..." keeps spaces. */
#pragma once

#include "kernel/lib/types.h"

/* The line as it was given. */
extern const char *boot_cmdline;

/* Split @cmdline, which must stay in place. */
void options_init(const char *cmdline);

/* The last value given for @name: "" if it had none, NULL if it is not there. */
const char *boot_option(const char *name);

/*
 * These give @fallback if the option is absent, or if its value is bad, which they report.
 * @choices ends with NULL, and the result is an index into it.
 */
int boot_option_choice(const char *name, const char *const choices[], int fallback);
long boot_option_long(const char *name, long low, long high, long fallback);
u64 boot_option_size(const char *name, u64 low, u64 fallback);
