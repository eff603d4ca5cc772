/*
 * Probes that need a disk arranged by the host, which examines it afterwards. test_ext2.py and
 * test_disk_failures.py run them.
 */
#pragma once
#include "probe.h"
#include <sys/statfs.h>

#define GB (1L << 30)
#define PUNCH (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE)

/* The pattern: each 8-byte word holds its own offset in the file, plus @seed times 2^48. */
void make_pattern(char *buffer, long length, long offset, long seed);
void write_pattern(int fd, long length, long offset, long seed);
bool has_pattern(int fd, long length, long offset, long seed);

/* Open the file with this printf-style name, making it if need be. */
int create(const char *format, ...);
long file_size(int fd);
struct statfs usage(void); /* of /mnt */
void forget_caches(void);
