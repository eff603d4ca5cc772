/* An address space: its VMAs, which say what should be there, and its page tables. */
#pragma once

#include "arch/tlb.h"
#include "kernel/lib/range_tree.h"
#include "kernel/rwsem.h"

struct file;
struct mem_cgroup;

enum mm_counter {
	MM_ANONPAGES,
	MM_FILEPAGES,
	MM_SHMEMPAGES,
	MM_SWAPENTS,
	MM_HUGETLBPAGES,
	MM_TABLES, /* below the top level */
	NR_MM_COUNTERS
};

#define AUXV_WORDS 48

/* What exec() set up. It and prctl() write this, and /proc reads it. */
struct mm_layout {
	unsigned long start_code, end_code, start_data, end_data;
	unsigned long start_brk, brk, start_stack;
	unsigned long arg_start, arg_end, env_start, env_end;
	unsigned long auxv[AUXV_WORDS];
};

struct mm_struct {
	struct mmu mmu;
	int users; /* atomic */

	long counters[NR_MM_COUNTERS]; /* atomic, in pages */
	unsigned long hiwater_rss;

	/* Held for writing to change the VMAs, and at least for reading to use them. */
	struct rwsem mmap_lock;
	struct range_tree vmas;
	unsigned int map_count;
	unsigned long total_vm, locked_vm, data_vm, exec_vm, stack_vm, hiwater_vm; /* in pages */
	unsigned int default_flags; /* what mlockall(MCL_FUTURE) and prctl() give new VMAs */
	unsigned long mmap_base;    /* mappings go downwards from here */
	bool thp_disabled;
	struct mm_layout layout;
	struct file *exe_file; /* a reference, or NULL */

	struct mem_cgroup *memcg; /* pays for its faults; changes under mmap_lock for writing */
	bool oom_victim;
	unsigned long serial;
	struct list_head link; /* under mm_list_lock */
};

/* An empty address space with one user, laid out for the caller's stack limit; or NULL. */
struct mm_struct *mm_alloc(void);

/* A copy-on-write copy for fork(), or NULL. */
struct mm_struct *mm_dup(struct mm_struct *parent);

static inline void mm_get(struct mm_struct *mm)
{
	atomic_inc(&mm->users);
}

/* The last user tears it down, and so may sleep. */
void mm_put(struct mm_struct *mm);

/* Walk all address spaces, oldest first. Leaving early takes an mm_put(). */
struct mm_struct *mm_next(struct mm_struct *previous);

#define for_each_mm(name) for (struct mm_struct *name = mm_next(NULL); name; name = mm_next(name))

/* A daemon's place in its round of all address spaces. It holds no reference. */
struct mm_cursor {
	unsigned long serial, address;
};

/* The address space at or after @cursor, for mm_put(). NULL ends a round, and begins the next. */
struct mm_struct *mm_cursor_get(struct mm_cursor *cursor);

/* Its process has exited, and only the daemon's own reference keeps its memory from being freed. */
static inline bool mm_is_abandoned(const struct mm_struct *mm)
{
	return READ_ONCE(mm->users) == 1;
}

static inline void mm_cursor_advance(struct mm_cursor *cursor)
{
	*cursor = (struct mm_cursor){ .serial = cursor->serial + 1 };
}

static inline void mm_count(struct mm_struct *mm, enum mm_counter counter, long pages)
{
	atomic_add(&mm->counters[counter], pages);
}

static inline unsigned long mm_counter(const struct mm_struct *mm, enum mm_counter counter)
{
	return max(READ_ONCE(mm->counters[counter]), 0L);
}

static inline unsigned long mm_rss(const struct mm_struct *mm)
{
	return mm_counter(mm, MM_ANONPAGES) + mm_counter(mm, MM_FILEPAGES) +
	       mm_counter(mm, MM_SHMEMPAGES);
}

static inline unsigned long mm_peak_rss(const struct mm_struct *mm)
{
	return max(mm->hiwater_rss, mm_rss(mm));
}

/* Call before the RSS falls. */
static inline void mm_note_peak_rss(struct mm_struct *mm)
{
	mm->hiwater_rss = mm_peak_rss(mm);
}
