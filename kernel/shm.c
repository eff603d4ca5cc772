/*
 * System V shared memory. A segment is a nameless shmem or hugetlb file that has a number.
 * Each shmat() opens that file afresh and maps it, so the segment lasts as long as such a mapping.
 */
#include "kernel/fs/internal.h"
#include "kernel/fs/memfs.h"
#include "kernel/lib/printf.h"
#include "kernel/shm_segment.h"
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "kernel/time.h"
#include "mm/hugetlb.h"
#include "mm/mmap.h"
#include "mm/overcommit.h"
#include "mm/shmem.h"
#include "mm/slab.h"

/* For shmget(). */
#define IPC_CREAT 01000
#define IPC_EXCL 02000
#define SHM_HUGETLB 04000
#define SHM_NORESERVE 010000

/* For shmat(). */
#define SHM_RDONLY 010000
#define SHM_RND 020000
#define SHM_REMAP 040000
#define SHM_EXEC 0100000

#define NO_REAL_LIMIT (~0UL - BIT(24))

unsigned long shm_max_bytes = NO_REAL_LIMIT, shm_max_pages = NO_REAL_LIMIT, shm_max_segments = 4096;

struct mutex shm_lock = MUTEX_INIT(shm_lock, RANK_UNORDERED);
LIST_HEAD(shm_segments);

long seconds_now(void)
{
	return wall_clock_ns() / NSEC_PER_SEC;
}

struct segment *segment_find(int id)
{
	for_each_segment(segment)
		if (segment->figures.id == id)
			return segment;
	return NULL;
}

bool segment_allows(const struct segment *segment, int wanted)
{
	const struct shm_figures *figures = &segment->figures;
	unsigned int mode = figures->mode;

	if (current_euid() == figures->uid || current_euid() == figures->creator_uid)
		mode >>= 6;
	else if (in_group(figures->gid) || in_group(figures->creator_gid))
		mode >>= 3;
	return !(wanted & ~mode) || capable(CAP_IPC_OWNER);
}

struct shm_figures segment_figures(const struct segment *segment)
{
	struct shm_figures figures = segment->figures;

	figures.resident_bytes = segment->file->mapping->nr_pages * PAGE_SIZE;
	figures.swapped_bytes = segment->file->mapping->nr_swapped * PAGE_SIZE;
	return figures;
}

void for_each_shm_segment(void (*visit)(const struct shm_figures *, void *argument), void *argument)
{
	mutex_lock(&shm_lock);
	for_each_segment(segment) {
		struct shm_figures figures = segment_figures(segment);

		visit(&figures, argument);
	}
	mutex_unlock(&shm_lock);
}

void segment_destroy_if_unused(struct segment *segment)
{
	if (segment->users || !(segment->figures.mode & SHM_DEST))
		return;
	list_del(&segment->link);
	file_put(segment->file);
	kfree(segment);
}

/* Unless the caller says otherwise, the memory is promised now, so that faults cannot fail. */
static struct file *create_file(int key, size_t size, int flags)
{
	bool huge = flags & SHM_HUGETLB;
	char name[DENTRY_SHORT_NAME];

	if (huge && !huge_size_is_supported(flags))
		return ERR_PTR(-EINVAL);
	if (huge && !capable(CAP_IPC_LOCK) && !in_group(0))
		return ERR_PTR(-EPERM);
	snprintf(name, sizeof(name), "/SYSV%08x", key);
	size = huge ? align_up(size, HUGE_SIZE) : size;

	scoped_file *file = memfd_open(name, size, huge);
	int error = 0;

	if (IS_ERR(file))
		return file;
	if (!(flags & SHM_NORESERVE) || (!huge && sysctl_overcommit_memory == OVERCOMMIT_NEVER))
		error = huge ? hugetlb_reserve_file(file->mapping, 0, size / HUGE_SIZE) :
			       shmem_commit(file->mapping);
	return error ? ERR_PTR(error) : file_get(file);
}

static bool has_room_for(size_t size)
{
	unsigned long count = 1, pages = bytes_to_pages(size);

	for_each_segment(segment) {
		count++;
		pages += segment_pages(segment);
	}
	return count <= min(shm_max_segments, SHM_INDEX_LIMIT + 0UL) && pages <= shm_max_pages;
}

/* Put @fresh on the list at the lowest free index, and return its ID. */
static int assign_id(struct segment *fresh)
{
	static u16 sequence;
	struct list_head *place = &shm_segments;
	int index = 0;

	for_each_segment(segment) {
		if (segment_index(segment) != index)
			break;
		place = &segment->link;
		index++;
	}
	list_add(&fresh->link, place);
	return fresh->figures.id = sequence++ * SHM_INDEX_LIMIT + index;
}

static int segment_create(int key, size_t size, int flags)
{
	if (!size || size > shm_max_bytes || size > MAX_FILE_SIZE - HUGE_SIZE)
		return -EINVAL;
	if (!has_room_for(size))
		return -ENOSPC;

	scoped_file *file = create_file(key, size, flags);

	if (IS_ERR(file))
		return PTR_ERR(file);

	struct segment *segment = kzalloc(sizeof(*segment), GFP_KERNEL);

	if (!segment)
		return -ENOMEM;
	segment->file = file_get(file);
	segment->figures = (struct shm_figures){
		.key = key,
		.mode = flags & S_IRWXUGO,
		.uid = current_euid(),
		.gid = current_egid(),
		.creator_uid = current_euid(),
		.creator_gid = current_egid(),
		.creator_pid = current->process->pid,
		.size = size,
		.change_time = seconds_now(),
	};
	return file->inode->number = assign_id(segment); /* /proc/PID/maps shows it there */
}

static int find_or_create(int key, size_t size, int flags)
{
	int wanted = (flags >> 6 | flags >> 3 | flags) & (MAY_READ | MAY_WRITE | MAY_EXEC);

	if (key == IPC_PRIVATE)
		return segment_create(key, size, flags);
	for_each_segment(segment) {
		if (segment->figures.key != key)
			continue;
		if (flags & IPC_CREAT && flags & IPC_EXCL)
			return -EEXIST;
		if (size > segment->figures.size)
			return -EINVAL;
		return segment_allows(segment, wanted) ? segment->figures.id : -EACCES;
	}
	return flags & IPC_CREAT ? segment_create(key, size, flags) : -ENOENT;
}

static long sys_shmget(int key, size_t size, int flags)
{
	mutex_lock(&shm_lock);
	int id = find_or_create(key, size, flags);

	mutex_unlock(&shm_lock);
	return id;
}
SYSCALL(shmget);

/* As on Linux, every VMA counts as an attach: those that fork() or a split makes too. */
static void count_attach(struct vm_area_struct *vma, int step)
{
	struct shm_figures *figures = &((struct segment *)vma->file->private)->figures;

	mutex_lock(&shm_lock);
	figures->attaches += step;
	figures->last_pid = current->process->pid;
	*(step > 0 ? &figures->attach_time : &figures->detach_time) = seconds_now();
	mutex_unlock(&shm_lock);
}

static void attach_opened(struct vm_area_struct *vma)
{
	count_attach(vma, 1);
}

static void attach_closed(struct vm_area_struct *vma)
{
	count_attach(vma, -1);
}

static const struct vm_operations attach_vm_ops = { .open = attach_opened, .close = attach_closed };

static int attach_mmap(struct file *file, struct vm_area_struct *vma)
{
	int error = filemap_mmap(file->mapping, vma);

	if (error)
		return error;
	vma->ops = &attach_vm_ops;
	attach_opened(vma);
	return 0;
}

static void attach_release(struct file *file)
{
	struct segment *segment = file->private;

	mutex_lock(&shm_lock);
	segment->users--;
	segment_destroy_if_unused(segment);
	mutex_unlock(&shm_lock);
}

static struct file *segment_open(int id, int flags)
{
	static const struct file_operations ops = {
		.mmap = attach_mmap,
		.release = attach_release,
		.fsync = file_sync,
	};
	struct segment *segment = segment_find(id);

	if (!segment)
		return ERR_PTR(-EINVAL);
	if (!segment_allows(segment, MAY_READ | (flags & SHM_RDONLY ? 0 : MAY_WRITE) |
					     (flags & SHM_EXEC ? MAY_EXEC : 0)))
		return ERR_PTR(-EACCES);

	struct file *file =
		file_alloc(segment->file->dentry, flags & SHM_RDONLY ? O_RDONLY : O_RDWR);

	if (IS_ERR(file))
		return file;
	file->ops = &ops;
	file->private = segment;
	segment->users++;
	return file;
}

static long sys_shmat(int id, unsigned long address, int flags)
{
	unsigned long place = flags & SHM_REMAP ? MAP_FIXED : address ? MAP_FIXED_NOREPLACE : 0;
	unsigned long prot = PROT_READ | (flags & SHM_RDONLY ? 0 : PROT_WRITE) |
			     (flags & SHM_EXEC ? PROT_EXEC : 0);

	if (flags & SHM_RND)
		address = align_down(address, PAGE_SIZE);
	if (page_offset(address) || (!address && flags & SHM_REMAP))
		return -EINVAL;
	mutex_lock(&shm_lock);
	scoped_file *file = segment_open(id, flags);

	mutex_unlock(&shm_lock);
	if (IS_ERR(file))
		return PTR_ERR(file);

	long result = vm_mmap(file, address, inode_size(file->inode), prot, MAP_SHARED | place, 0);

	return result == -EEXIST ? -EINVAL : result;
}
SYSCALL(shmat);

/* The first VMA from @from on that is a piece of a segment which was attached at @address. */
static struct vm_area_struct *find_piece(unsigned long address, unsigned long from,
					 unsigned long end)
{
	for_each_vma_in(vma, current->mm, from, end)
		if (vma->ops == &attach_vm_ops && vma_address(vma, 0) == address)
			return vma;
	return NULL;
}

static int detach(unsigned long address)
{
	struct vm_area_struct *vma = find_piece(address, address, USER_END);

	if (!vma)
		return -EINVAL;

	scoped_file *file = file_get(vma->file);

	for (unsigned long next; vma;
	     vma = find_piece(address, next, address + inode_size(file->inode))) {
		next = vma->end;
		if (vma->file == file)
			do_munmap(current->mm, vma->start,
				  vma->end); /* splits nothing, so cannot fail */
	}
	return 0;
}

static long sys_shmdt(unsigned long address)
{
	down_write(&current->mm->mmap_lock);
	int error = detach(address);

	up_write(&current->mm->mmap_lock);
	return error;
}
SYSCALL(shmdt);
