/*
 * Everything against everything, while each worker verifies its data. TORTURE_SECONDS and
 * TORTURE_SEED come from the environment; `make test-torture` runs many rounds in one boot.
 */
#include "probe.h"

#include <time.h>

MACHINE(tenure_torture, "--cpus 4 --nodes 2 --mem 160M")
MACHINE(tenure_torture, "--cpus 4 --nodes 2 --mem 160M --append mlock=rmap")

enum { ANON_WORKERS = 3, WORKERS = ANON_WORKERS + 6, REGION = 8 * MB, FILE_SIZE = 4 * MB };
enum { COUNTERS = 2 * HUGE, PUNCH = 3, OVERRUN_SECONDS = 40 };

static uint64_t random_state;
static time_t deadline;

static long below(long limit)
{
	random_state = random_state * 6364136223846793005 + 1442695040888963407;
	return (long)(random_state >> 33) % limit;
}

static bool time_is_left(void)
{
	return time(NULL) < deadline;
}

struct span {
	long first, pages;
};

/* Whole huge pages as often as not, since they take paths of their own. */
static struct span some_span(long length)
{
	long unit = below(2) ? PAGES(HUGE) : 1, units = PAGES(length) / unit;
	long first = below(units), most = unit > 1 ? 2 : 300;

	return (struct span){ first * unit,
			      (1 + below(units - first < most ? units - first : most)) * unit };
}

static void put(char *page, uint32_t value)
{
	((volatile uint32_t *)page)[0] = ((volatile uint32_t *)page)[PAGE / 4 - 1] = value;
}

/* Few values for some spans, so that KSM finds pages to merge. */
static void write_span(char *base, uint32_t *model, struct span span)
{
	long variety = below(2) ? 3 : 1 << 30;

	for (long n = span.first; n < span.first + span.pages; n++)
		put(base + n * PAGE, model[n] = 1 + below(variety));
}

static void verify_span(const char *base, const uint32_t *model, struct span span)
{
	for (long n = span.first; n < span.first + span.pages; n++) {
		EQ(((const volatile uint32_t *)(base + n * PAGE))[0], model[n]);
		EQ(((const volatile uint32_t *)(base + n * PAGE))[PAGE / 4 - 1], model[n]);
	}
}

static void move_somewhere(char *start, long length)
{
	enum { PREFERRED = 1, MOVE_ALL = 4 };
	unsigned long node = 1UL << below(2);

	syscall(SYS_mbind, start, length, PREFERRED, &node, 8, MOVE_ALL);
	syscall(SYS_mbind, start, length, 0, NULL, 0, 0);
}

/* Something that must leave the contents as they are. Advice may be refused. */
static void disturb(char *base, struct span span)
{
	static const int advice[] = {
		MADV_COLD,	MADV_PAGEOUT,	  MADV_PAGEOUT,	 COLLAPSE,
		MADV_MERGEABLE, MADV_UNMERGEABLE, MADV_WILLNEED, POPULATE_READ
	};
	char *start = base + span.first * PAGE;
	long length = span.pages * PAGE;

	switch (below(8)) {
	case 0:
		mlock2(start, length, below(2) ? MLOCK_ONFAULT : 0);
		break;
	case 1:
	case 2:
		OK(munlock(start, length));
		break;
	case 3:
		move_somewhere(start, length);
		break;
	default:
		madvise(start, length, advice[below(sizeof(advice) / sizeof(*advice))]);
	}
}

/* A store that a stale TLB entry sends to an old copy shows as a count that has fallen behind. */
static void *count_up(void *base)
{
	for (long round = 0; time_is_left(); round++) {
		for (long at = 0; at < COUNTERS; at += 8 * PAGE)
			EQ((*(volatile long *)((char *)base + at))++, round);
		if (round % 64 == 0)
			usleep(2000);
	}
	return NULL;
}

static void fork_and_diverge(char *base, uint32_t *model)
{
	struct span all = { 0, PAGES(REGION) };
	pid_t child = SPAWN(below(2); disturb(base, some_span(REGION));
			    write_span(base, model, some_span(REGION));
			    disturb(base, some_span(REGION)); verify_span(base, model, all));

	write_span(base, model, some_span(REGION));
	disturb(base, some_span(REGION));
	EQ(reap(child), 0);
}

/* By whole huge pages, or out of step with them. */
static void move_and_return(char *base, struct span span)
{
	char *start = base + span.first * PAGE, *room = huge(2 * HUGE),
	     *away = room + below(2) * PAGE;
	long length = span.pages < PAGES(HUGE) ? span.pages * PAGE : HUGE;

	/* This fails if the span crosses VMAs. The old place stays ours meanwhile. */
	if (mremap(start, length, length, MREMAP_MAYMOVE | MREMAP_FIXED | MREMAP_DONTUNMAP, away) ==
	    away)
		CHECK(mremap(away, length, length, MREMAP_MAYMOVE | MREMAP_FIXED, start) == start);
	OK(munmap(room, 2 * HUGE));
}

static void anonymous_worker(void)
{
	static uint32_t model[PAGES(REGION)];
	char *base = huge(REGION), *counters = huge(COUNTERS);
	pthread_t counter;

	EQ(pthread_create(&counter, NULL, count_up, counters), 0);
	while (time_is_left()) {
		struct span span = some_span(REGION);
		char *start = base + span.first * PAGE;
		long length = span.pages * PAGE, choice = below(20);

		if (choice < 4) {
			write_span(base, model, span);
		} else if (choice < 8) {
			verify_span(base, model, span);
		} else if (choice < 13) {
			disturb(base, span);
		} else if (choice < 15) {
			disturb(counters, some_span(COUNTERS));
		} else if (choice == 15) {
			OK(madvise(start, length, DONTNEED_LOCKED));
			memset(model + span.first, 0, span.pages * sizeof(*model));
		} else if (choice == 16) {
			madvise(start, length, MADV_FREE);
			disturb(base, span);
			write_span(base, model, span);
		} else if (choice == 17) {
			OK(mprotect(start, length, below(2) ? PROT_READ : PROT_NONE));
			disturb(base, span);
			OK(mprotect(start, length, RW));
		} else if (choice == 18) {
			fork_and_diverge(base, model);
		} else if (below(2)) {
			move_and_return(base, span);
		} else {
			/* Start afresh now and then, or the region would end up all in shreds. */
			CHECK(mmap(base, REGION, RW, ANON | MAP_FIXED, -1, 0) == base);
			OK(madvise(base, REGION, MADV_HUGEPAGE));
			write_span(base, model, (struct span){ 0, PAGES(REGION) });
		}
	}
	EQ(pthread_join(counter, NULL), 0);
}

/* Others lock and move the file's pages meanwhile, and never touch them. */
static void file_worker(int fd)
{
	static uint32_t model[PAGES(FILE_SIZE)];
	char *base = map(FILE_SIZE, RW, MAP_SHARED, fd), page[PAGE] = { 0 };

	while (time_is_left()) {
		struct span span = some_span(FILE_SIZE);
		long choice = below(12);

		if (choice < 2) {
			write_span(base, model, span);
		} else if (choice < 4) {
			verify_span(base, model, span);
		} else if (choice < 6) {
			EQ(pread(fd, page, PAGE, span.first * PAGE), PAGE);
			EQ(*(uint32_t *)page, model[span.first]);
			put(page, model[span.first] = below(1 << 30));
			EQ(pwrite(fd, page, PAGE, span.first * PAGE), PAGE);
		} else if (choice == 6) {
			OK(ftruncate(fd, span.first * PAGE));
			OK(ftruncate(fd, FILE_SIZE));
			memset(model + span.first, 0, sizeof(model) - span.first * sizeof(*model));
		} else if (choice == 7) {
			OK(fallocate(fd, PUNCH, span.first * PAGE, span.pages * PAGE));
			memset(model + span.first, 0, span.pages * sizeof(*model));
		} else if (choice == 8) {
			OK(fsync(fd));
		} else {
			disturb(base, span);
		}
	}
}

static void locker(const int fds[2])
{
	while (time_is_left()) {
		char *base = map(FILE_SIZE, below(2) ? RW : PROT_READ,
				 below(2) ? MAP_SHARED : MAP_PRIVATE, fds[below(2)]);

		for (int n = 0; n < 6; n++)
			disturb(base, some_span(FILE_SIZE));
		OK(munmap(base, FILE_SIZE));
	}
}

static void segment_worker(void)
{
	static uint32_t model[PAGES(FILE_SIZE)];
	int id;
	char *base = segment(FILE_SIZE, &id);

	while (time_is_left()) {
		OK(shmctl(id, below(2) ? SHM_LOCK : SHM_UNLOCK, NULL));
		write_span(base, model, some_span(FILE_SIZE));
		disturb(base, some_span(FILE_SIZE));
		verify_span(base, model, some_span(FILE_SIZE));
	}
}

static void put_number(const char *path, long number)
{
	char text[24];

	snprintf(text, sizeof(text), "%ld", number);
	try_put(path, text);
}

/* Move a worker through a group that is squeezed and then removed with its pages still charged. */
static void churn_cgroup(pid_t worker)
{
	make_cgroup("churn");
	put_number(cgroup("churn", "cgroup.procs"), worker);
	put_number(cgroup("churn", "memory.high"), (4 + below(8)) * MB);
	usleep(200000);
	try_put(cgroup("churn", "memory.reclaim"), "2M");
	do {
		char *members = slurp(cgroup("churn", "cgroup.procs"));

		if (*members)
			put_number(cgroup("", "cgroup.procs"), atol(members));
	} while (rmdir(cgroup("churn", "")));
}

/* One at a time: without swap, the pressure would rightly end in a kill. */
static void upset_the_machine(const pid_t *workers)
{
	switch (below(8)) {
	case 0:
		if (!swapoff(swap_device()))
			OK(swapon(swap_device(), 0));
		break;
	case 1:
		PUT("/proc/sys/vm/compact_memory", "1");
		break;
	case 2:
		PUT("/proc/sys/vm/drop_caches", "3");
		break;
	case 3:
		EQ(IN_CHILD(CHECK(intact(filled(ram() * 3 / 4 & -MB, 1), MB, 1))), 0);
		break;
	case 4:
		if (strcmp(slurp("/proc/tenure/check"), "ok\n") != 0) {
			printf("# %s", slurp("/proc/tenure/check"));
			_exit(1);
		}
		break;
	default:
		churn_cgroup(workers[below(WORKERS)]);
	}
}

static void work(int number, const int fds[2])
{
	random_state += number * 0x9e3779b97f4a7c15;
	if (number < ANON_WORKERS)
		anonymous_worker();
	else if (number < ANON_WORKERS + 2)
		file_worker(fds[number - ANON_WORKERS]);
	else if (number < WORKERS - 1)
		locker(fds);
	else
		segment_worker();
}

static void torture(long seed, long seconds)
{
	int fds[2] = { scratch_file("/mnt", FILE_SIZE, 0), scratch_file("/tmp", FILE_SIZE, 0) };
	pid_t workers[WORKERS];
	cpu_set_t anywhere;

	memset(&anywhere, 0xff, sizeof(anywhere));
	OK(sched_setaffinity(0, sizeof(anywhere), &anywhere));
	random_state = seed;
	deadline = time(NULL) + seconds;
	for (int n = 0; n < WORKERS; n++)
		workers[n] = SPAWN(work(n, fds));
	while (time_is_left())
		upset_the_machine(workers);
	for (int n = 0; n < WORKERS; n++)
		EQ(reap(workers[n]), 0);
}

static void report_overrun(int signal)
{
	(void)signal;
	if (!fork())
		execl("/bin/sh", "sh", "-c",
		      "echo 1 >/proc/tenure/profile; cat /proc/vmstat >/tmp/before; sleep 5; ps -o pid,stat,time,rss; "
		      "diff /tmp/before /proc/vmstat | grep '^[-+]'; sort -rn /proc/tenure/profile | head -20",
		      NULL);
}

static long from_environment(const char *name, long fallback)
{
	return getenv(name) ? atol(getenv(name)) : fallback;
}

CASE(tenure_torture, nothing_is_lost_or_leaked)
{
	long seed = from_environment("TORTURE_SEED", 1);
	long seconds = from_environment("TORTURE_SECONDS", 10);
	long before = pages_in_use(), slots = meminfo("SwapTotal") - meminfo("SwapFree");

	put_number("/proc/tenure/race_seed", seed);
	PUT("/sys/kernel/mm/ksm/pages_to_scan", "500");
	PUT("/sys/kernel/mm/ksm/run", "1");
	PUT(THP_DIR "enabled", seed % 2 ? "madvise" : "always");
	PUT(THP_DIR "khugepaged/scan_sleep_millisecs", "50");
	signal(SIGALRM, report_overrun);
	alarm(seconds + OVERRUN_SECONDS);
	EQ(IN_CHILD(torture(seed, seconds)), 0);
	alarm(0);
	put_number("/proc/tenure/race_seed", 0);
	PUT("/sys/kernel/mm/ksm/run", "0");

	/* What is in swap now belongs to the processes that were there before. */
	OK(swapoff(swap_device()));
	OK(swapon(swap_device(), 0));
	AT_MOST(meminfo("SwapTotal") - meminfo("SwapFree"), slots);
	/* khugepaged may be the last to let go of a worker's address space. */
	EVENTUALLY(5, pages_in_use() <= before + PAGES(MB / 4));
}
