/* What shm.c, which keeps the segments, shares with shmctl.c. */
#pragma once

#include "kernel/fs/path.h"
#include "kernel/shm.h"

#define IPC_PRIVATE 0
/* In a segment's mode, above the permissions. */
#define SHM_DEST 01000
#define SHM_LOCKED 02000

struct segment {
	struct file *file; /* holds its pages */

	/* Under shm_lock. */
	struct list_head link;
	struct shm_figures figures; /* but for the resident and swapped bytes */
	unsigned int users;	    /* the shmat() calls whose VMAs, or copies of them, remain */
	unsigned int locker;	    /* whose RLIMIT_MEMLOCK it counts against, while SHM_LOCKED */
};

/* munmap() takes it, so nobody who holds it may take mmap_lock or touch user memory. */
extern struct mutex shm_lock;

/* The rest need shm_lock. */

extern struct list_head shm_segments; /* by index */

#define for_each_segment(name) list_for_each(struct segment, name, &shm_segments, link)

static inline int segment_index(const struct segment *segment)
{
	return segment->figures.id % SHM_INDEX_LIMIT;
}

static inline unsigned long segment_pages(const struct segment *segment)
{
	return bytes_to_pages(segment->figures.size);
}

struct segment *segment_find(int id);
/* @wanted is MAY_READ and its kin. */
bool segment_allows(const struct segment *segment, int wanted);
struct shm_figures segment_figures(const struct segment *segment);
/* Free it if it is marked SHM_DEST and nobody has it attached. */
void segment_destroy_if_unused(struct segment *segment);
long seconds_now(void);
