/* The calls that a sequence is made of. Addresses and lengths are noted in pages of the arena. */
#include "oracle.h"
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/shm.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { FILE_PAGES = 24, LONGEST_RANGE = 12, SEGMENTS = 2, SEGMENT_PAGES = 6 };

/* Newer than musl 1.2.3's headers. */
enum { MADV_POPULATE_R = 22, MADV_POPULATE_W = 23, MADV_DONTNEED_LCK = 24 };

struct choice {
	int value;
	const char *name;
};

#define NAMED(value)          \
	{                     \
		value, #value \
	}
#define PICK(choices) ((choices)[below(COUNT(choices))])

static struct choice files[] = { { .name = "/tmp/oracle" }, { .name = "/mnt/oracle" } };
static int segments[SEGMENTS];
static uint64_t random_state;
static bool frees_lazily;

/* The range that this step is about. */
static long first, pages;
#define START (ARENA + first * PAGE)
#define LENGTH (pages * PAGE)

/* SplitMix64. */
static long below(long limit)
{
	uint64_t bits = random_state += 0x9e3779b97f4a7c15;

	bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
	bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
	return (bits ^ bits >> 31) % limit;
}

/* Multiples of four are favoured, so that ranges often share their ends. */
static long pick_page(long limit)
{
	long page = below(limit);

	return below(2) ? page & -4 : page;
}

static long pick_length(long from)
{
	long length = pick_page(LONGEST_RANGE) ?: 4;

	return from + length > ARENA_PAGES ? ARENA_PAGES - from : length;
}

static void note_result(long result)
{
	if (result == -1)
		note(" = %s\n", strerror(errno));
	else
		note(" = %ld\n", result < PAGE ? result : ((char *)result - ARENA) / PAGE);
}

static struct choice pick_protection(void)
{
	static const struct choice protections[] = {
		{ PROT_NONE, "---" },
		{ PROT_READ, "r--" },
		{ PROT_READ | PROT_EXEC, "r-x" },
		{ PROT_READ | PROT_WRITE, "rw-" },
	};

	return below(2) ? protections[3] : PICK(protections);
}

static void map(bool of_file)
{
	static const struct choice sharings[] = { NAMED(MAP_PRIVATE), NAMED(MAP_SHARED) };
	static const struct choice extras[] = { NAMED(MAP_LOCKED), NAMED(MAP_POPULATE),
						NAMED(MAP_NORESERVE), NAMED(MAP_FIXED_NOREPLACE) };
	struct choice protection = pick_protection(), file = { -1, "anonymous" };
	struct choice sharing = of_file || !below(3) ? PICK(sharings) : sharings[0];
	struct choice extra = below(3) ? (struct choice){ 0, "0" } : PICK(extras);
	int flags = MAP_FIXED | sharing.value | extra.value | (of_file ? 0 : MAP_ANONYMOUS);
	long offset = 0;

	if (of_file) {
		file = PICK(files);
		offset = below(2) ? first % FILE_PAGES : pick_page(FILE_PAGES);
	}
	note("mmap(%ld+%ld, %s, %s|%s, %s, %ld)", first, pages, protection.name, sharing.name,
	     extra.name, file.name, offset);
	note_result((long)mmap(START, LENGTH, protection.value, flags, file.value, offset * PAGE));
}

static void map_anonymous(void)
{
	map(false);
}

static void map_file(void)
{
	map(true);
}

static void unmap(void)
{
	note("munmap(%ld+%ld)", first, pages);
	note_result(munmap(START, LENGTH));
}

static void protect(void)
{
	struct choice protection = pick_protection();

	note("mprotect(%ld+%ld, %s)", first, pages, protection.name);
	note_result(mprotect(START, LENGTH, protection.value));
}

/* The kernel never chooses the place, which would differ. */
static void remap(void)
{
	enum { MOVE = MREMAP_MAYMOVE | MREMAP_FIXED, COPY = MOVE | MREMAP_DONTUNMAP };
	static const struct choice ways[] = { { 0, "in place" }, NAMED(MOVE), NAMED(COPY) };
	struct choice way = PICK(ways);
	long to = way.value ? pick_page(ARENA_PAGES) : first;
	long old_pages = below(16) ? 1 + below(pages) : 0, new_pages = pick_length(to);

	if ((way.value == COPY || !below(3)) && to + old_pages <= ARENA_PAGES)
		new_pages = old_pages;
	note("mremap(%ld+%ld, %ld+%ld, %s)", first, old_pages, to, new_pages, way.name);
	note_result(syscall(SYS_mremap, START, old_pages * PAGE, new_pages * PAGE, way.value,
			    ARENA + to * PAGE));
}

static void lock(void)
{
	int flags = below(3) ? 0 : MLOCK_ONFAULT;

	note("mlock2(%ld+%ld, %d)", first, pages, flags);
	note_result(syscall(SYS_mlock2, START, LENGTH, flags));
}

static void unlock(void)
{
	note("munlock(%ld+%ld)", first, pages);
	note_result(munlock(START, LENGTH));
}

/* MCL_CURRENT would count the stack and the vDSO, whose sizes differ. */
static void lock_all(void)
{
	static const struct choice ways[] = { NAMED(MCL_FUTURE), NAMED(MCL_FUTURE | MCL_ONFAULT) };
	struct choice way = PICK(ways);
	bool undo = below(2);

	note(undo ? "munlockall()" : "mlockall(%s)", way.name);
	note_result(undo ? munlockall() : mlockall(way.value));
}

static void advise(void)
{
	static const struct choice advices[] = {
		NAMED(MADV_NORMAL),	NAMED(MADV_RANDOM),	NAMED(MADV_SEQUENTIAL),
		NAMED(MADV_WILLNEED),	NAMED(MADV_DONTNEED),	NAMED(MADV_DONTNEED_LCK),
		NAMED(MADV_REMOVE),	NAMED(MADV_DONTFORK),	NAMED(MADV_DOFORK),
		NAMED(MADV_WIPEONFORK), NAMED(MADV_KEEPONFORK), NAMED(MADV_DONTDUMP),
		NAMED(MADV_DODUMP),	NAMED(MADV_COLD),	NAMED(MADV_POPULATE_R),
		NAMED(MADV_POPULATE_W), NAMED(MADV_MERGEABLE),	NAMED(MADV_UNMERGEABLE),
	};
	static const struct choice evictions[] = { NAMED(MADV_PAGEOUT), NAMED(MADV_FREE) };
	struct choice advice = below(4) ? PICK(advices) : evictions[frees_lazily];

	note("madvise(%ld+%ld, %s)", first, pages, advice.name);
	note_result(madvise(START, LENGTH, advice.value));
}

static void synchronize(void)
{
	static const struct choice ways[] = { NAMED(MS_SYNC), NAMED(MS_ASYNC),
					      NAMED(MS_INVALIDATE) };
	struct choice way = PICK(ways);

	note("msync(%ld+%ld, %s)", first, pages, way.name);
	note_result(msync(START, LENGTH, way.value));
}

static void read_pages(void)
{
	note("read %ld+%ld:", first, pages);
	for (long n = 0; n < pages; n++) {
		char value = 0;
		int signal = load(START + n * PAGE, &value);

		note(" %d", -signal ?: value);
	}
	note("\n");
}

static void write_pages(void)
{
	char value = 1 + below(127);

	note("write %d to %ld+%ld:", value, first, pages);
	for (long n = 0; n < pages; n++)
		note(" %d", -store(START + n * PAGE, value));
	note("\n");
}

/* The kernel's own store must copy, or fail, as the program's would. */
static void read_file_into_page(void)
{
	struct choice file = PICK(files);
	long page = below(FILE_PAGES);

	note("pread(%s, page %ld, into %ld)", file.name, page, first);
	note_result(pread(file.value, START, 1, page * PAGE + PAGE - 1));
}

static void write_file(void)
{
	struct choice file = PICK(files);
	long page = below(FILE_PAGES);
	char value = 1 + below(127);

	note("pwrite(%s, page %ld, %d)", file.name, page, value);
	note_result(pwrite(file.value, &value, 1, page * PAGE + PAGE - 1));
}

static void truncate_file(void)
{
	struct choice file = PICK(files);
	long half_pages = below(3) ? 2 * FILE_PAGES : below(2 * FILE_PAGES);

	note("ftruncate(%s, %ld half pages)", file.name, half_pages);
	note_result(ftruncate(file.value, half_pages * PAGE / 2));
}

static void punch_hole(void)
{
	struct choice file = PICK(files);
	long page = below(FILE_PAGES);

	note("punch(%s, %ld+%ld)", file.name, page, pages);
	note_result(fallocate(file.value, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, page * PAGE,
			      LENGTH));
}

static void attach(void)
{
	static const struct choice ways[] = { NAMED(0), NAMED(SHM_REMAP), NAMED(SHM_REMAP),
					      NAMED(SHM_REMAP | SHM_RDONLY) };
	struct choice way = PICK(ways);
	int which = below(SEGMENTS);

	first = below(ARENA_PAGES - SEGMENT_PAGES) & -8;
	note("shmat(segment %d, %ld, %s)", which, first, way.name);
	note_result((long)shmat(segments[which], START, way.value));
}

static void detach(void)
{
	first &= below(4) ? -8 : -1;
	note("shmdt(%ld)", first);
	note_result(shmdt(START));
}

static void control_segment(void)
{
	static const struct choice commands[] = { NAMED(SHM_LOCK), NAMED(SHM_UNLOCK),
						  NAMED(IPC_STAT) };
	struct choice command = PICK(commands);
	struct shmid_ds state = { 0 };
	int which = below(SEGMENTS);

	note("shmctl(segment %d, %s)", which, command.name);
	note_result(shmctl(segments[which], command.value, &state));
	note("\tattached %lu times, mode %o\n", state.shm_nattch, state.shm_perm.mode);
}

static void start_child(void)
{
	note("fork\n");
	enter_child();
}

static void end_child(void)
{
	note("exit\n");
	leave_child();
}

static void inspect(void)
{
	note("inspect\n");
	observe_contents();
}

void run_step(uint64_t seed, int number)
{
	static const struct {
		void (*run)(void);
		int weight;
	} kinds[] = {
		{ map_anonymous, 12 },	{ map_file, 7 },
		{ unmap, 3 },		{ protect, 8 },
		{ remap, 9 },		{ lock, 6 },
		{ unlock, 5 },		{ lock_all, 1 },
		{ advise, 14 },		{ synchronize, 1 },
		{ read_pages, 5 },	{ write_pages, 12 },
		{ write_file, 2 },	{ truncate_file, 2 },
		{ punch_hole, 1 },	{ attach, 2 },
		{ detach, 2 },		{ start_child, 2 },
		{ end_child, 2 },	{ inspect, 1 },
		{ control_segment, 1 }, { read_file_into_page, 2 },
	};
	long total = 0, ticket;
	int kind = 0;

	/* Whether a lazily freed page survives MADV_PAGEOUT is open, so no sequence has both. */
	frees_lazily = seed % 4 == 0;
	random_state = seed << 32 | number;
	first = pick_page(ARENA_PAGES);
	pages = pick_length(first);
	for (size_t n = 0; n < COUNT(kinds); n++)
		total += kinds[n].weight;
	for (ticket = below(total); ticket >= kinds[kind].weight; kind++)
		ticket -= kinds[kind].weight;
	note("%d: ", number);
	kinds[kind].run();
}

/* Each object lasts as long as the sequence's processes: a segment by a mapping outside the arena.
 */
void make_objects(void)
{
	for (size_t n = 0; n < COUNT(files); n++) {
		files[n].value = open(files[n].name, O_RDWR | O_CREAT | O_TRUNC, 0600);
		if (unlink(files[n].name) || ftruncate(files[n].value, FILE_PAGES * PAGE))
			abort();
	}
	for (int n = 0; n < SEGMENTS; n++) {
		segments[n] = shmget(IPC_PRIVATE, SEGMENT_PAGES * PAGE, 0600);
		if (shmat(segments[n], NULL, 0) == MAP_FAILED ||
		    shmctl(segments[n], IPC_RMID, NULL))
			abort();
	}
}

void observe_files(void)
{
	static char page[PAGE];

	for (size_t n = 0; n < COUNT(files); n++) {
		long size;

		note("\t%s:", files[n].name);
		for (long at = 0; (size = pread(files[n].value, page, PAGE, at)) > 0; at += PAGE)
			note(" %d,%d", page[0], page[size - 1]);
		note("\n");
	}
}
