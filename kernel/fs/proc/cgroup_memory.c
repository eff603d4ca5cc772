/* The memory controller's files. Sizes are in bytes here, and in pages in mm/. */
#include "kernel/fs/proc/cgroup.h"
#include "kernel/lib/parse.h"
#include "kernel/lib/string.h"
#include "mm/vmscan.h"

#define SWAPPINESS_KEY "swappiness="
#define OWN_SWAPPINESS (-1)

/* The field of the group that @file shows. */
static unsigned long *field_of(struct pseudo_file *file)
{
	return (void *)file->inode->memcg + file->inode->entry->offset;
}

void show_memory_bytes(struct pseudo_file *file)
{
	unsigned long pages = READ_ONCE(*field_of(file));

	if (pages == MEMCG_NO_LIMIT)
		print(file, "max\n");
	else
		print(file, "%lu\n", pages * PAGE_SIZE);
}

static bool parse_pages(const char *word, unsigned long *pages)
{
	u64 bytes;

	if (!word || !parse_size(word, &bytes))
		return false;
	*pages = min(bytes >> PAGE_SHIFT, (u64)MEMCG_NO_LIMIT);
	return true;
}

int store_memory_limit(struct pseudo_file *file, char *text)
{
	struct mem_cgroup *memcg = file->inode->memcg;
	unsigned long *limit = field_of(file), pages = MEMCG_NO_LIMIT;
	const char *word = next_word(&text);

	if (!word || next_word(&text) || (strcmp(word, "max") && !parse_pages(word, &pages)))
		return -EINVAL;
	if (limit == &memcg->max)
		memcg_set_max(memcg, pages);
	else if (limit == &memcg->high)
		memcg_set_high(memcg, pages);
	else
		WRITE_ONCE(*limit, pages);
	return 0;
}

void reset_memory_settings(struct mem_cgroup *memcg)
{
	memcg->min = memcg->low = 0;
	memcg->high = memcg->max = memcg->swap_max = MEMCG_NO_LIMIT;
	memcg->swappiness = OWN_SWAPPINESS;
}

void show_memory_swappiness(struct pseudo_file *file)
{
	print(file, "%d\n", memcg_swappiness(file->inode->memcg));
}

int store_memory_swappiness(struct pseudo_file *file, char *text)
{
	struct mem_cgroup *memcg = file->inode->memcg;
	long swappiness;

	if (!parse_in_range(text, 0, MAX_SWAPPINESS, &swappiness))
		return -EINVAL;
	if (memcg_is_root(memcg))
		WRITE_ONCE(sysctl_swappiness, swappiness);
	else
		WRITE_ONCE(memcg->swappiness, swappiness);
	return 0;
}

/* "8M", or "8M swappiness=100". */
int store_memory_reclaim(struct pseudo_file *file, char *text)
{
	size_t key_length = strlen(SWAPPINESS_KEY);
	long swappiness = OWN_SWAPPINESS;
	unsigned long pages;

	if (!parse_pages(next_word(&text), &pages))
		return -EINVAL;
	for (char *word; (word = next_word(&text));)
		if (strncmp(word, SWAPPINESS_KEY, key_length) ||
		    !parse_in_range(word + key_length, 0, MAX_SWAPPINESS, &swappiness))
			return -EINVAL;
	return pages ? memcg_reclaim(file->inode->memcg, pages, swappiness) : 0;
}

void show_memory_events(struct pseudo_file *file)
{
	static const char *const names[NR_MEMCG_EVENTS] = { "low", "high", "max", "oom",
							    "oom_kill" };

	for (enum memcg_event event = 0; event < NR_MEMCG_EVENTS; event++)
		print(file, "%s %ld\n", names[event], READ_ONCE(file->inode->memcg->events[event]));
	print(file, "oom_group_kill 0\n");
}

/* The root counts nothing of its own: its figures are the machine's. */
static unsigned long group_stat(const struct mem_cgroup *memcg, enum node_stat stat)
{
	return memcg_is_root(memcg) ? global_stat(stat) : max(READ_ONCE(memcg->stats[stat]), 0L);
}

static unsigned long group_events(const struct mem_cgroup *memcg, enum vm_event event)
{
	return memcg_is_root(memcg) ? vm_event_count(event) : READ_ONCE(memcg->vm_events[event]);
}

static void print_sizes(struct pseudo_file *file, struct mem_cgroup *memcg)
{
	static const struct {
		const char *name;
		enum node_stat stat;
	} sizes[] = {
		{ "shmem", NR_SHMEM },		 { "file_mapped", NR_MAPPED },
		{ "file_dirty", NR_DIRTY },	 { "file_writeback", NR_WRITEBACK },
		{ "swapcached", NR_SWAPCACHED }, { "anon_thp", NR_ANON_TRANSPARENT_HUGEPAGES },
	};

	print(file, "anon %lu\n", group_stat(memcg, NR_ANON_PAGES) * PAGE_SIZE);
	print(file, "file %lu\n", group_stat(memcg, NR_FILE_PAGES) * PAGE_SIZE);
	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++)
		print(file, "%s %lu\n", sizes[i].name,
		      group_stat(memcg, sizes[i].stat) * PAGE_SIZE);
	for_each_lru(lru)
		print(file, "%s %lu\n", lru_names[lru], memcg_lru_size(memcg, lru) * PAGE_SIZE);
}

void show_memory_stat(struct pseudo_file *file)
{
	static const enum vm_event events[] = {
		PGSCAN_KSWAPD, PGSCAN_DIRECT,	PGSTEAL_KSWAPD,	    PGSTEAL_DIRECT, PGFAULT,
		PGMAJFAULT,    PGREFILL,	PGACTIVATE,	    PGDEACTIVATE,   PGLAZYFREE,
		PGLAZYFREED,   THP_FAULT_ALLOC, THP_COLLAPSE_ALLOC,
	};
	struct mem_cgroup *memcg = file->inode->memcg;

	lru_drain_all();
	print_sizes(file, memcg);
	for (enum node_stat stat = WORKINGSET_REFAULT_ANON; stat <= WORKINGSET_RESTORE_FILE; stat++)
		print_counter(file, node_stat_names[stat], group_stat(memcg, stat));
	print(file, "pgscan %lu\n",
	      group_events(memcg, PGSCAN_KSWAPD) + group_events(memcg, PGSCAN_DIRECT));
	print(file, "pgsteal %lu\n",
	      group_events(memcg, PGSTEAL_KSWAPD) + group_events(memcg, PGSTEAL_DIRECT));
	for (size_t i = 0; i < ARRAY_SIZE(events); i++)
		print_counter(file, vm_event_names[events[i]], group_events(memcg, events[i]));
}
