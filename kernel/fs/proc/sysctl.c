/* /proc/sys. Only what has an effect is here, and a value out of range changes nothing. */
#include "kernel/fs/fdtable.h"
#include "kernel/fs/proc/files.h"
#include "kernel/lib/parse.h"
#include "kernel/shm.h"
#include "kernel/system.h"
#include "kernel/task.h"
#include "mm/compaction.h"
#include "mm/hugetlb.h"
#include "mm/init.h"
#include "mm/lru.h"
#include "mm/mmap.h"
#include "mm/overcommit.h"
#include "mm/page_alloc.h"
#include "mm/swapfile.h"
#include "mm/truncate.h"
#include "mm/vmscan.h"
#include "mm/writeback.h"

#define MAX_PAGE_CLUSTER 31
#define MAX_WATERMARK_SCALE 3000

static int store_compact_memory(struct pseudo_file *file, char *text)
{
	long one;

	if (!parse_in_range(text, 1, 1, &one))
		return -EINVAL;
	for_each_node(node)
		compact_node(node);
	return 0;
}

/* 4 asks Linux not to log the drop, and drops nothing. */
static int store_drop_caches(struct pseudo_file *file, char *text)
{
	long what;

	if (!parse_in_range(text, 1, 4, &what))
		return -EINVAL;
	drop_caches(what & 3);
	return 0;
}

/* A reserve of most of memory would leave nothing to run the command that undoes it. */
static int store_min_free(struct pseudo_file *file, char *text)
{
	long most = total_ram_pages() / 2 * (PAGE_SIZE / KiB);

	if (!parse_in_range(text, 0, most, &sysctl_min_free_kbytes))
		return -EINVAL;
	watermarks_update();
	return 0;
}

void show_nr_hugepages(struct pseudo_file *file)
{
	struct hugetlb_counts counts = hugetlb_counts(-1);

	print(file, "%lu\n", counts.total - counts.surplus);
}

int store_nr_hugepages(struct pseudo_file *file, char *text)
{
	long pages;

	if (!parse_in_range(text, 0, INT64_MAX, &pages))
		return -EINVAL;
	hugetlb_resize_pool(pages);
	return 0;
}

/* The commit limit is given in one way or the other. */
static void forget_overcommit_ratio(void)
{
	WRITE_ONCE(sysctl_overcommit_ratio, 0);
}

static void forget_overcommit_kbytes(void)
{
	WRITE_ONCE(sysctl_overcommit_kbytes, 0);
}

static void show_stat_refresh(struct pseudo_file *file)
{
	lru_drain_all();
}

static int store_stat_refresh(struct pseudo_file *file, char *text)
{
	lru_drain_all();
	return 0;
}

static const struct pseudo_entry vm_entries[] = {
	{ "compact_memory", 0200, .store = store_compact_memory },
	{ "compact_unevictable_allowed", TUNABLE(sysctl_compact_unevictable_allowed, 0, 1) },
	{ "dirty_background_ratio", TUNABLE(sysctl_dirty_background_ratio, 0, 100) },
	{ "dirty_expire_centisecs", TUNABLE(sysctl_dirty_expire_centisecs, 0, INT32_MAX) },
	{ "dirty_ratio", TUNABLE(sysctl_dirty_ratio, 0, 100) },
	{ "dirty_writeback_centisecs", TUNABLE(sysctl_dirty_writeback_centisecs, 0, INT32_MAX) },
	{ "drop_caches", 0200, .store = store_drop_caches },
	{ "max_map_count", TUNABLE(sysctl_max_map_count, 0, INT32_MAX) },
	{ "min_free_kbytes", 0644, .show = show_number, .store = store_min_free,
	  .number = &sysctl_min_free_kbytes },
	{ "mmap_min_addr", TUNABLE(sysctl_mmap_min_addr, 0, USER_END) },
	{ "nr_hugepages", 0644, .show = show_nr_hugepages, .store = store_nr_hugepages },
	{ "nr_overcommit_hugepages", TUNABLE(sysctl_nr_overcommit_hugepages, 0, INT64_MAX) },
	{ "overcommit_kbytes", TUNABLE(sysctl_overcommit_kbytes, 0, INT64_MAX),
	  .changed = forget_overcommit_ratio },
	{ "overcommit_memory", TUNABLE(sysctl_overcommit_memory, 0, OVERCOMMIT_NEVER) },
	{ "overcommit_ratio", TUNABLE(sysctl_overcommit_ratio, 0, INT32_MAX),
	  .changed = forget_overcommit_kbytes },
	{ "page-cluster", TUNABLE(sysctl_page_cluster, 0, MAX_PAGE_CLUSTER) },
	{ "stat_refresh", 0600, .show = show_stat_refresh, .store = store_stat_refresh },
	{ "swappiness", TUNABLE(sysctl_swappiness, 0, MAX_SWAPPINESS) },
	{ "watermark_scale_factor", TUNABLE(sysctl_watermark_scale_factor, 1, MAX_WATERMARK_SCALE),
	  .changed = watermarks_update },
	{},
};

static void show_system_name(struct pseudo_file *file)
{
	struct utsname names;

	get_utsname(&names);
	print(file, "%s\n", (char *)&names + file->inode->entry->offset);
}

#define SYSTEM_NAME(field) 0444, .show = show_system_name, .offset = offsetof(struct utsname, field)

static void show_threads_max(struct pseudo_file *file)
{
	print(file, "%u\n", max_tasks);
}

/* These limits start beyond the range of a long, and one must be able to put them back. */
static int store_shm_limit(struct pseudo_file *file, char *text)
{
	u64 limit;

	if (!parse_unsigned(text, &limit))
		return -EINVAL;
	WRITE_ONCE(*file->inode->entry->number, limit);
	return 0;
}

#define SHM_LIMIT(variable) \
	0644, .show = show_number, .store = store_shm_limit, .number = (long *)&(variable)

static const long pid_max = PID_MAX, nr_open = NR_OPEN_MAX;

static const struct pseudo_entry kernel_entries[] = {
	{ "hostname", SYSTEM_NAME(host) },
	{ "osrelease", SYSTEM_NAME(release) },
	{ "ostype", SYSTEM_NAME(system) },
	{ "pid_max", FIGURE(pid_max) },
	{ "shmall", SHM_LIMIT(shm_max_pages) },
	{ "shmmax", SHM_LIMIT(shm_max_bytes) },
	{ "shmmni", TUNABLE(shm_max_segments, 0, SHM_INDEX_LIMIT) },
	{ "threads-max", 0444, .show = show_threads_max },
	{ "version", SYSTEM_NAME(version) },
	{},
};

static void show_file_nr(struct pseudo_file *file)
{
	print(file, "%lu\t0\t%lu\n", READ_ONCE(nr_open_files), READ_ONCE(max_open_files));
}

static const struct pseudo_entry fs_entries[] = {
	{ "file-max", TUNABLE(max_open_files, 0, INT64_MAX) },
	{ "file-nr", 0444, .show = show_file_nr },
	{ "nr_open", FIGURE(nr_open) },
	{},
};

const struct pseudo_entry sysctl_entries[] = {
	{ "fs", DIRECTORY(fs_entries) },
	{ "kernel", DIRECTORY(kernel_entries) },
	{ "vm", DIRECTORY(vm_entries) },
	{},
};
