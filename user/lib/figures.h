/* Reading the kernel's figures from /proc and /sys. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Bits of /proc/kpageflags. */
#define FRAME_LRU (1ULL << 5)
#define FRAME_ACTIVE (1ULL << 6)
#define FRAME_FREE (1ULL << 10)
#define FRAME_SWAPBACKED (1ULL << 14)
#define FRAME_UNEVICTABLE (1ULL << 18)
#define FRAME_ABSENT (1ULL << 20)
#define FRAME_THP (1ULL << 22)
#define FRAME_ZERO_PAGE (1ULL << 24)
#define FRAME_MLOCKED (1ULL << 33)

/* The whole of a file, for the caller to free. If it cannot be read, the program ends. */
char *read_text(const char *path);

/* What follows @key, and any colon and blanks, on the first line that starts with it; or NULL. */
const char *after_key(const char *text, const char *key);

/* The number there. If there is none, the program ends. */
long number_after(const char *text, const char *key);
long file_figure(const char *path, const char *key);

/* Read the flags of up to @count frames, and return how many there were. Only root may. */
long read_frame_flags(long first, long count, uint64_t *flags);
uint64_t frame_flags(long frame);

/* One past the highest frame. */
long end_of_frames(void);
