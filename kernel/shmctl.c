/* shmctl(): asking about System V segments, and changing, removing and locking them. */
#include "arch/uaccess.h"
#include "kernel/fs/file.h"
#include "kernel/lib/string.h"
#include "kernel/shm_segment.h"
#include "kernel/syscall.h"
#include "kernel/task.h"

enum { IPC_RMID, IPC_SET, IPC_STAT, IPC_INFO };
enum { SHM_LOCK = 11, SHM_UNLOCK, SHM_STAT, SHM_INFO, SHM_STAT_ANY };

struct shmid_ds {
	int key;
	u32 uid, gid, creator_uid, creator_gid, mode, sequence;
	u64 spare[2];
	u64 size;
	s64 attach_time, detach_time, change_time;
	int creator_pid, last_pid;
	u64 attaches, more_spare[2];
};

struct shm_limits {
	u64 max_bytes, min_bytes, max_segments, max_attaches, max_pages, spare[4];
};

struct shm_usage {
	u64 segments, pages, resident_pages, swapped_pages, spare[2];
};

/* What a command takes or gives. It is copied while shm_lock is free. */
union shm_buffer {
	struct shmid_ds segment;
	struct shm_limits limits;
	struct shm_usage usage;
};

static int highest_index(void)
{
	const struct segment *last = list_last(&shm_segments, struct segment, link);

	return last ? segment_index(last) : 0;
}

static int report_limits(struct shm_limits *limits)
{
	*limits = (struct shm_limits){ shm_max_bytes, 1, shm_max_segments, shm_max_segments,
				       shm_max_pages };
	return highest_index();
}

static int report_usage(struct shm_usage *usage)
{
	for_each_segment(segment) {
		usage->segments++;
		usage->pages += segment_pages(segment);
		usage->resident_pages += segment->file->mapping->nr_pages;
		usage->swapped_pages += segment->file->mapping->nr_swapped;
	}
	return highest_index();
}

static int describe(const struct segment *segment, int command, struct shmid_ds *to)
{
	const struct shm_figures *figures = &segment->figures;

	if (command != SHM_STAT_ANY && !segment_allows(segment, MAY_READ))
		return -EACCES;
	to->key = figures->key;
	to->uid = figures->uid;
	to->gid = figures->gid;
	to->creator_uid = figures->creator_uid;
	to->creator_gid = figures->creator_gid;
	to->mode = figures->mode;
	to->sequence = figures->id / SHM_INDEX_LIMIT;
	to->size = figures->size;
	to->attach_time = figures->attach_time;
	to->detach_time = figures->detach_time;
	to->change_time = figures->change_time;
	to->creator_pid = figures->creator_pid;
	to->last_pid = figures->last_pid;
	to->attaches = figures->attaches;
	return command == IPC_STAT ? 0 : figures->id;
}

static bool may_control(const struct segment *segment, enum capability capability)
{
	return current_euid() == segment->figures.uid ||
	       current_euid() == segment->figures.creator_uid || capable(capability);
}

static int change(struct segment *segment, const struct shmid_ds *from)
{
	struct shm_figures *figures = &segment->figures;

	if (!may_control(segment, CAP_SYS_ADMIN))
		return -EPERM;
	if (from->uid == UINT32_MAX || from->gid == UINT32_MAX)
		return -EINVAL;
	figures->uid = from->uid;
	figures->gid = from->gid;
	figures->mode = (figures->mode & ~S_IRWXUGO) | (from->mode & S_IRWXUGO);
	figures->change_time = seconds_now();
	return 0;
}

/* The key is free at once. The ID works until the last detach. */
static int remove(struct segment *segment)
{
	if (!may_control(segment, CAP_SYS_ADMIN))
		return -EPERM;
	segment->figures.key = IPC_PRIVATE;
	segment->figures.mode |= SHM_DEST;
	segment_destroy_if_unused(segment);
	return 0;
}

/* A locked segment outlives its locker, so it counts against the user and not the process. */
static bool fits_memlock_limit(const struct segment *wanted)
{
	unsigned long pages = segment_pages(wanted);

	for_each_segment(segment)
		if (segment->figures.mode & SHM_LOCKED && segment->locker == current_uid())
			pages += segment_pages(segment);
	return pages <= rlimit(RLIMIT_MEMLOCK) / PAGE_SIZE || capable(CAP_IPC_LOCK);
}

/* Locking brings no page in and moves none: reclaim culls each when it comes upon it. */
static int set_locked(struct segment *segment, bool lock)
{
	struct address_space *mapping = segment->file->mapping;

	if (!may_control(segment, CAP_IPC_LOCK) ||
	    (lock && !rlimit(RLIMIT_MEMLOCK) && !capable(CAP_IPC_LOCK)))
		return -EPERM;
	if (mapping->kind == MAPPING_HUGETLB || lock == !!(segment->figures.mode & SHM_LOCKED))
		return 0;
	if (lock && !fits_memlock_limit(segment))
		return -ENOMEM;
	segment->figures.mode ^= SHM_LOCKED;
	segment->locker = current_uid();
	if (lock)
		mapping_set_unevictable(mapping);
	else
		mapping_clear_unevictable(mapping);
	return 0;
}

static struct segment *segment_at(int index)
{
	for_each_segment(segment)
		if (segment_index(segment) == index % SHM_INDEX_LIMIT)
			return segment;
	return NULL;
}

static int run_command(int id, int command, union shm_buffer *buffer)
{
	if (command == IPC_INFO)
		return report_limits(&buffer->limits);
	if (command == SHM_INFO)
		return report_usage(&buffer->usage);

	struct segment *segment =
		command == SHM_STAT || command == SHM_STAT_ANY ? segment_at(id) : segment_find(id);

	if (!segment)
		return -EINVAL;
	switch (command) {
	case IPC_STAT:
	case SHM_STAT:
	case SHM_STAT_ANY:
		return describe(segment, command, &buffer->segment);
	case IPC_SET:
		return change(segment, &buffer->segment);
	case IPC_RMID:
		return remove(segment);
	case SHM_LOCK:
	case SHM_UNLOCK:
		return set_locked(segment, command == SHM_LOCK);
	}
	return -EINVAL;
}

static long sys_shmctl(int id, int command, void __user *user_buffer)
{
	static const u8 result_size[] = {
		[IPC_STAT] = sizeof(struct shmid_ds),	  [SHM_STAT] = sizeof(struct shmid_ds),
		[SHM_STAT_ANY] = sizeof(struct shmid_ds), [IPC_INFO] = sizeof(struct shm_limits),
		[SHM_INFO] = sizeof(struct shm_usage),
	};
	union shm_buffer buffer;

	if (id < 0)
		return -EINVAL;
	memset(&buffer, 0, sizeof(buffer));
	if (command == IPC_SET && copy_from_user(&buffer, user_buffer, sizeof(buffer.segment)))
		return -EFAULT;
	mutex_lock(&shm_lock);
	int result = run_command(id, command, &buffer);

	mutex_unlock(&shm_lock);
	if (result < 0 || !result_size[command])
		return result;
	return copy_to_user(user_buffer, &buffer, result_size[command]) ?: result;
}
SYSCALL(shmctl);
