#include "user/tour/tour.h"

enum { FILLED, LOCKED, PRESSED, UNLOCKED };

static void run(void)
{
	long length = buffer_size(), part = length / 4;
	char *buffer = map_anonymous(length), *rest = buffer + part;

	say("Fill a buffer of %ld MiB and lock its first quarter. Then dirty %ld MiB more, on a "
	    "machine that has %ld MiB, and see what kswapd takes. Last, unlock it.",
	    length / MB, pressure_size() / MB, meminfo("MemTotal") / MB);
	fill(buffer, length);

	struct row *kept = watch_frames("first quarter: pages in memory", buffer, part, 0);
	struct row *listed =
		watch_frames("  on the unevictable list", buffer, part, FRAME_UNEVICTABLE);
	struct row *others = watch_frames("the rest: pages in memory", rest, length - part, 0);
	struct row *mlocked = watch_meminfo("Mlocked");
	struct row *culled = watch_events("unevictable_pgs_culled");
	struct row *rescued = watch_events("unevictable_pgs_rescued");
	struct row *scanned = watch_events("pgscan_kswapd");
	struct row *stolen = watch_events("pgsteal_kswapd");
	struct row *written = watch_events("pswpout");

	measure("filled");
	MUST(mlock(buffer, part));
	measure("mlock");
	press_until_gone(rest, length - part);
	measure("pressure");
	MUST(munlock(buffer, part));
	measure("munlock");
	show_table();

	claim(rise(mlocked, LOCKED) == KB(part) && !rise(mlocked, UNLOCKED),
	      "Mlocked rose by the %ld kB that were locked, and fell again.", KB(part));
	claim(stolen->at[PRESSED] > 0 && written->at[PRESSED] >= PAGES(length - part) &&
		      !others->at[PRESSED],
	      "kswapd scanned %ld pages, and the rest of the buffer went to swap.",
	      scanned->at[PRESSED]);
	claim(kept->at[PRESSED] == PAGES(part), "Every locked page stayed in memory.");
	if (has_unevictable_list()) {
		claim(listed->at[LOCKED] == PAGES(part) && listed->at[PRESSED] == PAGES(part) &&
			      culled->at[PRESSED] - culled->at[LOCKED] < PAGES(part) &&
			      !rescued->at[PRESSED],
		      "kswapd never looked at them: mlock() put them on the unevictable list, "
		      "which is not scanned, and none left it.");
		claim(rescued->at[UNLOCKED] == PAGES(part) && !listed->at[UNLOCKED],
		      "munlock() rescued them all to an ordinary list.");
	} else {
		claim(!listed->at[PRESSED], "With unevictable=off they stayed in kswapd's way.");
	}
	claim(intact(buffer, length, 1), "The whole buffer reads back as it was written.");
}

const struct stop mlock_stop = {
	.name = "mlock",
	.summary = "kswapd swaps a buffer out, and spares its locked part",
	.run = run,
	.needs_swap = true,
	.reading = {
		{ "mm/mlock.c", "sys_mlock2() mlock_fixup()" },
		{ "mm/mlock_count.c", "count_up() count_down()" },
		{ "mm/kswapd.c", "balance_node()" },
		{ "mm/evict.c", "shrink_folio_list()" },
	},
};
