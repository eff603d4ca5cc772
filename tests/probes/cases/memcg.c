/* The memory controller, through the cgroup v2 files. Its sizes are in bytes. */
#include "probe.h"

static long usage(const char *name)
{
	return atol(slurp(cgroup(name, "memory.current")));
}

static long events(const char *name, const char *key)
{
	return field(cgroup(name, "memory.events"), key);
}

static bool stat_near(const char *name, const char *key, long bytes)
{
	return labs(field(cgroup(name, "memory.stat"), key) - bytes) <= MB;
}

/* A process in the group that keeps so much clean page cache charged to it. */
static pid_t hold_cache(const char *name, long length)
{
	return HOLD(join_cgroup(name); scratch_file("/mnt", length, 1));
}

CASE(memcg, pages_are_charged_up_the_hierarchy)
{
	make_cgroup("a");
	make_cgroup("a/b");
	pid_t child = HOLD(join_cgroup("a/b"); filled(16 * MB, 1); scratch_file("/mnt", 8 * MB, 1));

	WITHIN(usage("a/b"), 24 * MB, 27 * MB);
	AT_LEAST(usage("a"), 24 * MB);
	EVENTUALLY(5, stat_near("a", "anon", 16 * MB) && stat_near("a", "file", 8 * MB));
	FAILS(rmdir(cgroup("a/b", "")), EBUSY);
	release(child);
	EVENTUALLY(5, usage("a") < 2 * MB);
}

CASE(memcg, max_is_kept_by_reclaiming_only_the_group)
{
	char *outside = filled(8 * MB, 1);

	make_cgroup("a");
	PUT(cgroup("a", "memory.max"), "24M");
	pid_t child = HOLD(join_cgroup("a"); CHECK(intact(filled(64 * MB, 1), 64 * MB, 1)));

	AT_MOST(usage("a"), 24 * MB);
	AT_LEAST(atol(slurp(cgroup("a", "memory.swap.current"))), 40 * MB);
	AT_LEAST(events("a", "max"), 1);
	EQ(smaps(outside, "Swap"), 0);
	release(child);
}

CASE(memcg, each_group_has_its_own_unevictable_list)
{
	make_cgroup("a");
	make_cgroup("b");
	pid_t locker = HOLD(join_cgroup("a"); OK(mlock(anon(16 * MB), 16 * MB)));
	pid_t other = HOLD(join_cgroup("b"); filled(16 * MB, 1));

	EVENTUALLY(5, stat_near("a", "unevictable", 16 * MB) && stat_near("b", "unevictable", 0));
	FAILS(try_put(cgroup("a", "memory.reclaim"), "8M"), EAGAIN);
	PUT(cgroup("b", "memory.reclaim"), "8M");
	AT_LEAST(usage("a"), 16 * MB);
	EVENTUALLY(5, usage("b") <= 10 * MB);
	release(locker);
	release(other);
}

CASE(memcg, too_much_locked_memory_ends_in_the_groups_oom)
{
	make_cgroup("a");
	PUT(cgroup("a", "memory.max"), "16M");
	EQ(IN_CHILD(join_cgroup("a"); mlock(anon(32 * MB), 32 * MB)), -SIGKILL);
	EQ(events("a", "oom_kill"), 1);
}

CASE(memcg, swap_max_zero_forbids_swap)
{
	make_cgroup("a");
	PUT(cgroup("a", "memory.max"), "16M");
	PUT(cgroup("a", "memory.swap.max"), "0");
	EQ(IN_CHILD(join_cgroup("a"); scratch_file("/mnt", 48 * MB, 1)), 0);
	EQ(IN_CHILD(join_cgroup("a"); filled(32 * MB, 1)), -SIGKILL);
}

CASE(memcg, swappiness_zero_means_no_swap_inside_a_group)
{
	make_cgroup("a");
	PUT(cgroup("a", "memory.max"), "16M");
	PUT("/proc/sys/vm/swappiness", "0");
	EQ(IN_CHILD(join_cgroup("a"); filled(32 * MB, 1)), -SIGKILL);
}

CASE(memcg, high_reclaims_and_never_kills)
{
	make_cgroup("a");
	PUT(cgroup("a", "memory.high"), "16M");
	pid_t child = hold_cache("a", 48 * MB);

	AT_MOST(usage("a"), 18 * MB);
	AT_LEAST(events("a", "high"), 1);
	release(child);
}

static pid_t protected_cache(const char *knob, const char *bytes, long length)
{
	make_cgroup("p");
	make_cgroup("p/kept");
	make_cgroup("p/rival");
	PUT(cgroup("p", "memory.max"), "64M");
	PUT(cgroup("p", "memory.swap.max"), "0");
	PUT(cgroup("p/kept", knob), bytes);
	return hold_cache("p/kept", length);
}

CASE(memcg, min_holds_even_at_the_cost_of_an_oom)
{
	pid_t kept = protected_cache("memory.min", "32M", 30 * MB);

	EQ(IN_CHILD(join_cgroup("p/rival"); filled(48 * MB, 1)), -SIGKILL);
	AT_LEAST(usage("p/kept"), 30 * MB);
	release(kept);
}

CASE(memcg, low_holds_until_there_is_nothing_else)
{
	pid_t kept = protected_cache("memory.low", "32M", 30 * MB);

	EQ(IN_CHILD(join_cgroup("p/rival"); scratch_file("/mnt", 96 * MB, 1)), 0);
	AT_LEAST(usage("p/kept"), 29 * MB);
	EQ(IN_CHILD(join_cgroup("p/rival"); filled(48 * MB, 1)), 0);
	AT_MOST(usage("p/kept"), 17 * MB);
	AT_LEAST(events("p/kept", "low"), 1);
	release(kept);
}

CASE(memcg, only_the_excess_over_low_is_reclaimed)
{
	pid_t kept = protected_cache("memory.low", "24M", 48 * MB);

	EQ(IN_CHILD(join_cgroup("p/rival"); scratch_file("/mnt", 256 * MB, 1)), 0);
	WITHIN(usage("p/kept"), 21 * MB, 30 * MB);
	release(kept);
}

CASE(memcg, cache_of_a_removed_group_is_still_reclaimed)
{
	int fd = scratch_file("/mnt", 16 * MB, 1);
	char *p = map(16 * MB, PROT_READ, MAP_SHARED, fd);

	settle();
	PUT("/proc/sys/vm/drop_caches", "1");
	make_cgroup("a");
	make_cgroup("a/gone");
	EQ(IN_CHILD(join_cgroup("a/gone"); CHECK(intact(p, 16 * MB, 1))), 0);
	EVENTUALLY(5, rmdir(cgroup("a/gone", "")) == 0 || errno == ENOENT);
	AT_LEAST(usage("a"), 16 * MB);
	try_put(cgroup("a", "memory.reclaim"), "32M");
	AT_MOST(cached(p, 16 * MB), 64);
}

CASE(memcg, limits_are_parsed_strictly)
{
	make_cgroup("a");
	CHECK(!strcmp(slurp(cgroup("a", "memory.max")), "max\n"));
	PUT(cgroup("a", "memory.max"), "1g\n");
	FAILS(try_put(cgroup("a", "memory.max"), "12 monkeys"), EINVAL);
	EQ(atol(slurp(cgroup("a", "memory.max"))), 1024 * MB);
	PUT(cgroup("a", "memory.low"), "5000");
	EQ(atol(slurp(cgroup("a", "memory.low"))), PAGE);
}
