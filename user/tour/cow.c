#include "user/tour/tour.h"

#define LENGTH (4 * MB)
#define HALF (LENGTH / 2)

enum { FILLED, FORKED, WRITTEN, ALONE };

static void run(void)
{
	char *buffer = map_anonymous(LENGTH);

	say("Fill %ld MiB and fork. Write to the first half while the child lives, and to the "
	    "second half once it has gone.",
	    LENGTH / MB);
	fill(buffer, LENGTH);

	struct row *shared = watch_smaps("smaps", buffer, "Shared_Dirty");

	watch_smaps("smaps", buffer, "Pss");
	struct row *copied = watch_moves("pages in a new frame", buffer, LENGTH);
	struct row *reused = watch_events("pgreuse");

	measure("filled");
	pid_t child = fork_and_hold(NULL);

	measure("forked");
	memset(buffer, 1, HALF);
	measure("written");
	end_child(child);
	memset(buffer + HALF, 1, HALF);
	measure("alone");
	show_table();

	claim(shared->at[FORKED] == KB(LENGTH) && !copied->at[FORKED],
	      "fork() shared every page, and copied none.");
	claim(copied->at[WRITTEN] == PAGES(HALF) && shared->at[WRITTEN] == KB(HALF),
	      "A write to a shared page copied it.");
	claim(copied->at[ALONE] == PAGES(HALF) &&
		      reused->at[ALONE] - reused->at[WRITTEN] >= PAGES(HALF),
	      "With the child gone a write still faulted, but the page was reused.");
}

const struct stop cow_stop = {
	.name = "cow",
	.summary = "fork shares pages, and a write copies them",
	.run = run,
	.reading = {
		{ "mm/mm_struct.c", "copy_ptes() share_entry()" },
		{ "mm/cow.c", "do_wp_page() folio_reuse_for_write() wp_page_copy()" },
	},
};
