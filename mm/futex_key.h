/* Naming a word of user memory so that all who map it agree. */
#pragma once

#include "kernel/lib/types.h"

/* It holds no reference: it is only for comparing. */
struct futex_key {
	const void *object; /* the address space, or the file's page cache */
	unsigned long offset;
};

/* With @shared false, only the address space and the address count. Returns 0 or -EFAULT. */
int futex_key_of(unsigned long address, bool shared, struct futex_key *key);
