/* Linux's error numbers. A function that can fail returns one negated, or inside a pointer. */
#pragma once

#include "kernel/lib/types.h"

#define EPERM 1
#define ENOENT 2
#define ESRCH 3
#define EINTR 4
#define EIO 5
#define ENXIO 6
#define E2BIG 7
#define ENOEXEC 8
#define EBADF 9
#define ECHILD 10
#define EAGAIN 11
#define ENOMEM 12
#define EACCES 13
#define EFAULT 14
#define ENOTBLK 15
#define EBUSY 16
#define EEXIST 17
#define EXDEV 18
#define ENODEV 19
#define ENOTDIR 20
#define EISDIR 21
#define EINVAL 22
#define ENFILE 23
#define EMFILE 24
#define ENOTTY 25
#define ETXTBSY 26
#define EFBIG 27
#define ENOSPC 28
#define ESPIPE 29
#define EROFS 30
#define EMLINK 31
#define EPIPE 32
#define ERANGE 34
#define ENAMETOOLONG 36
#define ENOSYS 38
#define ENOTEMPTY 39
#define ELOOP 40
#define EOVERFLOW 75
#define ELIBBAD 80
#define EMSGSIZE 90
#define EOPNOTSUPP 95
#define EAFNOSUPPORT 97
#define ETIMEDOUT 110
#define EUCLEAN 117

/* Never seen by a program: a signal interrupted the call, which SA_RESTART runs again. */
#define ERESTARTSYS 512

#define MAX_ERRNO 4095

static inline bool is_error_value(unsigned long value)
{
	return unlikely(value >= (unsigned long)-MAX_ERRNO);
}

static inline void *ERR_PTR(long error)
{
	return (void *)error;
}

static inline int PTR_ERR(const void *pointer)
{
	return (int)(long)pointer;
}

static inline bool IS_ERR(const void *pointer)
{
	return is_error_value((unsigned long)pointer);
}
