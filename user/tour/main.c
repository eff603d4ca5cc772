#include "user/tour/tour.h"

#include <sched.h>
#include <signal.h>
#include <sys/statfs.h>
#include <sys/wait.h>

#define EXT2_MAGIC 0xef53
#define DEFAULT_PAUSE 8
#define LONGEST_PAUSE 3600

static const struct stop *const stops[] = {
	&fault_stop, &cow_stop,	     &mlock_stop,   &why_stop,	      &ramfs_stop,
	&shm_stop,   &truncate_stop, &madvise_stop, &swappiness_stop, &cgroup_stop,
	&thp_stop,   &migrate_stop,  &compact_stop,
};

long must(long result, const char *call)
{
	if (result == -1)
		err(1, "%s", call);
	return result;
}

static void list_stops(void)
{
	puts("Usage: tour [--step | --auto[=SECONDS]] STOP... | all\n");
	for (size_t n = 0; n < COUNT(stops); n++)
		printf("  %-11s %s\n", stops[n]->name, stops[n]->summary);
	puts("\nAfter each screenful --step waits for Enter, and --auto for a few seconds.");
}

static const char *what_is_missing(const struct stop *stop)
{
	struct statfs disk;

	if (geteuid())
		return "to be run by root";
	if (stop->needs_swap && meminfo("SwapFree") < 8 * MB)
		return "8 MiB of free swap";
	if (stop->needs_disk && (statfs("/mnt", &disk) || disk.f_type != EXT2_MAGIC ||
				 disk.f_bavail * disk.f_bsize < 4 * MB))
		return "an ext2 disk at /mnt, with 4 MiB free";
	return NULL;
}

/* Batches belong to a CPU and new pages to its node, so the figures are plainer on one. */
static void stay_on_this_cpu(void)
{
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	CPU_SET(MUST(sched_getcpu()), &cpus);
	MUST(sched_setaffinity(0, sizeof(cpus), &cpus));
}

static void run_stop(const struct stop *stop)
{
	const char *missing = what_is_missing(stop);

	heading("%s: %s", stop->name, stop->summary);
	if (missing)
		errx(1, "%s needs %s", stop->name, missing);
	stay_on_this_cpu();
	stop->run();
	keep_together(COUNT(stop->reading) + 2);
	say("To read:");
	for (size_t n = 0; n < COUNT(stop->reading) && stop->reading[n].file; n++)
		line("  %-18s %s", stop->reading[n].file, stop->reading[n].functions);
	exit(false_claims > 0);
}

/* Each stop has a process of its own, so that its memory goes with it. */
static bool visit(const struct stop *stop)
{
	static const int endings[] = { SIGINT, SIGQUIT, SIGHUP, SIGPIPE };
	sigset_t held, usual;
	pid_t child;
	int status;

	sigemptyset(&held);
	for (size_t n = 0; n < COUNT(endings); n++)
		sigaddset(&held, endings[n]);
	sigprocmask(SIG_BLOCK, &held, &usual);
	child = MUST(fork());
	if (!child) {
		sigprocmask(SIG_SETMASK, &usual, NULL);
		run_stop(stop);
	}
	MUST(waitpid(child, &status, 0));
	undo_changes();
	sigprocmask(SIG_SETMASK, &usual, NULL);
	if (WIFSIGNALED(status))
		warnx("%s: %s", stop->name, strsignal(WTERMSIG(status)));
	return !status;
}

static int parse_pause(const char *option)
{
	int seconds, used = 0;

	if (!strcmp(option, "--step"))
		return PAUSE_FOR_ENTER;
	if (!strcmp(option, "--auto"))
		return DEFAULT_PAUSE;
	if (strncmp(option, "--auto=", strlen("--auto=")))
		errx(2, "unknown option %s; `tour` alone lists them", option);
	if (sscanf(option, "--auto=%5d%n", &seconds, &used) != 1 || option[used] || seconds < 0 ||
	    seconds > LONGEST_PAUSE)
		errx(2, "--auto takes 0 to %d seconds", LONGEST_PAUSE);
	return seconds;
}

static void choose(const char *name, bool *chosen)
{
	bool known = false;

	for (size_t n = 0; n < COUNT(stops); n++)
		if (!strcmp(name, "all") || !strcmp(name, stops[n]->name))
			known = chosen[n] = true;
	if (!known)
		errx(2, "there is no stop called %s; `tour` alone lists them", name);
}

int main(int argc, char **argv)
{
	bool chosen[COUNT(stops)] = { false }, passed[COUNT(stops)], wants_help = false;
	int pause = NO_PAUSE, total = 0, failed = 0;

	for (int n = 1; n < argc; n++) {
		if (!strcmp(argv[n], "--help") || !strcmp(argv[n], "-h"))
			wants_help = true;
		else if (argv[n][0] == '-')
			pause = parse_pause(argv[n]);
		else
			choose(argv[n], chosen);
	}
	for (size_t n = 0; n < COUNT(stops); n++)
		total += chosen[n];
	if (wants_help || !total) {
		list_stops();
		return 0;
	}
	screen_init(pause);
	settings_init();
	if (!has_unevictable_list())
		say("This kernel has no unevictable list, so the claims about it are left out.");
	for (size_t n = 0; n < COUNT(stops); n++) {
		if (!chosen[n])
			continue;
		passed[n] = visit(stops[n]);
		failed += !passed[n];
		if (total > 1)
			end_screen();
	}
	if (total > 1) {
		heading("The kernel did what the tour says at %d of %d stops", total - failed,
			total);
		line("%s", "");
		for (size_t n = 0; n < COUNT(stops); n++)
			if (chosen[n])
				claim(passed[n], "%s", stops[n]->name);
	}
	return failed > 0;
}
