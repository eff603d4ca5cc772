/* The kernel's log: a ring that dmesg reads, echoed on the console. Usable in any context. */
#pragma once

#include "kernel/lib/types.h"

#define LOG_SIZE (32 * KiB)

/* Syslog's numbers. With `quiet`, only errors reach the console. */
enum log_level { LOG_ERROR = 3, LOG_WARNING = 4, LOG_INFO = 6 };

/* The caller writes the "\n"; a line may be built by several calls. */
void log_print(enum log_level level, const char *format, ...) __printf(2, 3);

#define log_error(...) log_print(LOG_ERROR, __VA_ARGS__)
#define log_warn(...) log_print(LOG_WARNING, __VA_ARGS__)
#define log_info(...) log_print(LOG_INFO, __VA_ARGS__)

/* Copy the newest whole lines that fit, as "<6>[    0.123456] text". Returns their length. */
size_t log_read(char *buffer, size_t size);
void log_clear(void);

/* Messages whose level is below this reach the console. */
extern int console_log_level;

/* From now on take no lock: the other CPUs have been stopped, perhaps while holding it. */
void log_enter_panic(void);
