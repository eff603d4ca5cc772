#include "user/tour/tour.h"

#define LENGTH (4 * MB)

enum { MAPPED, READ, WRITTEN, DROPPED };

static void run(void)
{
	char *buffer = map_anonymous(LENGTH);

	say("Map %ld MiB, read every page, write to every page, and give them back with "
	    "MADV_DONTNEED. See when the memory is really there.",
	    LENGTH / MB);

	struct row *rss = watch_smaps("smaps", buffer, "Rss");
	struct row *entries = watch_frames("pages that have an entry", buffer, LENGTH, 0);
	struct row *zero = watch_frames("  for the zero page", buffer, LENGTH, FRAME_ZERO_PAGE);
	struct row *faults = watch_events("pgfault");

	measure("mapped");
	long zeroed = count_zeroed(buffer, LENGTH);

	measure("read");
	fill(buffer, LENGTH);
	measure("written");
	MUST(madvise(buffer, LENGTH, MADV_DONTNEED));
	measure("DONTNEED");
	show_table();

	claim(!entries->at[MAPPED], "mmap() gave addresses, and no memory.");
	claim(zeroed == PAGES(LENGTH) && zero->at[READ] == PAGES(LENGTH) && !rss->at[READ],
	      "The reads all got the one zero page, which costs nothing.");
	claim(rss->at[WRITTEN] == KB(LENGTH) && !zero->at[WRITTEN] &&
		      faults->at[WRITTEN] - faults->at[READ] >= PAGES(LENGTH),
	      "Each write faulted, and got a frame of its own.");
	claim(!entries->at[DROPPED] && count_zeroed(buffer, LENGTH) == PAGES(LENGTH),
	      "MADV_DONTNEED emptied the entries and left the mapping, as it was at first.");
}

const struct stop fault_stop = {
	.name = "fault",
	.summary = "memory is given at the first write",
	.run = run,
	.reading = {
		{ "mm/fault.c", "do_page_fault() handle_pte_fault() do_anonymous_page()" },
		{ "mm/cow.c", "wp_page_copy()" },
		{ "mm/zap.c", "zap_page_range()" },
	},
};
