/* tools/bench/unevictable.py reads this stop's table, for docs/unevictable.md. */
#include "user/tour/tour.h"

#include <sys/param.h>

static const int percent_locked[] = { 0, 50, 90 };

static struct row *inactive, *active, *reclaimed;

static long read_sum(const struct row *row)
{
	return vmstat(text_of("%s_kswapd", row->key)) + vmstat(text_of("%s_direct", row->key));
}

static struct row *watch_sum(const char *label, const char *prefix)
{
	struct row *row = watch(label, read_sum);

	row->key = prefix;
	row->counts_events = true;
	return row;
}

static double cost(int column)
{
	return (double)(inactive->at[column] + active->at[column]) / MAX(reclaimed->at[column], 1);
}

/*
 * Counting starts when memory is full, and lasts for at least a whole lap of the lists. New pages
 * take the addresses of the oldest, so that little swap is needed.
 */
static void dirty_beside(int percent, long available)
{
	long locked = MAX(available / 100 * percent & -PAGE, PAGE);
	long ring = (available - locked + MIN(available, meminfo("SwapFree")) / 2) & -MB;
	char *ballast = map_anonymous(locked), *work = map_anonymous(ring);

	MUST(mlock(ballast, locked));
	fill(work, ring);
	restart_events();
	for (long done = 0; done < available; done += MB) {
		MUST(madvise(work + done % ring, MB, MADV_DONTNEED));
		fill(work + done % ring, MB);
	}
	measure(text_of("%d%% locked", percent));
	MUST(munmap(work, ring));
	MUST(munmap(ballast, locked));
}

static void run(void)
{
	long available = meminfo("MemAvailable") & -MB;
	int last = COUNT(percent_locked) - 1;

	say("Lock none, half and then nine tenths of memory. Each time, fill the rest, dirty %ld "
	    "MiB more, and count the pages that reclaim looks at for each one that it frees. This "
	    "kernel was booted %s the unevictable list.",
	    available / MB, has_unevictable_list() ? "with" : "without");
	watch_meminfo("Mlocked");
	watch_meminfo("Unevictable");
	inactive = watch_sum("inactive pages scanned (pgscan)", "pgscan");
	active = watch_events("pgrefill");
	active->label = "active pages scanned (pgrefill)";
	reclaimed = watch_sum("pages reclaimed (pgsteal)", "pgsteal");
	for (int n = 0; n <= last; n++)
		dirty_beside(percent_locked[n], available);
	show_table();
	line("  %-32s%13.2f%13.2f%13.2f", "scanned for each page reclaimed", cost(0), cost(1),
	     cost(2));
	line("%s", "");

	claim(reclaimed->at[0] && reclaimed->at[last], "Reclaim had work to do each time.");
	if (has_unevictable_list())
		claim(cost(1) < 1.5 * cost(0) && cost(last) < 1.5 * cost(0),
		      "The cost did not grow with the locked memory. Boot with unevictable=off and "
		      "run this again, to see what the list saves.");
	else
		claim(cost(last) > 2 * cost(0),
		      "The cost grew with the locked memory, which reclaim met again and again.");
}

const struct stop why_stop = {
	.name = "why",
	.summary = "what reclaim pays when most of memory is locked",
	.run = run,
	.needs_swap = true,
	.reading = {
		{ "mm/vmscan.c", "shrink_inactive_list() shrink_active_list()" },
		{ "mm/evict.c", "unmap_folio() folio_check_references()" },
		{ "mm/lru.c", "lruvec_place()" },
	},
};
