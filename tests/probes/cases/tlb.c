/*
 * A change to a page table must reach another CPU that has the old entry in its TLB. A second
 * thread does the accesses. It spins between them, since a sleep could flush its TLB by chance.
 */
#include "probe.h"
#include <setjmp.h>
#include <stdatomic.h>

enum { IDLE, LOAD, STORE, FAULTED = -1 };

static _Atomic int order;
static volatile char *target;
static int operand;
static sigjmp_buf recovery;

static void recover(int signal)
{
	siglongjmp(recovery, 1);
}

static void *obey(void *unused)
{
	pin(1);
	for (;; order = IDLE) {
		while (order == IDLE)
			;
		if (sigsetjmp(recovery, 0))
			operand = FAULTED;
		else if (order == STORE)
			*target = operand;
		else
			operand = *target;
	}
	return NULL;
}

/* Both give the byte, or FAULTED. */
static int remote(int what, char *address, int value)
{
	target = address;
	operand = value;
	for (order = what; order != IDLE;)
		;
	return operand;
}

#define REMOTE_LOAD(address) remote(LOAD, address, 0)
#define REMOTE_STORE(address, value) remote(STORE, address, value)

static void start_other_cpu(void)
{
	struct sigaction action = { .sa_handler = recover, .sa_flags = SA_NODEFER };

	OK(sigaction(SIGSEGV, &action, NULL));
	EQ(pthread_create(&(pthread_t){ 0 }, NULL, obey, NULL), 0);
}

/* A page that holds 1, and that the other CPU has just written. */
static char *warm_page(void)
{
	char *p = filled(PAGE, 1);

	settle();
	EQ(REMOTE_STORE(p, 1), 1);
	return p;
}

/* A TLB may also lose an entry by chance, so each case has several tries. */
#define TLB_CASE(name)                                  \
	static void try_##name(void);                   \
	CASE(tlb, name)                                 \
	{                                               \
		start_other_cpu();                      \
		for (int tries = 0; tries < 8; tries++) \
			try_##name();                   \
	}                                               \
	static void try_##name(void)

TLB_CASE(munmap_takes_the_page_away)
{
	char *p = warm_page();

	OK(munmap(p, PAGE));
	EQ(REMOTE_LOAD(p), FAULTED);
}

TLB_CASE(dontneed_leaves_zeroes)
{
	char *p = warm_page();

	OK(madvise(p, PAGE, MADV_DONTNEED));
	EQ(REMOTE_LOAD(p), 0);
}

TLB_CASE(mprotect_stops_stores)
{
	char *p = warm_page();

	OK(mprotect(p, PAGE, PROT_READ));
	EQ(REMOTE_STORE(p, 2), FAULTED);
}

TLB_CASE(mremap_empties_the_old_place)
{
	char *to = anon(PAGE), *p = warm_page();

	EQ(mremap(p, PAGE, PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, to), to);
	EQ(REMOTE_LOAD(p), FAULTED);
	EQ(REMOTE_LOAD(to), 1);
}

TLB_CASE(a_copy_on_write_is_seen_by_all)
{
	char *p = anon(PAGE);

	EQ(REMOTE_LOAD(p), 0);
	*p = 2;
	EQ(REMOTE_LOAD(p), 2);
}

TLB_CASE(stores_after_fork_stay_in_the_parent)
{
	char *p = warm_page();
	/* The bare call, so that no copy-on-write in the C library comes before the store. */
	pid_t child = syscall(SYS_fork);

	if (!child) {
		kill(getpid(), SIGSTOP);
		_exit(*p);
	}
	EQ(REMOTE_STORE(p, 2), 2);
	await_stop(child);
	OK(kill(child, SIGCONT));
	EQ(reap(child), 1);
}

TLB_CASE(a_store_after_pageout_is_not_lost)
{
	char *p = warm_page();

	OK(madvise(p, PAGE, MADV_PAGEOUT));
	EQ(REMOTE_STORE(p, 2), 2);
	EQ(peek(p), 2);
}

/* Unlike MADV_PAGEOUT, this has no flush of its own to hide a missing one in reclaim. */
TLB_CASE(a_store_after_reclaim_is_not_lost)
{
	char *p = anon(PAGE);

	if (access(cgroup("a", ""), F_OK))
		make_cgroup("a");
	join_cgroup("a");
	*p = 1;
	join_cgroup("");
	EQ(REMOTE_STORE(p, 1), 1);
	for (int tries = 0; tries < 10 && present(p, PAGE); tries++)
		try_put(cgroup("a", "memory.reclaim"), "4096");
	EQ(present(p, PAGE), 0);
	EQ(REMOTE_STORE(p, 2), 2);
	EQ(present(p, PAGE), 1); /* so the store has faulted */
	EQ(peek(p), 2);
}

TLB_CASE(a_store_cancels_madv_free)
{
	char *p = warm_page();

	OK(madvise(p, PAGE, MADV_FREE));
	EQ(REMOTE_STORE(p, 2), 2);
	OK(madvise(p, PAGE, MADV_PAGEOUT));
	EQ(peek(p), 2);
}

/* A clean page goes without any I/O, during which the other CPU might flush for its own reasons. */
TLB_CASE(a_load_after_reclaim_faults)
{
	if (access(cgroup("a", ""), F_OK))
		make_cgroup("a");
	join_cgroup("a");
	int fd = scratch_file("/mnt", PAGE, 1);

	join_cgroup("");
	OK(fsync(fd));
	char *p = map(PAGE, PROT_READ, MAP_SHARED, fd);
	int value = REMOTE_LOAD(p);

	for (int tries = 0; tries < 10 && present(p, PAGE); tries++)
		try_put(cgroup("a", "memory.reclaim"), "4096");
	EQ(present(p, PAGE), 0);
	EQ(REMOTE_LOAD(p), value);
	EQ(present(p, PAGE), 1);
}
