/* The console as a terminal: /dev/console and /dev/tty. */
#pragma once

#include "kernel/lib/types.h"

#include "kernel/fs/stat.h"

#define DEVICE_CONSOLE MKDEV(5, 1)

struct process;

/* Register the devices and start taking input. */
void tty_init(void);

/* The foreground process group, or 0. */
int tty_foreground_group(void);

/* @leader leads a session and is exiting: hang up its terminal. Needs tasklist_lock. */
void tty_end_session(struct process *leader);
