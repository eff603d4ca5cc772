/*
 * Memory-manager probes: ordinary Linux programs that check what the kernel
 * did through /proc, /sys and signals. All but cases/beyond.c pass on Linux 6.12.
 *
 * A case runs in a process of its own, on CPU 0. When it ends, the runner
 * puts the tunables back, and fails it if Mlocked or Unevictable leaked or
 * /proc/tenure/check finds an invariant broken.
 */
#pragma once
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/resource.h>
#include <sys/shm.h>
#include <sys/stat.h>
#include <sys/swap.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define PAGE 4096L
#define MB (1L << 20)
#define HUGE (2 * MB)
#define KB(bytes) ((long)(bytes) / 1024)
#define PAGES(bytes) ((long)(bytes) / PAGE)
#define RW (PROT_READ | PROT_WRITE)
#define ANON (MAP_PRIVATE | MAP_ANONYMOUS)
#define THP_DIR "/sys/kernel/mm/transparent_hugepage/"

/* Newer than musl 1.2.3's headers. */
enum { POPULATE_READ = 22, POPULATE_WRITE = 23, DONTNEED_LOCKED = 24, COLLAPSE = 25 };

/* Bits of /proc/kpageflags. */
enum {
	KPF_LRU = 5,
	KPF_ACTIVE = 6,
	KPF_SWAPBACKED = 14,
	KPF_UNEVICTABLE = 18,
	KPF_KSM = 21,
	KPF_THP = 22,
	KPF_ZERO_PAGE = 24,
	KPF_MLOCKED = 33
};

void add_case(const char *name, void (*run)(void));
#define CASE(group, name)                                                   \
	static void group##_##name(void);                                   \
	__attribute__((constructor)) static void add_##group##_##name(void) \
	{                                                                   \
		add_case(#group "." #name, group##_##name);                 \
	}                                                                   \
	static void group##_##name(void)

/*
 * The tests boot a machine for each group: by default a plain one, or else one for each MACHINE()
 * that names the group, with those options of the `tenure` command.
 */
void add_machine(const char *group, const char *options);
#define MACHINE(group, options) MACHINE_ON_LINE(group, options, __LINE__)
#define MACHINE_ON_LINE(group, options, line) MACHINE_NUMBERED(group, options, line)
#define MACHINE_NUMBERED(group, options, number)                            \
	__attribute__((constructor)) static void add_machine_##number(void) \
	{                                                                   \
		add_machine(#group, options);                               \
	}

void within(const char *file, int line, const char *what, long got, long low, long high);
#define WITHIN(got, low, high) within(__FILE__, __LINE__, #got, (long)(got), low, high)
#define EQ(got, want)                                                        \
	({                                                                   \
		long want_ = (long)(want);                                   \
		within(__FILE__, __LINE__, #got, (long)(got), want_, want_); \
	})
#define AT_LEAST(got, low) within(__FILE__, __LINE__, #got, (long)(got), low, INT64_MAX)
#define AT_MOST(got, high) within(__FILE__, __LINE__, #got, (long)(got), INT64_MIN, high)
#define CHECK(truth) within(__FILE__, __LINE__, #truth, !!(truth), 1, 1)
#define OK(call) FAILS(call, 0)
#define FAILS(call, error) \
	within(__FILE__, __LINE__, "errno of " #call, (long)(call) == -1 ? errno : 0, error, error)

/* Run statements in a child; the value is its exit status, or minus the signal that killed it. */
#define IN_CHILD(...) reap(SPAWN(__VA_ARGS__))
#define SPAWN(...)                   \
	({                           \
		pid_t pid_ = fork(); \
		OK(pid_);            \
		if (!pid_) {         \
			__VA_ARGS__; \
			_exit(0);    \
		}                    \
		pid_;                \
	})
/* Run statements in a child that then waits for release(), after which it runs no more. */
#define HOLD(...)                                                 \
	({                                                        \
		pid_t held_ = SPAWN(__VA_ARGS__; raise(SIGSTOP)); \
		await_stop(held_);                                \
		held_;                                            \
	})
/* Poll for up to so many seconds. */
#define EVENTUALLY(seconds, truth)                                \
	({                                                        \
		for (int n_ = (seconds)*20; n_ && !(truth); n_--) \
			usleep(50000);                            \
		CHECK(truth);                                     \
	})
int reap(pid_t child);
void await_stop(pid_t child);
void release(pid_t held);

/* Memory. anon() leaves an unmapped page on each side, so that its VMA merges with nothing. */
char *map(long length, int prot, int flags, int fd);
char *anon(long length);
char *filled(long length, int seed);
char *huge(long length);	     /* 2 MiB aligned, MADV_HUGEPAGE, untouched */
char *segment(long length, int *id); /* System V, removed at the last detach */
int scratch_file(const char *folder, long length, int seed); /* unlinked; seed 0 leaves a hole */
void fill(char *start, long length, int seed);
bool intact(const char *start, long length, int seed);
bool zeroed(const char *start, long length);
char peek(const char *address);
long ram(void);
void pressure(void); /* another process dirties 1.5 times RAM */

/* Observations. Sizes are in kB, as the kernel prints them. */
void settle(void); /* meminfo(), vmstat(), smaps() and page_flag() call it themselves */
long field(const char *path, const char *key);
long meminfo(const char *key);
long vmstat(const char *key);
long status(const char *key);
long smaps(const void *address, const char *key);
bool vm_flag(const void *address, const char *flag);
int count_vmas(const char *start, long length);
long present(const char *start, long length); /* pages mapped in the page tables */
long cached(const char *start, long length);  /* pages that mincore() reports */
long pfn(const void *address);
bool page_flag(const void *address, int bit);
long major_faults(void);
long pages_in_use(void); /* once every cache has been dropped; on Tenure only */
long slab_objects(void);
char *slurp(const char *path);

/* Controls. */
int try_put(const char *path, const char *text);
#define PUT(path, text) OK(try_put(path, text))
const char *swap_device(void); /* the one in use when the runner started */
void pin(int cpu);
void drop_privilege(long memlock_limit);
const char *mount_scratch(const char *type, const char *options);
void make_cgroup(const char *name);
const char *cgroup(const char *name, const char *file);
void join_cgroup(const char *name);
int move_to_node(char *start, long length, int node); /* pages that ended up elsewhere */
int node_of(const void *address);
