/*
 * Registering system calls. A handler stands beside its mechanism:
 *
 *	static long sys_mlock(unsigned long start, size_t length) { ... }
 *	SYSCALL(mlock);
 *
 * It takes up to six arguments, each a pointer or an integer no narrower than an int, and returns
 * a long: the result, or a negated error number.
 */
#pragma once

#include "arch/syscall_numbers.h"
#include "kernel/lib/errno.h"

struct syscall {
	unsigned long number;
	void (*handler)(void);
};

#define SYSCALL(name)                                                                          \
	static const struct syscall syscall_##name __attribute__((used, section(".syscalls"))) \
	__aligned(8) = { SYS_##name, (void (*)(void))sys_##name }

/* Build the dispatch table from the registered handlers. */
void syscall_init(void);
