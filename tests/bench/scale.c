/* Workloads whose work is in proportion to SIZE in the environment. So should their cost be. */
#include "bench.h"

static long size(void)
{
	const char *text = getenv("SIZE");

	CHECK(text);
	return atol(text);
}

/* SIZE is the machine's memory in MiB. Half of it is faulted in, locked and given back. */
CASE(scale, memory)
{
	long length = size() / 2 * MB;
	char *p = anon(length);

	TIMED(memory, fill(p, length, 1); OK(mlock(p, length)); OK(munmap(p, length)));
}

static void split_touch_and_unmap(long vmas)
{
	char *p = anon(vmas * PAGE);

	REPEAT(vmas / 2)
		OK(mprotect(p + 2 * round * PAGE, PAGE, PROT_READ));
	REPEAT(vmas)
		touch_and_unmap(mmap(NULL, PAGE, RW, ANON, -1, 0), PAGE);
	REPEAT(vmas)
		OK(munmap(p + round * PAGE, PAGE));
}

CASE(scale, vmas)
{
	TIMED(vmas, split_touch_and_unmap(size()));
}

/* Punching the hole makes the kernel find every sharer's mapping of the page. */
static void share_a_page(long count)
{
	char *p = map(PAGE, RW, MAP_SHARED | MAP_ANONYMOUS, -1);
	pid_t *sharers = calloc(count, sizeof(pid_t));

	fill(p, PAGE, 1);
	REPEAT(count)
		sharers[round] = HOLD(CHECK(intact(p, PAGE, 1)); OK(mlock(p, PAGE)));
	OK(madvise(p, PAGE, MADV_REMOVE));
	CHECK(zeroed(p, PAGE));
	REPEAT(count)
		release(sharers[round]);
}

CASE(scale, sharers)
{
	TIMED(sharers, share_a_page(size()));
}

/* Each generation writes to its inheritance, forks and exits. The last reports through a pipe. */
static void fork_a_chain(long depth)
{
	char *p = filled(16 * PAGE, 0), verdict = 0;
	int ends[2];

	OK(pipe(ends));
	if (fork()) {
		OK(close(ends[1]));
		EQ(read(ends[0], &verdict, 1), 1);
		EQ(verdict, true);
		return;
	}
	REPEAT(depth) {
		fill(p, 8 * PAGE, round + 1);
		if (fork())
			_exit(0);
	}
	verdict = intact(p, 8 * PAGE, depth) && intact(p + 8 * PAGE, 8 * PAGE, 8);
	_exit(write(ends[1], &verdict, 1) != 1);
}

CASE(scale, fork_chain)
{
	TIMED(fork_chain, fork_a_chain(size()));
}

static const char *group_name(int number)
{
	static char name[32];

	snprintf(name, sizeof(name), "all/%d", number);
	return name;
}

/* Give each group some pages, reclaim half of them all through the parent, and remove it. */
static void fill_groups(long count)
{
	const long share = 32 * PAGE;
	char *p = anon(count * share), half[32];

	make_cgroup("all");
	REPEAT(count) {
		make_cgroup(group_name(round));
		join_cgroup(group_name(round));
		fill(p + round * share, share, 1);
	}
	join_cgroup("");
	snprintf(half, sizeof(half), "%ld", count * share / 2);
	PUT(cgroup("all", "memory.reclaim"), half);
	OK(munmap(p, count * share));
	REPEAT(count)
		OK(rmdir(cgroup(group_name(round), "")));
}

CASE(scale, cgroups)
{
	TIMED(cgroups, fill_groups(size()));
}

/* The same work on each of so many CPUs at once. */
static void fault_on_cpus(long cpus)
{
	pid_t *workers = calloc(cpus, sizeof(pid_t));

	for (long cpu = 0; cpu < cpus; cpu++)
		workers[cpu] = SPAWN(pin(cpu); REPEAT(8) touch_and_unmap(anon(48 * MB), 48 * MB));
	REPEAT(cpus)
		EQ(reap(workers[round]), 0);
}

CASE(scale, cpus)
{
	TIMED(cpus, fault_on_cpus(size()));
}
