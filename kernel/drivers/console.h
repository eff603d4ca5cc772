/* The console: the serial port and the screen together, and every keyboard. Raw bytes only. */
#pragma once

#include "kernel/lib/types.h"

/* Output works after the first of these, and input after the second, which may sleep. */
void console_early_init(void);
void console_init(void);

/* Bring the screen up to date now, rather than within a few hundredths of a second. */
void console_refresh(void);

/* Wait until all that was written has been sent or drawn. For when the machine stops. */
void console_drain(void);

/* Works in any context. "\n" only moves down: the terminal layer adds the "\r". */
void console_write(const char *bytes, size_t length);

/*
 * Have @receive called with each byte typed, in interrupt context. Bytes wait in the serial port
 * while @has_room (which may be NULL) says no; call console_resume_input() when that may change.
 */
void console_set_input(void (*receive)(char byte), bool (*has_room)(void));
void console_resume_input(void);

/* The size of the screen in characters, or 24 by 80 if there is none. */
void console_size(unsigned int *rows, unsigned int *columns);

/* For the drivers beneath. */
bool console_wants_input(void);
void console_input(char byte);

/* From now on take no lock, and show the screen whatever its state. */
void console_enter_panic(void);
