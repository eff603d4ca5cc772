#include "user/tour/tour.h"

#include <sys/param.h>

#define STRIDE 8
#define HUGE_ORDER 9
#define MAP_WIDTH 64

enum { SCATTERED, FORBIDDEN, ALLOWED };

static long read_free_blocks(const struct row *row)
{
	char *text = read_text("/proc/buddyinfo");
	long blocks = 0;

	(void)row;
	/* Each line is "Node N, zone NAME" and then a count for each order. */
	for (char *rest = text, *zone; (zone = strsep(&rest, "\n")) && *zone;) {
		int order = -4;

		for (char *word = strtok(zone, " "); word; word = strtok(NULL, " "), order++)
			if (order >= HUGE_ORDER)
				blocks += atol(word) << (order - HUGE_ORDER);
	}
	free(text);
	return blocks;
}

/* Where in physical memory the pages are, from frame 0 up to @top. */
static void draw(const char *label, const char *start, long length, long top)
{
	static const char shades[] = " .:*#";
	long pages[MAP_WIDTH] = { 0 }, per_cell = top / MAP_WIDTH + 1;
	char cells[MAP_WIDTH + 1] = "";

	for (long at = 0; at < length; at += STRIDE * PAGE)
		pages[MIN(frame_of(0, start + at) / per_cell, MAP_WIDTH - 1)]++;
	for (int n = 0; n < MAP_WIDTH; n++)
		cells[n] = shades[howmany(pages[n] * (strlen(shades) - 1), per_cell)];
	line("  %-9s|%s|", label, cells);
}

static void compact(const char *unevictable_allowed)
{
	change_setting("/proc/sys/vm/compact_unevictable_allowed", unevictable_allowed);
	write_to("/proc/sys/vm/compact_memory", "1");
}

static void run(void)
{
	long length = MIN(meminfo("MemFree") * 3 / 4, 256 * MB) & -HUGE, top = end_of_frames();

	say("Fill %ld MiB, free seven pages of every eight, and lock the rest. Much memory is "
	    "free, but not in blocks of 2 MiB. Compact it with vm.compact_unevictable_allowed at "
	    "0, then at 1. The bars show where in physical memory the locked pages are.",
	    length / MB);

	char *start = map_scattered(length, STRIDE);

	MUST(mlock2(start, length, MLOCK_ONFAULT));

	struct row *blocks = watch("buddyinfo: free 2 MiB blocks", read_free_blocks);
	struct row *moved = watch_moves("locked pages that have moved", start, length);
	struct row *mlocked = watch_meminfo("Mlocked");

	watch_meminfo("MemFree");
	watch_events("compact_migrate_scanned");
	watch_events("compact_free_scanned");
	line("%s", "");
	measure("scattered");
	draw("scattered", start, length, top);
	compact("0");
	measure("allowed=0");
	compact("1");
	measure("allowed=1");
	draw("compacted", start, length, top);
	show_table();

	claim(!moved->at[FORBIDDEN], "At 0, no locked page moved.");
	claim(moved->at[ALLOWED] &&
		      blocks->at[ALLOWED] - blocks->at[FORBIDDEN] >= length / HUGE / 3,
	      "At 1, they were packed together, which freed %ld blocks.",
	      blocks->at[ALLOWED] - blocks->at[FORBIDDEN]);
	claim(!rise(mlocked, ALLOWED) && intact(start, length, STRIDE),
	      "All are still locked, and read back as they were written.");
}

const struct stop compact_stop = {
	.name = "compact",
	.summary = "scattered pages are packed to make room for huge ones",
	.run = run,
	.reading = {
		{ "mm/compaction.c", "compact_node() empty_block() get_free_frame()" },
		{ "mm/migrate.c", "migrate_pages()" },
	},
};
