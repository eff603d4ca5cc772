/* System V shared memory: its limits, and the figures for /proc/sysvipc/shm. */
#pragma once

#include "kernel/lib/types.h"

/* An ID is an index, which is used again, plus a multiple of this, which tells the uses apart. */
#define SHM_INDEX_LIMIT 32768

/* /proc/sys/kernel/{shmmax,shmall,shmmni}: bytes in a segment, pages in all, and segments. */
extern unsigned long shm_max_bytes, shm_max_pages, shm_max_segments;

struct shm_figures {
	int key, id;
	unsigned int mode, uid, gid, creator_uid, creator_gid;
	int creator_pid, last_pid;
	unsigned long size, attaches, resident_bytes, swapped_bytes;
	long attach_time, detach_time, change_time; /* seconds since 1970 */
};

/* Call @visit on each segment. It may sleep, but must not touch user memory. */
void for_each_shm_segment(void (*visit)(const struct shm_figures *, void *argument),
			  void *argument);
