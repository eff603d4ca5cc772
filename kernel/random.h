/* Random bytes, for getrandom(), /dev/urandom and each new program's AT_RANDOM. */
#pragma once

#include "kernel/lib/types.h"

void random_init(void);

void get_random_bytes(void *buffer, size_t size);

/* Gives the number of bytes written, which a signal can cut short, or -EFAULT. */
ssize_t get_random_bytes_user(void __user *buffer, size_t size);
