/* Fail the first allocation that an operation makes, then the second, and so on to its last. */
#include "probe.h"

MACHINE(tenure_fail_nth, "--nodes 2")

enum { REACHED_THE_END = 42, WRONG_ERROR, LENGTH = 8 * PAGE };

static int countdown_fd;
static long nth;

static void arm(void)
{
	char text[24];

	EQ(pwrite(countdown_fd, text, snprintf(text, sizeof(text), "%ld", nth), 0) > 0, 1);
}

/* Leave with REACHED_THE_END if the operation got through without meeting the failure. */
static void disarm(void)
{
	char text[24] = "";
	long left;

	/* These calls allocate too. With the countdown near its end, they fail and use it up. */
	if (pread(countdown_fd, text, sizeof(text) - 1, 0) <= 0)
		return;
	left = atol(text);
	while (pwrite(countdown_fd, "0", 1, 0) != 1)
		;
	if (left)
		_exit(REACHED_THE_END);
}

#define UNDER_FAILURE(call)                  \
	({                                   \
		arm();                       \
		long result_ = (long)(call); \
		int error_ = errno;          \
		disarm();                    \
		errno = error_;              \
		result_;                     \
	})

static void sweep(void (*attempt)(void), bool may_be_killed)
{
	for (nth = 1;; nth++) {
		int result =
			IN_CHILD(OK(countdown_fd = open("/proc/self/fail-nth", O_RDWR)); attempt());

		if (result == REACHED_THE_END)
			break;
		CHECK(may_be_killed ? result != WRONG_ERROR : !result);
	}
	AT_LEAST(nth, 2);
}

/* The first sweep fills the caches. Whatever the second adds has leaked. */
static void sweep_for_leaks(void (*attempt)(void), bool may_be_killed)
{
	long objects, pages;

	if (access("/proc/self/fail-nth", F_OK))
		return; /* only the DEBUG build can do it */
	sweep(attempt, may_be_killed);
	pages = pages_in_use();
	objects = slab_objects();
	sweep(attempt, may_be_killed);
	printf("# %ld allocations\n", nth - 1);
	/* The last child's stack and task are freed a moment after wait() has returned. */
	EVENTUALLY(5, pages_in_use() <= pages + 2 && slab_objects() <= objects);
}

static void try_fork(void)
{
	char *small = filled(LENGTH, 1), *large = huge(HUGE);
	pid_t child;

	fill(large, HUGE, 2);
	map(LENGTH, RW, MAP_SHARED | MAP_ANONYMOUS, -1);
	arm();
	child = (pid_t)syscall(SYS_fork);
	if (!child)
		_exit(!intact(small, LENGTH, 1) || !intact(large, HUGE, 2));
	CHECK(child > 0 || errno == ENOMEM || errno == EAGAIN);
	disarm();
	CHECK(child < 0 || !reap(child));
	fill(small, LENGTH, 3);
}

CASE(tenure_fail_nth, fork)
{
	sweep_for_leaks(try_fork, false);
}

/* The countdown goes on in the new program, which reports on it or fails in its own way. */
static void try_exec(void)
{
	int quiet = open("/dev/null", O_WRONLY);

	dup2(quiet, 2);
	arm();
	execl("/bin/sh", "sh", "-c",
	      "read n </proc/self/fail-nth && [ $n != 0 ] && exit 42; exit 0", NULL);
	_exit(errno == ENOMEM ? 0 : WRONG_ERROR);
}

CASE(tenure_fail_nth, exec)
{
	sweep_for_leaks(try_exec, true);
}

static void try_mmap(void)
{
	char *p = filled(LENGTH, 1);
	int flags = MAP_SHARED | MAP_ANONYMOUS | MAP_FIXED | MAP_POPULATE;

	CHECK(UNDER_FAILURE(mmap(p + PAGE, PAGE, RW, flags, -1, 0)) != -1 || errno == ENOMEM);
	CHECK(intact(p, PAGE, 1));
}

CASE(tenure_fail_nth, mmap)
{
	sweep_for_leaks(try_mmap, false);
}

static void try_mremap(void)
{
	char *p = filled(LENGTH, 1), *far = (char *)(1L << 40);
	long result =
		UNDER_FAILURE(mremap(p, LENGTH / 2, LENGTH, MREMAP_MAYMOVE | MREMAP_FIXED, far));

	CHECK(result != -1 || errno == ENOMEM);
	CHECK(intact(result == -1 ? p : far, LENGTH / 2, 1));
}

CASE(tenure_fail_nth, mremap)
{
	sweep_for_leaks(try_mremap, false);
}

static void try_mlock(void)
{
	char *p = map(LENGTH, RW, MAP_PRIVATE, scratch_file("/mnt", LENGTH, 1));

	PUT("/proc/sys/vm/drop_caches", "1");
	CHECK(!UNDER_FAILURE(mlock(p + PAGE, LENGTH / 2)) || errno == ENOMEM || errno == EAGAIN);
	CHECK(intact(p, LENGTH, 1));
}

CASE(tenure_fail_nth, mlock)
{
	sweep_for_leaks(try_mlock, false);
}

static void try_faults(void)
{
	char *fresh = anon(PAGE), *large = huge(HUGE), *swapped = filled(LENGTH, 1);
	char *file = map(LENGTH, RW, MAP_SHARED, scratch_file("/mnt", LENGTH, 0));
	char *shared = map(PAGE, RW, MAP_SHARED | MAP_ANONYMOUS, -1);

	OK(madvise(swapped, LENGTH, MADV_PAGEOUT));
	UNDER_FAILURE((fill(fresh, PAGE, 2), fill(large, PAGE, 3), fill(file, PAGE, 4),
		       fill(shared, PAGE, 5), peek(swapped)));
	CHECK(intact(fresh, PAGE, 2) && intact(large, PAGE, 3) && intact(file, PAGE, 4));
	CHECK(intact(shared, PAGE, 5) && intact(swapped, LENGTH, 1));
}

CASE(tenure_fail_nth, faults)
{
	sweep_for_leaks(try_faults, false);
}

static void try_split(void)
{
	char *p = huge(HUGE);

	fill(p, HUGE, 1);
	CHECK(!UNDER_FAILURE(mprotect(p + PAGE, PAGE, PROT_READ) ||
			     madvise(p, PAGE, MADV_PAGEOUT)) ||
	      errno == ENOMEM);
	CHECK(intact(p, HUGE, 1));
}

CASE(tenure_fail_nth, split)
{
	sweep_for_leaks(try_split, false);
}

static void try_migration(void)
{
	void *pages[] = { filled(PAGE, 1), huge(HUGE) };
	int nodes[] = { 1, 1 }, status[2];

	fill(pages[1], HUGE, 2);
	CHECK(UNDER_FAILURE(syscall(SYS_move_pages, 0, 2, pages, nodes, status, 0)) >= 0 ||
	      errno == ENOMEM);
	CHECK(intact(pages[0], PAGE, 1) && intact(pages[1], HUGE, 2));
}

CASE(tenure_fail_nth, migration)
{
	sweep_for_leaks(try_migration, false);
}
