/*
 * Random sequences of memory calls, whose outcomes must be the same on Tenure and on Linux.
 *
 * All calls aim at one small arena, so that they meet each other's VMAs. A step depends only on
 * its seed and its number, never on what came before, so any steps can be left out.
 */
#pragma once
#define _GNU_SOURCE
#include <stdbool.h>
#include <stdint.h>

#define PAGE 4096L
#define ARENA_PAGES 48
/* It straddles two page tables. */
#define ARENA ((char *)(1L << 40) - ARENA_PAGES / 2 * PAGE)
#define COUNT(array) (sizeof(array) / sizeof(*(array)))

/* Add to what has been seen: this goes into the digest, and is printed when tracing. */
void note(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Note the arena's VMAs and VmLck. This changes nothing. */
void observe_layout(void);
/* Note each VMA's flags and each page's contents, which faults them in. */
void observe_contents(void);
/* These give 0, or the signal that the access raised. */
int load(const char *address, char *value);
int store(char *address, char value);
void catch_faults(void);

/* Make the files and segments of a sequence, and note what the files hold. */
void make_objects(void);
void observe_files(void);
void run_step(uint64_t seed, int number);

/* The child goes on with the sequence until it leaves, and the parent takes over from there. */
void enter_child(void);
void leave_child(void);
