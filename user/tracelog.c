/*
 * tracelog OUTPUT COMMAND...: run a command, and save the trace ring's events as they come.
 *
 * This is the guest's half of `make trace`. OUTPUT, a file or a disk, gets a row of chunks, which
 * docs/tracing.md describes. It is written in pieces that leave the page cache again at once.
 */
#define _GNU_SOURCE
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "mm/trace_format.h"

#define FAILED 125
#define PAGE 4096
#define BUFFER_SIZE (64 * PAGE)
#define ENTRIES_PER_READ (PAGE / sizeof(struct trace_entry))
#define POLL_MS 5
#define SAVE_MS 1000 /* the most that a panic can cost */
#define CLOSING_ROOM (2 * BUFFER_SIZE)

enum chunk_kind { STATUS = 'S', EVENTS = 'E', MAP_BEGIN = 'B', MAP = 'M', PADDING = 'P' };

struct chunk {
	uint32_t kind, length;
};

/* A frame in a map: one of the five lists, or one of these. */
enum { FRAME_FREE = TRACE_NO_LIST, FRAME_KERNEL, FRAME_HOLE, FRAME_HUGE = 8 };
enum { KPF_LRU = 5, KPF_ACTIVE, KPF_BUDDY = 10, KPF_SWAPBACKED = 14, KPF_UNEVICTABLE = 18 };
enum { KPF_NOPAGE = 20, KPF_THP = 22 };

static _Alignas(PAGE) char buffer[BUFFER_SIZE];
static size_t used;
static int output, control, events, page_flags;
static off_t written, limit = INT64_MAX;
static long saved_at;

static long now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static int must_open(const char *path, int flags)
{
	int fd = open(path, flags | O_CLOEXEC, 0644);

	if (fd < 0)
		err(FAILED, "cannot open %s", path);
	return fd;
}

static void append(enum chunk_kind kind, const void *data, size_t length)
{
	memcpy(buffer + used, &(struct chunk){ kind, length }, sizeof(struct chunk));
	if (data)
		memcpy(buffer + used + sizeof(struct chunk), data, length);
	used += sizeof(struct chunk) + (length + 7) / 8 * 8;
}

/* Whole pages, so that the disk never has to be read. */
static void save(void)
{
	append(PADDING, NULL, -(used + sizeof(struct chunk)) % PAGE);
	for (size_t done = 0; done < used;) {
		ssize_t count = pwrite(output, buffer + done, used - done, written + done);

		if (count <= 0)
			err(FAILED, "cannot write the recording");
		done += count;
	}
	if (fdatasync(output))
		err(FAILED, "cannot write the recording");
	posix_fadvise(output, written, used, POSIX_FADV_DONTNEED);
	written += used;
	used = 0;
	saved_at = now_ms();
}

/* This is in every piece, so that the causes of the events before it can always be named. */
static void append_status(void)
{
	char text[2 * PAGE];
	ssize_t length = pread(control, text, sizeof(text), 0);

	if (length <= 0)
		err(FAILED, "cannot read the ring's status");
	append(STATUS, text, length);
}

static void add(enum chunk_kind kind, const void *data, size_t length)
{
	append(kind, data, length);
	if (used > BUFFER_SIZE - 4 * PAGE) {
		append_status();
		save();
	}
}

static bool has(uint64_t flags, int bit)
{
	return flags >> bit & 1;
}

static uint8_t frame_state(uint64_t flags)
{
	int huge = has(flags, KPF_THP) ? FRAME_HUGE : 0;

	if (has(flags, KPF_NOPAGE))
		return FRAME_HOLE;
	if (has(flags, KPF_UNEVICTABLE))
		return 4 | huge;
	if (has(flags, KPF_LRU))
		return 2 * !has(flags, KPF_SWAPBACKED) + has(flags, KPF_ACTIVE) + huge;
	return has(flags, KPF_BUDDY) ? FRAME_FREE : FRAME_KERNEL;
}

static void add_map(void)
{
	uint64_t flags[PAGE / sizeof(uint64_t)];
	uint8_t states[PAGE / sizeof(uint64_t)];
	ssize_t size;

	add(MAP_BEGIN, NULL, 0);
	lseek(page_flags, 0, SEEK_SET);
	while ((size = read(page_flags, flags, sizeof(flags))) > 0) {
		for (size_t i = 0; i < size / sizeof(*flags); i++)
			states[i] = frame_state(flags[i]);
		add(MAP, states, size / sizeof(*flags));
	}
}

/* Empty the ring, and tell whether there is still room for more. */
static bool add_events(off_t map_size)
{
	struct trace_entry entries[ENTRIES_PER_READ];
	bool missed_some = false;
	ssize_t size;

	do {
		if (written > limit - 2 * map_size - CLOSING_ROOM)
			return false;
		if ((size = read(events, entries, sizeof(entries))) <= 0)
			break;
		missed_some |= entries[0].event == TRACE_LOST;
		add(EVENTS, entries, size);
	} while (size == sizeof(entries));
	if (missed_some)
		add_map();
	return true;
}

static void set_tracing(const char *state)
{
	if (write(control, state, strlen(state)) < 0)
		err(FAILED, "cannot turn tracing %s", state);
}

static pid_t start(char **command)
{
	pid_t child = fork();

	if (child < 0)
		err(FAILED, "cannot start %s", command[0]);
	if (!child) {
		execvp(command[0], command);
		err(errno == ENOENT ? 127 : 126, "cannot run %s", command[0]);
	}
	return child;
}

/* Keep out of the way of reclaim, the OOM killer and Ctrl-C, which are for the command. */
static void protect_self(void)
{
	int adjustment = must_open("/proc/self/oom_score_adj", O_WRONLY);

	if (write(adjustment, "-1000", 5) < 0 || mlock(buffer, sizeof(buffer)))
		warn("events may be lost");
	close(adjustment);
	signal(SIGINT, SIG_IGN);
}

int main(int argc, char **argv)
{
	struct stat target;
	off_t map_size;
	bool has_room = true;
	pid_t child;
	int status;

	if (argc < 3)
		errx(FAILED, "usage: tracelog OUTPUT COMMAND...");
	control = must_open("/proc/tenure/tracing", O_RDWR);
	events = must_open("/proc/tenure/trace_raw", O_RDONLY);
	page_flags = must_open("/proc/kpageflags", O_RDONLY);
	output = must_open(argv[1], O_WRONLY | O_CREAT | O_TRUNC);
	if (!fstat(output, &target) && S_ISBLK(target.st_mode))
		limit = lseek(output, 0, SEEK_END);

	memset(buffer, 0, sizeof(buffer));
	set_tracing("on");
	append_status();
	add_map();
	save();
	map_size = written;
	child = start(argv + 2);
	protect_self();
	while (!waitpid(child, &status, WNOHANG)) {
		has_room = has_room && add_events(map_size);
		if (has_room && used && now_ms() - saved_at > SAVE_MS) {
			append_status();
			save();
		}
		usleep(POLL_MS * 1000);
	}
	has_room = has_room && add_events(map_size);
	set_tracing("off");
	if (has_room && add_events(map_size))
		add_map();
	append_status();
	save();
	set_tracing("discard");
	return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}
