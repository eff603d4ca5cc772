#include "user/tour/tour.h"

#include <sys/shm.h>

enum { FILLED, LOCKED, PRESSED, UNLOCKED, PRESSED_AGAIN };

static void run(void)
{
	long length = buffer_size() / 2, pages = PAGES(length);
	int id = MUST(shmget(IPC_PRIVATE, length, 0600));
	char *segment = (char *)MUST(shmat(id, NULL, 0)), *bystander = map_anonymous(length);

	MUST(shmctl(id, IPC_RMID, NULL));
	say("Fill a System V segment of %ld MiB and lock it with SHM_LOCK, which only sets a flag. "
	    "Reclaim culls the pages as it meets them. It never meets them again, so SHM_UNLOCK "
	    "has to go and fetch them.",
	    length / MB);
	fill(segment, length);
	/* Once this has gone, reclaim has been past the segment too. */
	fill(bystander, length);

	struct row *resident = watch_resident("segment: pages in memory", segment, length);
	struct row *listed =
		watch_frames("  on the unevictable list", segment, length, FRAME_UNEVICTABLE);
	struct row *mlocked = watch_meminfo("Mlocked");
	struct row *culled = watch_events("unevictable_pgs_culled");
	struct row *scanned = watch_events("unevictable_pgs_scanned");
	struct row *rescued = watch_events("unevictable_pgs_rescued");

	measure("filled");
	MUST(shmctl(id, SHM_LOCK, NULL));
	measure("lock");
	press_until_gone(bystander, length);
	measure("pressure");
	MUST(shmctl(id, SHM_UNLOCK, NULL));
	measure("unlock");
	/* With no list to cull them to, reclaim has activated them. */
	if (!has_unevictable_list())
		MUST(madvise(segment, length, MADV_COLD));
	press_until_gone(segment, length);
	measure("pressure");
	show_table();

	claim(!listed->at[LOCKED] && !rise(mlocked, LOCKED), "SHM_LOCK moved no page.");
	claim(resident->at[PRESSED] == pages, "Yet none was evicted while it was locked.");
	if (has_unevictable_list()) {
		claim(listed->at[PRESSED] == pages && culled->at[PRESSED] >= pages,
		      "Reclaim culled them all.");
		claim(scanned->at[UNLOCKED] == pages && rescued->at[UNLOCKED] == pages &&
			      !listed->at[UNLOCKED],
		      "SHM_UNLOCK scanned the segment and rescued them all.");
	}
	claim(!resident->at[PRESSED_AGAIN] && intact(segment, length, 1),
	      "Then they went to swap like any others, and came back unharmed.");
}

const struct stop shm_stop = {
	.name = "shm",
	.summary = "pages under SHM_LOCK are culled by reclaim, and rescued by a scan",
	.run = run,
	.needs_swap = true,
	.reading = {
		{ "mm/mapping.c", "mapping_set_unevictable() mapping_clear_unevictable()" },
		{ "mm/evict.c", "unmap_folio()" },
		{ "mm/lru.c", "lruvec_place() folio_rescue()" },
	},
};
