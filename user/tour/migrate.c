#include "user/tour/tour.h"

#include <sys/syscall.h>

#define MPOL_MF_MOVE_ALL 4
#define STRIDE 16

enum { LOCKED, MOVED, CHILD_GONE, UNLOCKED };

static pid_t child;

/* With a @target, move the page there first. */
static int node_of(const char *page, const int *target)
{
	int node;

	MUST(syscall(SYS_move_pages, 0, 1, &page, target, &node, target ? MPOL_MF_MOVE_ALL : 0));
	return node;
}

static long read_node(const struct row *row)
{
	return node_of(row->start, NULL);
}

static long read_our_frame(const struct row *row)
{
	return frame_of(0, row->start);
}

static long read_childs_frame(const struct row *row)
{
	return child ? frame_of(child, row->start) : 0;
}

static struct row *watch_page(const char *label, const char *page, long (*read)(const struct row *))
{
	struct row *row = watch(label, read);

	row->start = page;
	return row;
}

/* Compaction moves pages upwards, so it is sure to move a low page with gaps above it. */
static char *page_with_gaps_above(void)
{
	long length = buffer_size();
	char *start = map_scattered(length, STRIDE), *lowest = start;

	for (char *page = start; page < start + length; page += STRIDE * PAGE)
		if (frame_of(0, page) < frame_of(0, lowest))
			lowest = page;
	return lowest;
}

static void run(void)
{
	bool has_nodes = !access("/sys/devices/system/node/node1", F_OK);
	char *page = page_with_gaps_above();
	int target = !node_of(page, NULL);

	say("Two processes share a page, and both lock it. A lock promises that the page stays in "
	    "memory, not that it stays in its frame. %s Then the lockers let go, one by one.",
	    has_nodes ?
		    "move_pages() sends it to another node." :
		    "This machine has one node, so compaction is made to move it; with `make run "
		    "NODES=2` it changes node.");
	strcpy(page, "still here");
	child = fork_and_hold(page);
	MUST(mlock2(page, PAGE, MLOCK_ONFAULT));

	struct row *ours = watch_page("frame in the parent", page, read_our_frame);
	struct row *theirs = watch_page("frame in the child", page, read_childs_frame);
	struct row *node = watch_page("node", page, read_node);
	struct row *flagged = watch_frames("mlocked", page, PAGE, FRAME_MLOCKED);
	struct row *listed = watch_frames("on the unevictable list", page, PAGE, FRAME_UNEVICTABLE);
	struct row *mlocked = watch_meminfo("Mlocked");
	struct row *moved = watch_events("pgmigrate_success");

	ours->in_hex = theirs->in_hex = true;
	measure("locked");
	if (has_nodes) {
		node_of(page, &target);
	} else {
		change_setting("/proc/sys/vm/compact_unevictable_allowed", "1");
		write_to("/proc/sys/vm/compact_memory", "1");
	}
	measure("moved");
	end_child(child);
	child = 0;
	measure("one left");
	MUST(munlock(page, PAGE));
	measure("munlock");
	show_table();

	claim(moved->at[MOVED] && rise(ours, MOVED) && (!has_nodes || node->at[MOVED] == target) &&
		      !strcmp(page, "still here"),
	      "The contents moved to a new frame.");
	claim(theirs->at[LOCKED] == ours->at[LOCKED] && theirs->at[MOVED] == ours->at[MOVED],
	      "The reverse map found both page tables, and both point to it.");
	claim(flagged->at[MOVED] && listed->at[MOVED] == has_unevictable_list() &&
		      !rise(mlocked, MOVED),
	      "The lock went with it, and was not counted twice.");
	if (has_unevictable_list())
		claim(flagged->at[CHILD_GONE] && !flagged->at[UNLOCKED] && !listed->at[UNLOCKED],
		      "It stayed locked until the last locker let go.");
}

const struct stop migrate_stop = {
	.name = "migrate",
	.summary = "a locked page changes frame under two processes",
	.run = run,
	.reading = {
		{ "mm/migrate.c", "migrate_pages() try_to_migrate()" },
		{ "mm/migrate.c", "remove_migration_entries()" },
		{ "mm/mlock.c", "mlock_migration_begin() lock_pages()" },
	},
};
