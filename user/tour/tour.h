/*
 * The tour: experiments on the running kernel. A stop says what it will do, does it, shows the
 * kernel's own figures, and makes claims about them. One false claim fails the stop.
 */
#pragma once

#define _GNU_SOURCE
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "user/lib/figures.h"

#define PAGE 4096L
#define MB (1L << 20)
#define HUGE (2 * MB)
#define KB(bytes) ((bytes) / 1024)
#define PAGES(bytes) ((bytes) / PAGE)
#define COUNT(array) (sizeof(array) / sizeof(*(array)))
#define PRINTF(at) __attribute__((format(printf, at, at + 1)))

/* Make a call that returns -1 on failure, and end the stop if it does. */
#define MUST(call) must((long)(call), #call)
long must(long result, const char *call);

struct stop {
	const char *name, *summary;
	void (*run)(void);
	bool needs_swap, needs_disk;
	struct reading {
		const char *file, *functions;
	} reading[5];
};

extern const struct stop fault_stop, cow_stop, mlock_stop, why_stop, ramfs_stop, shm_stop,
	truncate_stop, madvise_stop, swappiness_stop, cgroup_stop, thp_stop, migrate_stop,
	compact_stop;

/* screen.c: all output. */

enum { NO_PAUSE = -1, PAUSE_FOR_ENTER = -2 };
void screen_init(int pause); /* one of those, or seconds */
void end_screen(void);
void keep_together(int lines);
PRINTF(1) void line(const char *format, ...);
PRINTF(1) void heading(const char *format, ...);
PRINTF(1) void say(const char *format, ...); /* a paragraph */
PRINTF(2) void claim(bool holds, const char *format, ...);
extern int false_claims;

/* table.c: choose the rows, call measure() for each column, and show the table. */

#define MAX_COLUMNS 5

struct row {
	const char *label;
	long (*read)(const struct row *row);
	const char *path, *key, *start;
	long length, *frames;
	uint64_t flags;
	bool counts_events, in_hex;
	long zero, at[MAX_COLUMNS];
};

struct row *watch(const char *label, long (*read)(const struct row *row));
struct row *watch_file(const char *label, const char *path, const char *key); /* NULL: a number */
struct row *watch_meminfo(const char *key);
struct row *watch_events(const char *key); /* of /proc/vmstat, counted from now */
struct row *watch_smaps(const char *whose, const char *address, const char *key);
struct row *watch_frames(const char *label, const char *start, long length, uint64_t flags);
struct row *watch_resident(const char *label, const char *start, long length);
struct row *watch_moves(const char *label, const char *start, long length); /* from now */
void restart_events(void);
void measure(const char *column);
void show_table(void); /* its rows stay valid, and the next row starts a new table */

static inline long rise(const struct row *row, int column)
{
	return row->at[column] - row->at[0];
}

/* memory.c: making memory, and looking at it. */

#define ENTRY_FRAME ((1ULL << 55) - 1)
#define ENTRY_PRESENT (1ULL << 63)
#define ENTRY_SWAPPED (1ULL << 62)

char *map_anonymous(long length); /* small pages, in a VMA that merges with no other */
char *map_huge(long length);
char *map_file(int fd, long length, int flags);
char *map_scattered(long length, int stride); /* every stride-th page is filled, the rest free */
int scratch_file(const char *folder, long length); /* filled, written out and unlinked */
void fill(char *start, long length);
bool intact(const char *start, long length, int stride);
long count_zeroed(const char *start, long length);
pid_t fork_and_hold(const char *page_to_lock); /* the child sleeps until end_child() */
void end_child(pid_t child);
long meminfo(const char *key); /* bytes */
long vmstat(const char *key);
long buffer_size(void); /* big enough to show, and small against memory and swap */
long pressure_size(void);
void apply_pressure(void);
void press_until_gone(const char *start, long length);
uint64_t pagemap_entry(pid_t process, const void *address); /* 0 is the caller */
long frame_of(pid_t process, const void *address);	    /* 0 if there is none */
long count_frames(const char *start, long length, uint64_t flags);
long resident_pages(const char *start, long length);
bool has_unevictable_list(void);

/* settings.c: changes to the machine, undone when the stop ends, however it ends. */

#define THP_SETTINGS "/sys/kernel/mm/transparent_hugepage/"
#define CGROUPS "/sys/fs/cgroup/"

PRINTF(1) const char *text_of(const char *format, ...); /* lasts as long as the stop */
int try_write(const char *path, const char *value);
void write_to(const char *path, const char *value);
void change_setting(const char *path, const char *value);
const char *mount_scratch(const char *type);
void make_cgroup(const char *group, bool has_children);
void join_cgroup(const char *group);
const char *cgroup_file(const char *group, const char *file);
void settings_init(void);
void undo_changes(void);
