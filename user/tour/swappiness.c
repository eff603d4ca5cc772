#include "user/tour/tour.h"

#include <sys/param.h>
#include <sys/statfs.h>

#define SCAN "/proc/tenure/scan"

static const struct trial {
	const char *column, *swappiness;
	bool file_in_use;
} trials[] = {
	{ "0", "0", true },	{ "60", "60", true },	    { "100", "100", true },
	{ "200", "200", true }, { "stream", "200", false },
};

enum { AT_0, AT_60, AT_100, AT_200, STREAM };

static void read_through(int fd, long length)
{
	char page[PAGE];

	for (long at = 0; at < length; at += PAGE)
		MUST(pread(fd, page, PAGE, at));
}

/* A cgroup gives the trial lists of its own, whatever else is on the machine. */
static void run_trial(const struct trial *trial, long length)
{
	const char *group = text_of("tour-%d-%s", getpid(), trial->column);
	char *anonymous = map_anonymous(length);
	int fd;

	make_cgroup(group, false);
	join_cgroup(group);
	fill(anonymous, length);
	fd = scratch_file("/mnt", length);
	join_cgroup("");
	MUST(madvise(anonymous, length, MADV_COLD));
	for (int pass = 0; trial->file_in_use && pass < 2; pass++)
		read_through(fd, length);
	write_to("/proc/sys/vm/swappiness", trial->swappiness);
	restart_events();
	write_to(cgroup_file(group, "memory.reclaim"), text_of("%ld", length / 4));
	measure(trial->column);
	MUST(munmap(anonymous, length));
	close(fd);
}

static struct row *watch_rule(const char *rule)
{
	struct row *row = watch_file(text_of("decisions by %s", rule), SCAN, rule);

	row->counts_events = true;
	return row;
}

static void run(void)
{
	struct statfs disk;

	MUST(statfs("/mnt", &disk));
	long length = MIN(buffer_size(), (long)(disk.f_bavail * disk.f_bsize / 2)) & -MB;

	say("A cgroup holds %ld MiB of idle anonymous memory and a file as big, which it has read "
	    "twice. Reclaim %ld kB from it with vm.swappiness at 0, 60, 100 and 200. Then try 200 "
	    "again with a stream: a file that was written and never read.",
	    length / MB, KB(length / 4));
	change_setting("/proc/sys/vm/swappiness", "60");

	watch_events("pgscan_anon");
	watch_events("pgscan_file");
	struct row *anon = watch_events("pgsteal_anon"), *file = watch_events("pgsteal_file");
	struct row *never = watch_rule("cgroup_swappiness_0");
	struct row *shared = watch_rule("proportional"), *trim = watch_rule("cache_trim_mode");

	for (size_t n = 0; n < COUNT(trials); n++)
		run_trial(&trials[n], length);
	show_table();

	claim(!anon->at[AT_0] && file->at[AT_0] && never->at[AT_0] && !shared->at[AT_0],
	      "At 0, a cgroup does not swap (SCAN_FILE).");
	claim(shared->at[AT_60] && shared->at[AT_100] && anon->at[AT_60] &&
		      anon->at[AT_60] < anon->at[AT_100] && file->at[AT_100],
	      "At 60 and 100, anonymous and file pages are weighed as swappiness is to 200 "
	      "less swappiness, and by how often each turned out to be in use (SCAN_FRACT).");
	claim(shared->at[AT_200] && anon->at[AT_200] > anon->at[AT_100] && !file->at[AT_200],
	      "At 200, the file's weight is 0.");
	claim(trim->at[STREAM] && !anon->at[STREAM] && file->at[STREAM],
	      "While there is idle cache to drop, swappiness is not asked (SCAN_FILE).");
	say("`cat " SCAN "` shows the last decisions with all their inputs.");
}

const struct stop swappiness_stop = {
	.name = "swappiness",
	.summary = "how reclaim divides its work between memory and files",
	.run = run,
	.needs_swap = true,
	.needs_disk = true,
	.reading = {
		{ "mm/scan_count.c", "choose_rule() pressure_on() get_scan_count()" },
		{ "mm/vmscan.c", "survey_node() shrink_lruvec()" },
	},
};
