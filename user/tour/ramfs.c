#include "user/tour/tour.h"

enum { BEFORE, WRITTEN, PRESSED, DELETED };

static void run(void)
{
	long length = buffer_size() / 2;

	say("Write a file of %ld MiB in ramfs and another in tmpfs, then use up all memory. tmpfs "
	    "can go to swap. ramfs has nowhere to go, so the whole file is marked unevictable, "
	    "with no mlock() and no mapping.",
	    length / MB);

	const char *ramfs = mount_scratch("ramfs"), *tmpfs = mount_scratch("tmpfs");
	struct row *unevictable = watch_meminfo("Unevictable");
	struct row *mlocked = watch_meminfo("Mlocked");
	struct row *culled = watch_events("unevictable_pgs_culled");

	measure("before");
	int ramfs_fd = scratch_file(ramfs, length), tmpfs_fd = scratch_file(tmpfs, length);
	/* These are for mincore(), and stay untouched. */
	char *in_ramfs = map_file(ramfs_fd, length, MAP_SHARED);
	char *in_tmpfs = map_file(tmpfs_fd, length, MAP_SHARED);
	struct row *stayed = watch_resident("ramfs file: pages in memory", in_ramfs, length);
	struct row *left = watch_resident("tmpfs file: pages in memory", in_tmpfs, length);

	measure("written");
	press_until_gone(in_tmpfs, length);
	measure("pressure");
	bool both_intact = intact(in_ramfs, length, 1) && intact(in_tmpfs, length, 1);

	MUST(ftruncate(ramfs_fd, 0));
	MUST(ftruncate(tmpfs_fd, 0));
	measure("emptied");
	show_table();

	if (has_unevictable_list())
		claim(rise(unevictable, WRITTEN) == KB(length) && !rise(mlocked, WRITTEN) &&
			      culled->at[WRITTEN] == PAGES(length),
		      "The ramfs pages joined the unevictable list as they were written, and do "
		      "not count as Mlocked.");
	claim(stayed->at[PRESSED] == PAGES(length) && !left->at[PRESSED],
	      "Pressure took all of the tmpfs file, and none of the ramfs file.");
	claim(both_intact, "Both read back as they were written.");
	claim(!stayed->at[DELETED] && rise(unevictable, DELETED) < KB(length),
	      "Only emptying the file gave its memory back.");
}

const struct stop ramfs_stop = {
	.name = "ramfs",
	.summary = "a file that is unevictable from birth",
	.run = run,
	.needs_swap = true,
	.reading = {
		{ "mm/mapping.c", "mapping_init_memory() mapping_set_unevictable()" },
		{ "mm/lru.c", "folio_evictable() lruvec_place()" },
		{ "mm/shmem.c", "shmem_move_to_swap()" },
	},
};
