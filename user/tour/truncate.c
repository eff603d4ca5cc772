#include "user/tour/tour.h"

#include <setjmp.h>
#include <signal.h>

#define LENGTH (2 * MB)

enum { BEFORE, LOCKED, HALVED, EMPTIED };

static sigjmp_buf recovery;

static void recover(int signal)
{
	siglongjmp(recovery, signal);
}

static bool raises_sigbus(const volatile char *address)
{
	signal(SIGBUS, recover);
	if (sigsetjmp(recovery, true))
		return true;
	(void)*address;
	return false;
}

static void run(void)
{
	int fd = scratch_file("/mnt", LENGTH);
	char *shared = map_file(fd, LENGTH, MAP_SHARED),
	     *private = map_file(fd, LENGTH, MAP_PRIVATE);

	say("Map a file of %ld MiB twice, shared and private, and lock both. Locking a writable "
	    "private mapping copies its pages. Then truncate the file under them: a lock keeps a "
	    "page from reclaim, but not from that.",
	    LENGTH / MB);

	struct row *cached =
		watch_frames("shared: locked file pages", shared, LENGTH, FRAME_MLOCKED);
	struct row *copies = watch_frames("private: locked copies", private, LENGTH, FRAME_MLOCKED);
	struct row *promised = watch_file("status: VmLck, kB", "/proc/self/status", "VmLck");
	struct row *mlocked = watch_meminfo("Mlocked");
	struct row *unevictable = watch_meminfo("Unevictable");
	struct row *munlocked = watch_events("unevictable_pgs_munlocked");
	struct row *cleared = watch_events("unevictable_pgs_cleared");

	measure("before");
	MUST(mlock(shared, LENGTH));
	MUST(mlock(private, LENGTH));
	measure("mlock");
	MUST(ftruncate(fd, LENGTH / 2));
	measure("halved");
	bool front_intact = intact(shared, LENGTH / 2, 1) && intact(private, LENGTH / 2, 1);

	MUST(ftruncate(fd, 0));
	measure("emptied");
	show_table();

	claim(rise(mlocked, LOCKED) == KB(2 * LENGTH),
	      "Both the pages and their copies were locked.");
	claim(cached->at[HALVED] == PAGES(LENGTH / 2) && copies->at[HALVED] == PAGES(LENGTH / 2) &&
		      front_intact,
	      "Truncation took what lay past the new end, the private copies too.");
	claim(!rise(mlocked, EMPTIED) && !rise(unevictable, EMPTIED) &&
		      munlocked->at[EMPTIED] + cleared->at[EMPTIED] == PAGES(2 * LENGTH),
	      "Each page was unlocked as it went, and none was stranded on the list.");
	claim(promised->at[EMPTIED] == KB(2 * LENGTH),
	      "VmLck counts addresses, so it did not fall.");
	claim(raises_sigbus(shared) && raises_sigbus(private),
	      "Touching either now raises SIGBUS.");
}

const struct stop truncate_stop = {
	.name = "truncate",
	.summary = "locked pages lose their file",
	.run = run,
	.needs_disk = true,
	.reading = {
		{ "mm/truncate.c", "mapping_truncate() truncate_folio()" },
		{ "mm/zap.c", "unmap_mapping_range()" },
		{ "mm/mlock.h", "munlock_vma_folio()" },
		{ "mm/mlock.c", "mlock_clear()" },
	},
};
