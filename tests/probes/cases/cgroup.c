/* The cgroup hierarchy: its rules, protection through it, and what removed groups leave behind. */
#include "probe.h"
#include <dirent.h>

enum { NOBODY = 65534, MANY_GROUPS = 1000 };

static long usage(const char *name)
{
	return atol(slurp(cgroup(name, "memory.current")));
}

static long dying(const char *name)
{
	return field(cgroup(name, "cgroup.stat"), "nr_dying_descendants");
}

static int control(const char *name, const char *change)
{
	return try_put(cgroup(name, "cgroup.subtree_control"), change);
}

static int move(pid_t pid, const char *name)
{
	char text[16];

	snprintf(text, sizeof(text), "%d\n", pid);
	return try_put(cgroup(name, "cgroup.procs"), text);
}

static pid_t hold_cache(const char *name, long length)
{
	return HOLD(join_cgroup(name); scratch_file("/mnt", length, 1));
}

static void stream_in(const char *name, long length)
{
	EQ(IN_CHILD(join_cgroup(name); scratch_file("/mnt", length, 1)), 0);
}

CASE(cgroup, memory_files_come_with_the_controller)
{
	make_cgroup("a");
	OK(mkdir(cgroup("a/b", ""), 0755));
	FAILS(access(cgroup("a/b", "memory.max"), F_OK), ENOENT);
	FAILS(control("a/b", "+memory"), ENOENT);
	FAILS(control("a", "memory"), EINVAL);
	FAILS(control("a", "+memory +nonsense"), EINVAL);
	EQ(*slurp(cgroup("a/b", "cgroup.controllers")), 0);
	OK(control("a", "+memory\n"));
	CHECK(!strcmp(slurp(cgroup("a/b", "cgroup.controllers")), "memory\n"));
	PUT(cgroup("a/b", "memory.max"), "8M");
	FAILS(control("", "-memory"), EBUSY);
	OK(control("a", "-memory"));
	OK(control("a", "+memory"));
	CHECK(!strcmp(slurp(cgroup("a/b", "memory.max")), "max\n"));
	FAILS(access(cgroup("", "memory.max"), F_OK), ENOENT);
}

CASE(cgroup, processes_live_in_the_leaves)
{
	pid_t child = HOLD();

	make_cgroup("a");
	OK(move(child, "a"));
	EQ(atol(slurp(cgroup("a", "cgroup.procs"))), child);
	FAILS(control("a", "+memory"), EBUSY);
	OK(move(child, ""));
	make_cgroup("a/b");
	FAILS(move(child, "a"), EBUSY);
	EQ(field(cgroup("a", "cgroup.events"), "populated"), 0);
	OK(move(child, "a/b"));
	EQ(field(cgroup("a", "cgroup.events"), "populated"), 1);
	FAILS(move(4000000, "a/b"), ESRCH);
	FAILS(move(-1, "a/b"), EINVAL);
	join_cgroup("a/b");
	EQ(IN_CHILD(CHECK(!strcmp(slurp("/proc/self/cgroup"), "0::/a/b\n"))), 0);
	release(child);
}

CASE(cgroup, only_empty_directories_are_made_and_removed)
{
	char byte;

	make_cgroup("a");
	make_cgroup("a/b");
	FAILS(mkdir(cgroup("a/b", ""), 0755), EEXIST);
	FAILS(mkdir(cgroup("a", "memory.max"), 0755), EEXIST);
	FAILS(mkdir(cgroup("a", "two\nlines"), 0755), EINVAL);
	FAILS(open(cgroup("a", "file"), O_CREAT | O_WRONLY, 0644), EACCES);
	FAILS(unlink(cgroup("a", "memory.max")), EPERM);
	FAILS(rmdir(cgroup("a", "")), EBUSY);
	int fd = open(cgroup("a/b", "cgroup.procs"), O_RDWR);

	OK(rmdir(cgroup("a/b", "")));
	make_cgroup("a/b");
	FAILS(write(fd, "0", 1), ENODEV);
	FAILS(read(fd, &byte, 1), ENODEV);
}

CASE(cgroup, every_mount_shows_the_same_groups)
{
	make_cgroup("a");
	mount_scratch("cgroup2", "");
	PUT("/tmp/scratch/a/memory.high", "4M");
	EQ(atol(slurp(cgroup("a", "memory.high"))), 4 * MB);
	OK(chdir(cgroup("a", "")));
	OK(rmdir("/tmp/scratch/a"));
	FAILS(access(cgroup("a", ""), F_OK), ENOENT);
	FAILS(access("memory.high", F_OK), ENOENT);
}

CASE(cgroup, a_user_rules_only_a_subtree_that_was_handed_over)
{
	make_cgroup("a");
	make_cgroup("b");
	OK(chown(cgroup("a", ""), NOBODY, 0));
	OK(chown(cgroup("a", "cgroup.procs"), NOBODY, 0));
	OK(chown(cgroup("a", "cgroup.subtree_control"), NOBODY, 0));
	OK(chown(cgroup("b", "cgroup.procs"), NOBODY, 0));
	join_cgroup("a");
	drop_privilege(0);
	FAILS(mkdir(cgroup("c", ""), 0755), EACCES);
	FAILS(try_put(cgroup("a", "memory.max"), "max"), EACCES);
	OK(mkdir(cgroup("a/mine", ""), 0755));
	join_cgroup("a/mine");
	OK(control("a", "+memory"));
	PUT(cgroup("a/mine", "memory.max"), "64M");
	FAILS(move(0, "b"), EACCES);
	FAILS(move(1, "a/mine"), EACCES);
}

CASE(cgroup, a_lowered_limit_takes_effect_at_once)
{
	make_cgroup("a");
	pid_t child = HOLD(join_cgroup("a"); filled(16 * MB, 1));

	PUT(cgroup("a", "memory.high"), "12M");
	AT_MOST(usage("a"), 12 * MB);
	PUT(cgroup("a", "memory.max"), "8M");
	AT_MOST(usage("a"), 8 * MB);
	AT_LEAST(atol(slurp(cgroup("a", "memory.peak"))), 16 * MB);
	PUT(cgroup("a", "memory.swap.max"), "0");
	PUT(cgroup("a", "memory.max"), "1M");
	EQ(reap(child), -SIGKILL);
	EVENTUALLY(5, atol(slurp(cgroup("a", "memory.swap.current"))) <= MB);
}

CASE(cgroup, reclaim_takes_a_swappiness)
{
	make_cgroup("a");
	pid_t child = HOLD(join_cgroup("a"); filled(8 * MB, 1));

	FAILS(try_put(cgroup("a", "memory.reclaim"), "4M swappiness=201"), EINVAL);
	FAILS(try_put(cgroup("a", "memory.reclaim"), "4M quickly"), EINVAL);
	FAILS(try_put(cgroup("a", "memory.reclaim"), "4M swappiness=0"), EAGAIN);
	AT_LEAST(usage("a"), 8 * MB);
	PUT(cgroup("a", "memory.reclaim"), "4M swappiness=100\n");
	EVENTUALLY(5, usage("a") <= 5 * MB);
	EVENTUALLY(5, field(cgroup("a", "memory.stat"), "pgsteal") >= PAGES(4 * MB));
	release(child);
}

CASE(cgroup, a_parents_limit_binds_its_children_together)
{
	make_cgroup("p");
	make_cgroup("p/a");
	make_cgroup("p/b");
	PUT(cgroup("p", "memory.max"), "16M");
	PUT(cgroup("p", "memory.swap.max"), "0");
	pid_t outside = HOLD(filled(32 * MB, 1));
	pid_t large = HOLD(join_cgroup("p/a"); filled(12 * MB, 1));

	EQ(IN_CHILD(join_cgroup("p/b"); filled(6 * MB, 1)), 0);
	EQ(reap(large), -SIGKILL);
	EQ(field(cgroup("p/a", "memory.events"), "oom_kill"), 1);
	EQ(field(cgroup("p/b", "memory.events"), "oom_kill"), 0);
	EQ(field(cgroup("p", "memory.events"), "oom_kill"), 1);
	release(outside);
}

/* Reclaim starts at p, and p/rival presses on the children of p/kept. */
static void make_contest(const char *parent_low)
{
	make_cgroup("p");
	make_cgroup("p/rival");
	make_cgroup("p/kept");
	make_cgroup("p/kept/a");
	make_cgroup("p/kept/b");
	PUT(cgroup("p", "memory.max"), "48M");
	PUT(cgroup("p", "memory.swap.max"), "0");
	PUT(cgroup("p/kept", "memory.low"), parent_low);
}

CASE(cgroup, a_child_has_no_more_protection_than_its_parent)
{
	make_contest("0");
	PUT(cgroup("p/kept/a", "memory.low"), "max");
	PUT(cgroup("p/kept/a", "memory.min"), "max");
	pid_t a = hold_cache("p/kept/a", 24 * MB);

	EQ(IN_CHILD(join_cgroup("p/rival"); filled(40 * MB, 1)), 0);
	AT_MOST(usage("p/kept/a"), 8 * MB);
	EQ(field(cgroup("p/kept/a", "memory.events"), "low"), 0);
	release(a);
}

CASE(cgroup, protection_goes_to_the_child_that_claims_it)
{
	make_contest("16M");
	PUT(cgroup("p/kept/a", "memory.low"), "max");
	pid_t a = hold_cache("p/kept/a", 14 * MB), b = hold_cache("p/kept/b", 14 * MB);

	stream_in("p/rival", 128 * MB);
	AT_LEAST(usage("p/kept/a"), 14 * MB);
	AT_MOST(usage("p/kept/b"), 4 * MB);
	release(a);
	release(b);
}

CASE(cgroup, children_that_claim_too_much_share_in_proportion)
{
	make_contest("16M");
	PUT(cgroup("p/kept/a", "memory.low"), "18M");
	PUT(cgroup("p/kept/b", "memory.low"), "6M");
	pid_t a = hold_cache("p/kept/a", 20 * MB), b = hold_cache("p/kept/b", 20 * MB);

	stream_in("p/rival", 192 * MB);
	WITHIN(usage("p/kept"), 14 * MB, 24 * MB);
	WITHIN(usage("p/kept/a"), 9 * MB, 16 * MB);
	WITHIN(usage("p/kept/b"), 3 * MB, 8 * MB);
	release(a);
	release(b);
}

/* The file is in memory, so its pages stay charged to the group after the writer has gone. */
static void leave_pages_in(const char *name)
{
	make_cgroup(name);
	EQ(IN_CHILD(join_cgroup(name); int fd = open("/tmp/left", O_RDWR | O_CREAT, 0600);
		    EQ(write(fd, filled(4 * MB, 1), 4 * MB), 4 * MB)),
	   0);
	EVENTUALLY(5, rmdir(cgroup(name, "")) == 0 || errno == ENOENT);
}

CASE(tenure_cgroup, a_removed_group_is_freed_with_its_last_page)
{
	make_cgroup("a");
	leave_pages_in("a/gone");
	EQ(dying("a"), 1);
	EQ(usage("a"), 4 * MB);
	OK(unlink("/tmp/left"));
	settle();
	EQ(usage("a"), 0);
	EQ(dying("a"), 0);
}

CASE(tenure_cgroup, a_removed_group_is_freed_with_its_last_swap_slot)
{
	make_cgroup("a");
	leave_pages_in("a/gone");
	PUT(cgroup("a", "memory.reclaim"), "4M");
	EQ(atol(slurp(cgroup("a", "memory.swap.current"))), 4 * MB);
	CHECK(intact(map(4 * MB, PROT_READ, MAP_SHARED, open("/tmp/left", O_RDONLY)), MB, 1));
	OK(truncate("/tmp/left", 0));
	OK(unlink("/tmp/left"));
	settle();
	EQ(atol(slurp(cgroup("a", "memory.swap.current"))), 0);
	EQ(dying("a"), 0);
}

CASE(tenure_cgroup, a_charge_that_met_the_limit_is_undone)
{
	make_cgroup("p");
	make_cgroup("p/a");
	PUT(cgroup("p", "memory.max"), "4M");
	EQ(IN_CHILD(join_cgroup("p/a"); filled(8 * MB, 1)), 0);
	AT_LEAST(field(cgroup("p", "memory.events"), "max"), 1);
	PUT("/proc/sys/vm/drop_caches", "1");
	EVENTUALLY(5, (settle(), usage("p/a") == 0 && usage("p") == 0));
}

CASE(tenure_cgroup, swappiness_follows_the_global_one_until_it_is_written)
{
	make_cgroup("a");
	PUT(cgroup("", "memory.swappiness"), "30");
	EQ(atol(slurp("/proc/sys/vm/swappiness")), 30);
	EQ(atol(slurp(cgroup("a", "memory.swappiness"))), 30);
	PUT(cgroup("a", "memory.swappiness"), "0");
	PUT("/proc/sys/vm/swappiness", "100");
	FAILS(try_put(cgroup("a", "memory.swappiness"), "-1"), EINVAL);
	EQ(atol(slurp(cgroup("a", "memory.swappiness"))), 0);
	PUT(cgroup("a", "memory.max"), "8M");
	EQ(IN_CHILD(join_cgroup("a"); filled(16 * MB, 1)), -SIGKILL);
	CHECK(strstr(slurp("/proc/tenure/scan"), " by=cgroup "));
	CHECK(strstr(slurp("/proc/tenure/scan"), " swappiness=0 "));
}

CASE(tenure_cgroup, the_depth_is_limited)
{
	int depth = 0;

	OK(chdir(cgroup("", "")));
	for (; !mkdir("d", 0755); depth++)
		OK(chdir("d"));
	EQ(errno, EAGAIN);
	EQ(depth, 256);
	EQ(IN_CHILD(PUT("cgroup.procs", "0"); CHECK(intact(filled(MB, 1), MB, 1));
		    EQ(strlen(slurp("/proc/self/cgroup")), strlen("0::\n") + 2 * depth)),
	   0);
	while (depth--)
		OK(chdir("..") || rmdir("d") ? -1 : 0);
}

static const char *numbered(int n)
{
	static char name[16];

	snprintf(name, sizeof(name), "p/g%d", n);
	return name;
}

CASE(cgroup, a_thousand_groups_share_one_limit)
{
	enum { EACH = 8 * PAGE };
	char *p = anon(MANY_GROUPS * EACH);
	int listed = 0;

	make_cgroup("p");
	PUT(cgroup("p", "memory.max"), "16M");
	for (int n = 0; n < MANY_GROUPS; n++)
		make_cgroup(numbered(n));
	for (int n = 0; n < MANY_GROUPS; n++) {
		join_cgroup(numbered(n));
		fill(p + n * EACH, EACH, n + 1);
	}
	join_cgroup("");
	AT_MOST(usage("p"), 16 * MB);
	for (int n = 0; n < MANY_GROUPS; n++)
		CHECK(intact(p + n * EACH, EACH, n + 1));

	DIR *dir = opendir(cgroup("p", ""));

	for (struct dirent *entry; (entry = readdir(dir));)
		if (entry->d_name[0] == 'g' && !rmdir(cgroup("p", entry->d_name)))
			listed++;
	EQ(listed, MANY_GROUPS);
	EQ(field(cgroup("p", "cgroup.stat"), "nr_descendants"), 0);
	OK(munmap(p, MANY_GROUPS * EACH));
	EVENTUALLY(10, atol(slurp(cgroup("p", "memory.swap.current"))) <= MB);
}
