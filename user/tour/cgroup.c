#include "user/tour/tour.h"

enum { FILLED, LIMITED, DRAINED };
enum { MIN_GROUP, LOW_GROUP, PLAIN_GROUP, NR_GROUPS };

static const char *const names[NR_GROUPS] = { "min", "low", "plain" };

static void run(void)
{
	long length = buffer_size() / 2, protection = length + length / 4, limit = length * 5 / 2;
	const char *parent = text_of("tour-%d", getpid()), *groups[NR_GROUPS];
	struct row *usage[NR_GROUPS];
	char *buffers[NR_GROUPS];
	bool all_intact = true;

	say("Three cgroups under one parent hold %ld kB each. memory.min protects the first, "
	    "memory.low the second, and nothing the third. Lower the parent's memory.max to %ld "
	    "kB; then ask for everything, through memory.reclaim.",
	    KB(length), KB(limit));
	make_cgroup(parent, true);
	for (int n = 0; n < NR_GROUPS; n++) {
		groups[n] = text_of("%s/%s", parent, names[n]);
		make_cgroup(groups[n], false);
		buffers[n] = map_anonymous(length);
		join_cgroup(groups[n]);
		fill(buffers[n], length);
		join_cgroup("");
		usage[n] = watch_frames(text_of("%s: pages in memory", names[n]), buffers[n],
					length, 0);
	}
	write_to(cgroup_file(groups[MIN_GROUP], "memory.min"), text_of("%ld", protection));
	write_to(cgroup_file(groups[LOW_GROUP], "memory.low"), text_of("%ld", protection));

	struct row *broken = watch_file("low: memory.events, low",
					cgroup_file(groups[LOW_GROUP], "memory.events"), "low");
	struct row *total =
		watch_file("parent: memory.current", cgroup_file(parent, "memory.current"), NULL);

	watch_file("parent: memory.swap.current", cgroup_file(parent, "memory.swap.current"), NULL);
	measure("filled");
	write_to(cgroup_file(parent, "memory.max"), text_of("%ld", limit));
	measure("memory.max");
	bool refused = try_write(cgroup_file(parent, "memory.reclaim"), text_of("%ld", limit)) &&
		       errno == EAGAIN;

	measure("reclaim");
	show_table();

	claim(total->at[LIMITED] <= limit && usage[MIN_GROUP]->at[LIMITED] == PAGES(length) &&
		      usage[LOW_GROUP]->at[LIMITED] == PAGES(length) && !broken->at[LIMITED],
	      "The unprotected group alone paid for the new limit.");
	claim(usage[LOW_GROUP]->at[DRAINED] < PAGES(length) / 2 && broken->at[DRAINED],
	      "When nothing else was left, a second pass broke memory.low, and said so.");
	claim(usage[MIN_GROUP]->at[DRAINED] == PAGES(length) && refused,
	      "memory.min held, and memory.reclaim failed with EAGAIN.");
	write_to(cgroup_file(parent, "memory.max"), "max");
	for (int n = 0; n < NR_GROUPS; n++)
		all_intact &= intact(buffers[n], length, 1);
	claim(all_intact, "All three read back as they were written.");
}

const struct stop cgroup_stop = {
	.name = "cgroup",
	.summary = "memory.low gives way at last, and memory.min never",
	.run = run,
	.needs_swap = true,
	.reading = {
		{ "mm/vmscan.c", "is_protected() shrink_nodes()" },
		{ "mm/memcontrol.c", "memcg_update_protection()" },
		{ "mm/scan_count.c", "scan_target()" },
	},
};
