/* Small programs that went wrong on faulty kernels. The bug hunts start from them. */
#include "probe.h"

enum { TABLE = 64 * PAGE };

CASE(hunt, a_server_that_has_exited_locks_nothing)
{
	long before = meminfo("Mlocked");
	int settings = scratch_file("/mnt", TABLE, 1);
	pid_t server = SPAWN({
		char *table = map(TABLE, PROT_READ, MAP_PRIVATE, settings);

		OK(mlock(table, TABLE));
		EQ(meminfo("Mlocked") - before, KB(TABLE));
		OK(mprotect(table, TABLE / 4, RW));
		fill(table, TABLE / 4, 2);
	});

	EQ(reap(server), 0);
	EQ(meminfo("Mlocked"), before);
}

CASE(hunt, a_helper_keeps_nothing_locked)
{
	long before = meminfo("Mlocked");
	char *keys = filled(TABLE, 1);

	OK(mlock(keys, TABLE));
	pid_t helper = HOLD(CHECK(intact(keys, TABLE, 1)));

	fill(keys, TABLE / 2, 2);
	OK(munlock(keys, TABLE));
	EQ(meminfo("Mlocked"), before);
	release(helper);
}

/* As malloc() would: give the whole arena back, then hand its first half out again. */
static void free_and_reuse(char *arena, long size)
{
	fill(arena, size, 1);
	OK(madvise(arena, size, MADV_FREE));
	settle();
	fill(arena, size / 2, 2);
}

static void check_after_reclaim(char *arena, long size)
{
	OK(madvise(arena, size, MADV_PAGEOUT));
	CHECK(intact(arena, size / 2, 2));
	CHECK(zeroed(arena + size / 2, size / 2));
}

CASE(hunt, a_small_arena_keeps_what_is_reused)
{
	char *arena = anon(MB);

	free_and_reuse(arena, MB);
	check_after_reclaim(arena, MB);
}

CASE(hunt, a_large_arena_keeps_what_is_reused)
{
	char *arena = huge(8 * MB);

	free_and_reuse(arena, 8 * MB);
	check_after_reclaim(arena, 8 * MB);
}

CASE(hunt, a_guarded_arena_keeps_what_is_reused)
{
	char *arena = huge(8 * MB);

	free_and_reuse(arena, 8 * MB);
	OK(mprotect(arena + MB, PAGE, PROT_READ));
	pressure();
	CHECK(intact(arena, 4 * MB, 2));
	CHECK(zeroed(arena + 4 * MB, 4 * MB));
}
