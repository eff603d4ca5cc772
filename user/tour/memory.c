#include "user/tour/tour.h"

#include <signal.h>
#include <sys/param.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#define RW (PROT_READ | PROT_WRITE)
#define MOST_ROUNDS 6

/* Cut @length from a reservation, of which an inaccessible page or more stays on each side. */
static char *map_aligned(long length, int advice)
{
	long room =
		MUST(mmap(NULL, length + 2 * HUGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
	char *start = (char *)((room + HUGE) & -HUGE);

	MUST(mprotect(start, length, RW));
	MUST(madvise(start, length, advice));
	return start;
}

char *map_anonymous(long length)
{
	return map_aligned(length, MADV_NOHUGEPAGE);
}

char *map_huge(long length)
{
	return map_aligned(length, MADV_HUGEPAGE);
}

char *map_file(int fd, long length, int flags)
{
	return (char *)MUST(mmap(NULL, length, RW, flags, fd, 0));
}

/* Each page gets its own number, so that one that is lost or misplaced shows. */
void fill(char *start, long length)
{
	for (long at = 0; at < length; at += PAGE)
		*(volatile long *)(start + at) = PAGES(at) + 1;
}

bool intact(const char *start, long length, int stride)
{
	for (long at = 0; at < length; at += stride * PAGE)
		if (*(const volatile long *)(start + at) != PAGES(at) + 1)
			return false;
	return true;
}

long count_zeroed(const char *start, long length)
{
	long count = 0;

	for (long at = 0; at < length; at += PAGE)
		count += !*(const volatile long *)(start + at);
	return count;
}

char *map_scattered(long length, int stride)
{
	char *start = map_anonymous(length);

	fill(start, length);
	for (long at = 0; at < length; at += stride * PAGE)
		MUST(madvise(start + at + PAGE, (stride - 1) * PAGE, MADV_DONTNEED));
	return start;
}

int scratch_file(const char *folder, long length)
{
	char *path = strdup(text_of("%s/tour-XXXXXX", folder));
	long page[PAGE / sizeof(long)] = { 0 };
	int fd = mkstemp(path);

	if (fd < 0 || unlink(path))
		err(1, "cannot make a file in %s", folder);
	for (page[0] = 1; page[0] <= PAGES(length); page[0]++)
		if (write(fd, page, PAGE) != PAGE)
			err(1, "cannot fill a file in %s", folder);
	MUST(fsync(fd));
	free(path);
	return fd;
}

pid_t fork_and_hold(const char *page_to_lock)
{
	pid_t child = MUST(fork());
	int status;

	if (!child) {
		MUST(prctl(PR_SET_PDEATHSIG, SIGKILL));
		/* A plain mlock() would give the child a copy of its own. */
		if (page_to_lock)
			MUST(mlock2(page_to_lock, PAGE, MLOCK_ONFAULT));
		for (;;)
			raise(SIGSTOP);
	}
	MUST(waitpid(child, &status, WUNTRACED));
	if (!WIFSTOPPED(status))
		errx(1, "the child ended early");
	return child;
}

void end_child(pid_t child)
{
	MUST(kill(child, SIGKILL));
	MUST(waitpid(child, NULL, 0));
}

long meminfo(const char *key)
{
	return file_figure("/proc/meminfo", key) * 1024;
}

long vmstat(const char *key)
{
	return file_figure("/proc/vmstat", key);
}

long buffer_size(void)
{
	long size = MIN(32 * MB, meminfo("MemAvailable") / 6);

	if (meminfo("SwapFree"))
		size = MIN(size, meminfo("SwapFree") / 6);
	return MAX(size & -HUGE, HUGE);
}

/* All the memory that can be had, and as much more as swap has room for with ease. */
long pressure_size(void)
{
	long room = meminfo("MemFree") + meminfo("Active") + meminfo("Inactive");

	return (room + MIN(meminfo("MemTotal") / 2, meminfo("SwapFree") / 3)) & -MB;
}

void apply_pressure(void)
{
	long length = pressure_size();
	char *start = map_anonymous(length);

	fill(start, length);
	MUST(munmap(start, length));
}

/* Pages that were used twice are on an active list, and outlast one round. */
void press_until_gone(const char *start, long length)
{
	for (int round = 0; round < MOST_ROUNDS && resident_pages(start, length); round++)
		apply_pressure();
}

uint64_t pagemap_entry(pid_t process, const void *address)
{
	static pid_t opened;
	static int fd;
	uint64_t entry = 0;

	process = process ?: getpid();
	if (process != opened) {
		if (opened)
			close(fd);
		fd = MUST(open(text_of("/proc/%d/pagemap", process), O_RDONLY));
		opened = process;
	}
	MUST(pread(fd, &entry, sizeof(entry), (unsigned long)address / PAGE * sizeof(entry)));
	return entry;
}

long frame_of(pid_t process, const void *address)
{
	uint64_t entry = pagemap_entry(process, address);

	return entry & ENTRY_PRESENT ? entry & ENTRY_FRAME : 0;
}

long count_frames(const char *start, long length, uint64_t flags)
{
	long count = 0;

	for (long at = 0; at < length; at += PAGE) {
		long frame = frame_of(0, start + at);

		count += frame && (!flags || (frame_flags(frame) & flags) == flags);
	}
	return count;
}

long resident_pages(const char *start, long length)
{
	unsigned char *pages = malloc(PAGES(length));
	long count = 0;

	MUST(mincore((void *)start, length, pages));
	for (long n = 0; n < PAGES(length); n++)
		count += pages[n] & 1;
	free(pages);
	return count;
}

bool has_unevictable_list(void)
{
	char *options = read_text("/proc/cmdline");
	bool off = strstr(options, "unevictable=off");

	free(options);
	return !off;
}
