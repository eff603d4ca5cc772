/* The first serial port, at 115200 baud. If there is none, these do nothing. */
#pragma once

#include "kernel/lib/types.h"

/* Tells whether there is a port. */
bool serial_init(void);

/* The caller lets one CPU in at a time. */
void serial_write(const char *bytes, size_t length);

/* Wait until all that was written has left the port. */
void serial_drain(void);

/* From now on pass what arrives to console_input(). */
void serial_start_input(void);

/* Pass on what has arrived, as far as the console has room for it. */
void serial_poll(void);
