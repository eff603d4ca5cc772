/*
 * probe [GROUP | GROUP.CASE]...: run cases and report in TAP. With no argument, list them; with
 * --machines, list the machines that groups ask for.
 */
#include "probe.h"
#include <ftw.h>

enum { CASE_SECONDS = 120, MOST_CASES = 1024, MOST_MACHINES = 128 };

static struct {
	const char *name;
	void (*run)(void);
} cases[MOST_CASES];
static struct {
	const char *group, *options;
} machines[MOST_MACHINES];
static int case_count, machine_count;
static char swap_path[64];
static pid_t running;

void add_case(const char *name, void (*run)(void))
{
	AT_MOST(case_count + 1, MOST_CASES);
	cases[case_count].name = name;
	cases[case_count++].run = run;
}

void add_machine(const char *group, const char *options)
{
	AT_MOST(machine_count + 1, MOST_MACHINES);
	machines[machine_count].group = group;
	machines[machine_count++].options = options;
}

const char *swap_device(void)
{
	return swap_path;
}

static int remove_cgroup(const char *path, const struct stat *info, int type, struct FTW *place)
{
	(void)info;
	for (int tries = 100; type == FTW_DP && place->level && tries && rmdir(path); tries--)
		usleep(20000);
	return 0;
}

/* A kernel may not have all of these yet, so errors are ignored. */
static void restore_defaults(void)
{
	static const char *const defaults[][2] = {
		{ "/proc/sys/vm/swappiness", "60" },
		{ "/proc/sys/vm/overcommit_memory", "0" },
		{ "/proc/sys/vm/max_map_count", "65530" },
		{ "/proc/sys/vm/compact_unevictable_allowed", "1" },
		{ "/proc/sys/vm/compaction_proactiveness", "0" },
		{ "/proc/sys/vm/nr_hugepages", "0" },
		{ THP_DIR "enabled", "madvise" },
		{ THP_DIR "khugepaged/scan_sleep_millisecs", "600000" },
		{ "/sys/kernel/mm/ksm/run", "0" },
		{ "/proc/sys/vm/drop_caches", "1" },
	};

	umount("/tmp/scratch");
	nftw("/sys/fs/cgroup", remove_cgroup, 8, FTW_DEPTH | FTW_PHYS);
	swapon(swap_device(), 0);
	for (size_t n = 0; n < sizeof(defaults) / sizeof(*defaults); n++)
		try_put(defaults[n][0], defaults[n][1]);
}

static void time_out(int signal)
{
	static const char note[] = "# timed out\n";

	(void)signal;
	if (write(1, note, sizeof(note) - 1))
		kill(-running, SIGKILL);
}

static bool invariants_hold(void)
{
	if (access("/proc/tenure", F_OK))
		return true; /* Linux has no checker */
	const char *verdict = slurp("/proc/tenure/check");

	if (!strcmp(verdict, "ok\n"))
		return true;
	printf("# /proc/tenure/check: %s\n", verdict);
	return false;
}

static bool passes(void (*run)(void))
{
	long mlocked = meminfo("Mlocked"), unevictable = meminfo("Unevictable");

	running = SPAWN(setpgid(0, 0); signal(SIGALRM, SIG_DFL); run());
	alarm(CASE_SECONDS);
	int result = reap(running);

	alarm(0);
	kill(-running, SIGKILL);
	if (result < 0)
		printf("# killed by signal %d\n", -result);
	restore_defaults();
	bool leaked = IN_CHILD(EVENTUALLY(5, meminfo("Mlocked") <= mlocked &&
						     meminfo("Unevictable") <= unevictable));

	return invariants_hold() && !leaked && !result;
}

static bool selected(const char *name, char **words)
{
	for (; *words; words++)
		if (!strncmp(name, *words, strlen(*words)) && strchr(".", name[strlen(*words)]))
			return true;
	return false;
}

int main(int argc, char **argv)
{
	int ran = 0, failed = 0;

	setvbuf(stdout, NULL, _IOLBF, 0);
	if (argc == 1) {
		for (int n = 0; n < case_count; n++)
			puts(cases[n].name);
		return 0;
	}
	if (!strcmp(argv[1], "--machines")) {
		for (int n = 0; n < machine_count; n++)
			printf("%s %s\n", machines[n].group, machines[n].options);
		return 0;
	}
	sscanf(slurp("/proc/swaps"), "%*[^\n] %63s", swap_path);
	pin(0);
	signal(SIGALRM, time_out);
	restore_defaults();
	for (int n = 0; n < case_count; n++) {
		if (!selected(cases[n].name, argv + 1))
			continue;
		bool passed = passes(cases[n].run);

		failed += !passed;
		printf("%s %d - %s\n", passed ? "ok" : "not ok", ++ran, cases[n].name);
	}
	printf("1..%d\n", ran);
	return failed || !ran;
}
