/* Huge pages crossed with everything else, under `always` and under both designs of mlock. */
#include "probe.h"

MACHINE(tenure_huge, "")
MACHINE(tenure_huge, "--append mlock=rmap")

/* No madvise: these come from `always` alone. */
static char *whole_pages(int count)
{
	char *room = anon((count + 1) * HUGE), *p = (char *)(((long)room + HUGE - 1) & -HUGE);

	PUT(THP_DIR "enabled", "always");
	fill(p, count * HUGE, 1);
	EQ(smaps(p, "AnonHugePages"), KB(count * HUGE));
	return p;
}

CASE(tenure_huge, a_locked_page_survives_fork_and_a_childs_write)
{
	long before = meminfo("Mlocked");
	char *p = whole_pages(2);

	OK(mlock(p, 2 * HUGE));
	EQ(IN_CHILD(fill(p + PAGE, PAGE, 7); CHECK(intact(p, PAGE, 1))), 0);
	EQ(meminfo("Mlocked") - before, KB(2 * HUGE));
	fill(p, 2 * HUGE, 2);
	EQ(smaps(p, "AnonHugePages"), KB(2 * HUGE));
}

CASE(tenure_huge, a_split_page_stays_private_after_fork)
{
	char *p = whole_pages(1);
	pid_t child;

	OK(mprotect(p, PAGE, PROT_READ));
	OK(mprotect(p, PAGE, RW));
	child = SPAWN(raise(SIGSTOP); CHECK(intact(p, HUGE, 1)));
	await_stop(child);
	fill(p, HUGE, 2);
	OK(kill(child, SIGCONT));
	EQ(reap(child), 0);
}

CASE(tenure_huge, mremap_out_of_step_splits_the_pmd_and_keeps_the_lock)
{
	char *p = whole_pages(1), *to = huge(2 * HUGE) + PAGE;

	OK(mlock(p, HUGE));
	CHECK(mremap(p, HUGE, HUGE, MREMAP_MAYMOVE | MREMAP_FIXED, to) == to);
	EQ(smaps(to, "AnonHugePages"), 0);
	pressure();
	EQ(present(to, HUGE), PAGES(HUGE));
	CHECK(intact(to, HUGE, 1));
}

CASE(tenure_huge, an_inaccessible_page_goes_to_swap_and_back)
{
	char *p = whole_pages(1);

	OK(mprotect(p, HUGE, PROT_NONE));
	EQ(IN_CHILD(peek(p)), -SIGSEGV);
	OK(madvise(p, HUGE, MADV_PAGEOUT));
	EQ(smaps(p, "Swap"), KB(HUGE));
	OK(mprotect(p, HUGE, RW));
	OK(madvise(p, HUGE, COLLAPSE));
	EQ(smaps(p, "AnonHugePages"), KB(HUGE));
	CHECK(intact(p, HUGE, 1));
}

CASE(tenure_huge, every_advice_on_a_part_spares_the_rest)
{
	for (int advice = 0; advice <= COLLAPSE; advice++) {
		bool discards = advice == MADV_DONTNEED || advice == DONTNEED_LOCKED;
		char *p = whole_pages(2), *part = p + HUGE - 4 * PAGE;
		int result = madvise(part, 8 * PAGE, advice);

		CHECK(!result || (advice > MADV_DONTNEED && advice < MADV_FREE) ||
		      advice == MADV_REMOVE);
		CHECK(intact(p, HUGE - 4 * PAGE, 1));
		CHECK(intact(part + 8 * PAGE, HUGE - 4 * PAGE, 1 + PAGES(HUGE) + 4));
		CHECK(discards ?
			      zeroed(part, 8 * PAGE) :
			      advice == MADV_FREE || intact(part, 8 * PAGE, 1 + PAGES(HUGE) - 4));
		OK(munmap(p, 2 * HUGE));
	}
}

CASE(tenure_huge, a_write_saves_a_lazy_free_page_and_the_other_goes)
{
	char *p = whole_pages(2);

	OK(madvise(p, 2 * HUGE, MADV_FREE));
	EQ(smaps(p, "LazyFree"), KB(2 * HUGE));
	fill(p, HUGE, 2);
	OK(madvise(p, 2 * HUGE, MADV_PAGEOUT));
	CHECK(intact(p, HUGE, 2) && zeroed(p + HUGE, HUGE));
}

CASE(tenure_huge, a_cgroup_swaps_around_its_locked_huge_pages)
{
	char *locked, *rest;

	make_cgroup("huge");
	PUT(cgroup("huge", "memory.max"), "16M");
	join_cgroup("huge");
	locked = whole_pages(2);
	OK(mlock(locked, 2 * HUGE));
	rest = filled(48 * MB, 2);
	AT_MOST(atol(slurp(cgroup("huge", "memory.peak"))), 16 * MB);
	EQ(smaps(locked, "AnonHugePages"), KB(2 * HUGE));
	CHECK(intact(rest, 48 * MB, 2) && intact(locked, 2 * HUGE, 1));
}
