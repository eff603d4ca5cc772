/* Stopping with a report when the kernel finds itself broken. */
#pragma once

#include "kernel/lib/types.h"

struct regs;

/* Print the cause (no "\n"), the registers and a backtrace; then halt, or do as panic= says. */
__noreturn void panic(const char *format, ...) __printf(1, 2) __attribute__((cold));

/* The same for an exception, with the registers of the code that caused it. */
__noreturn void panic_at(const struct regs *regs, const char *format, ...) __printf(2, 3);

#define assert(truth) \
	(likely(truth) ? (void)0 : panic("%s:%d: assertion failed: %s", __FILE__, __LINE__, #truth))

/* Compiled in every build, evaluated only with DEBUG=1. */
#define debug_assert(truth) (DEBUG ? assert(truth) : (void)0)

/* Crash on purpose: @how is "panic", "fault" or "overflow". Otherwise returns -EINVAL. */
int provoke_crash(const char *how);
