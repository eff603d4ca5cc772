/*
 * The story of one page, told from the trace ring. A page is not a frame: it is followed when it
 * is copied, migrated, merged, or goes through swap.
 */
#define _GNU_SOURCE
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "mm/trace_format.h"

#define PAGE 4096UL
#define NONE (-1UL)
#define POLL_US 100000

#define PAGEMAP_PRESENT (1UL << 63)
#define PAGEMAP_SWAPPED (1UL << 62)
#define PAGEMAP_NUMBER ((1UL << 55) - 1)
#define PAGEMAP_SWAP_TYPE_BITS 5

static const char usage[] =
	"usage: pagelife               take a page of its own through a life, and tell it\n"
	"       pagelife PID ADDRESS   tell of that page, and follow it until Ctrl-C\n"
	"       pagelife FRAME         tell all that the ring has on that frame\n"
	"The past is known from `echo on >/proc/tenure/tracing` on.\n";

/* A line of /proc/tenure/trace. */
struct event {
	double seconds;
	unsigned long frame, pages, detail;
	int pid;
	char name[16], list[16], comm[64], cause[96];
};

/* The subject, and where it is at this point of the story. Without a pid it is just a frame. */
static struct {
	pid_t pid;
	unsigned long address, frame, slot;
	char list[16];
	unsigned int told;
} page = { .frame = NONE, .slot = NONE };

static const struct {
	const char *event, *phrase;
	bool has_number;
} phrases[] = {
	{ "fault", "is mapped at", true },
	{ "cow", "is a new copy, at", true },
	{ "cache", "joins the page cache" },
	{ "activate", "is activated" },
	{ "deactivate", "is deactivated" },
	{ "lazyfree", "may be dropped" },
	{ "mlock", "gets PG_mlocked" },
	{ "munlock", "loses PG_mlocked" },
	{ "cull", "is culled" },
	{ "rescue", "is rescued" },
	{ "swap_out", "is written to slot", true },
	{ "swap_in", "is read from slot", true },
	{ "evict", "is evicted" },
	{ "split_pmd", "loses its PMD at", true },
	{ "split", "is split" },
	{ "collapse", "is a new huge page at", true },
	{ "merge", "is merged into", true },
	{ "migrate", "moves to", true },
	{ "free", "is freed" },
};

static FILE *trace;
static volatile sig_atomic_t interrupted;

static bool is(const struct event *event, const char *name)
{
	return !strcmp(event->name, name);
}

static bool covers(const struct event *event, unsigned long first, unsigned long frame)
{
	return frame != NONE && frame - first < event->pages;
}

static bool is_move(const struct event *event)
{
	return is(event, "migrate") || is(event, "merge");
}

static void tell(const struct event *event)
{
	printf("%11.6f  frame %#lx%s ", event->seconds, event->frame,
	       event->pages > 1 ? " (huge)" : "");
	for (size_t i = 0; i < sizeof(phrases) / sizeof(*phrases); i++)
		if (is(event, phrases[i].event))
			printf(phrases[i].has_number ? "%s %#lx" : "%s", phrases[i].phrase,
			       event->detail);
	printf(": %s [%s %d]", event->cause, event->comm, event->pid);
	if (strcmp(event->list, page.list) && strcmp(event->list, "none"))
		printf(" -> %s", event->list);
	printf("\n");
	strcpy(page.list, event->list);
	page.told++;
}

/* Does @event give the page a frame? khugepaged works on other processes' behalf. */
static bool gives_frame(const struct event *event)
{
	if (is(event, "swap_in"))
		return page.frame == NONE && event->detail == page.slot;
	if (!covers(event, event->detail / PAGE / event->pages * event->pages, page.address / PAGE))
		return false;
	if (is(event, "collapse"))
		return event->pid == page.pid || (page.frame == NONE && page.told);
	return event->pid == page.pid && (is(event, "fault") || is(event, "cow"));
}

static void consider(const struct event *event)
{
	if (page.pid && gives_frame(event))
		page.frame = event->frame + page.address / PAGE % event->pages;
	if (!covers(event, event->frame, page.frame)) {
		if (!page.pid && is_move(event) && covers(event, event->detail, page.frame))
			tell(event);
		return;
	}
	tell(event);
	if (!page.pid)
		return;
	if (is_move(event))
		page.frame += event->detail - event->frame;
	else if (is(event, "swap_out"))
		page.slot = event->detail;
	else if (is(event, "free"))
		page.frame = NONE;
}

/* Tell what is new in the ring. */
static void catch_up(void)
{
	struct event event;
	char line[256];

	clearerr(trace);
	while (!interrupted && fgets(line, sizeof(line), trace)) {
		int fields = sscanf(line, "%lf %15s %li %lu %15s %li %*u %d %63s %95[^\n]",
				    &event.seconds, event.name, (long *)&event.frame, &event.pages,
				    event.list, (long *)&event.detail, &event.pid, event.comm,
				    event.cause);

		if (fields == 9)
			consider(&event);
		else if (fields == 3 && is(&event, "lost"))
			printf("%11.6f  %lu events are lost\n", event.seconds, event.frame);
	}
	fflush(stdout);
}

static bool write_file(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY);
	bool written = fd >= 0 && write(fd, text, strlen(text)) > 0;

	close(fd);
	return written;
}

static void stop_tracing(void)
{
	write_file("/proc/tenure/tracing", "discard");
}

static void open_trace(bool start)
{
	FILE *status = fopen("/proc/tenure/tracing", "r");
	char state[4];
	int version;

	if (!status || !(trace = fopen("/proc/tenure/trace", "r")))
		err(1, "cannot open the trace ring");
	if (fscanf(status, "version %d state %3s", &version, state) != 2 ||
	    version != TRACE_VERSION)
		errx(1, "the trace ring's format is not version %d", TRACE_VERSION);
	fclose(status);
	if (!start || !strcmp(state, "on"))
		return;
	catch_up(); /* what a stopped ring still has */
	if (!write_file("/proc/tenure/tracing", "on"))
		err(1, "cannot turn tracing on");
	atexit(stop_tracing);
}

/* The page's entry in pagemap. False once the process has gone. */
static bool read_entry(uint64_t *entry)
{
	char path[32];
	bool found;
	int fd;

	snprintf(path, sizeof(path), "/proc/%d/pagemap", page.pid);
	fd = open(path, O_RDONLY);
	found = pread(fd, entry, sizeof(*entry), page.address / PAGE * sizeof(*entry)) > 0;
	close(fd);
	return found;
}

/* The page tables have the last word: the ring may have missed how the page got there. */
static void locate(uint64_t entry)
{
	if (entry & PAGEMAP_PRESENT)
		page.frame = entry & PAGEMAP_NUMBER;
	else if (entry & PAGEMAP_SWAPPED)
		page.slot = (entry & PAGEMAP_NUMBER) >> PAGEMAP_SWAP_TYPE_BITS;
}

/* A page in a per-CPU batch is neither listed nor freed. Reading meminfo empties the batches. */
static void drain_batches(void)
{
	int meminfo = open("/proc/meminfo", O_RDONLY);
	char byte;

	if (read(meminfo, &byte, 1) < 0)
		err(1, "cannot read /proc/meminfo");
	close(meminfo);
}

static void follow(void)
{
	uint64_t entry;

	if (!read_entry(&entry))
		errx(1, "there is no process %d with an address %#lx", page.pid, page.address);
	open_trace(true);
	catch_up();
	read_entry(&entry);
	locate(entry);
	printf("Now %#lx of process %d ", page.address, page.pid);
	printf(entry & PAGEMAP_PRESENT ? "is in frame %#lx." :
	       entry & PAGEMAP_SWAPPED ? "is in swap slot %#lx." :
					 "is not mapped.",
	       entry & PAGEMAP_PRESENT ? page.frame : page.slot);
	printf(" Following it until Ctrl-C.\n");
	while (!interrupted && read_entry(&entry)) {
		catch_up();
		usleep(POLL_US);
	}
	if (!interrupted) {
		usleep(POLL_US); /* its pages are freed after its pagemap has gone */
		drain_batches();
		catch_up();
		printf("The process has ended.\n");
	}
}

static void step(const char *what, bool failed)
{
	int error = errno;
	unsigned int told = page.told;

	printf("%s\n", what);
	drain_batches();
	catch_up();
	if (failed)
		printf("%11s  that failed: %s\n", "", strerror(error));
	else if (page.told == told)
		printf("%11s  no event\n", "");
}

static bool write_while_shared(volatile char *memory)
{
	pid_t child = fork();

	if (!child)
		for (;;)
			pause();
	(*memory)++;
	return child > 0 && !kill(child, SIGKILL) && waitpid(child, NULL, 0) == child;
}

static bool change_node(char *memory)
{
	int node, target;

	if (syscall(SYS_move_pages, 0, 1, &memory, NULL, &node, 0))
		return false;
	target = !node;
	return !syscall(SYS_move_pages, 0, 1, &memory, &target, &node, 0);
}

static void demonstrate(void)
{
	char *memory = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	if (memory == MAP_FAILED)
		err(1, "cannot map a page");
	open_trace(true);
	catch_up();
	page.pid = getpid();
	page.address = (unsigned long)memory;
	printf("The life of the page at %p.\n", memory);
	*memory = 1;
	step("A first write:", false);
	step("fork(), and a write while the child shares it:", !write_while_shared(memory));
	step("mlock():", mlock(memory, PAGE));
	if (!access("/sys/devices/system/node/node1", F_OK))
		step("move_pages(), to another node:", !change_node(memory));
	step("munlock():", munlock(memory, PAGE));
	step("MADV_PAGEOUT:", madvise(memory, PAGE, MADV_PAGEOUT));
	step("A read:", *(volatile char *)memory != 2);
	step("MADV_FREE:", madvise(memory, PAGE, MADV_FREE));
	step("munmap():", munmap(memory, PAGE));
}

static unsigned long number(const char *text, int base, unsigned long most, const char *what)
{
	unsigned long value;
	char *end;

	errno = 0;
	value = strtoul(text, &end, base);
	if (errno || *end || end == text || strchr(text, '-') || value > most)
		errx(2, "'%s' is not %s; try pagelife --help", text, what);
	return value;
}

static void on_signal(int number)
{
	interrupted = number;
}

int main(int argc, char **argv)
{
	if (argc > 3 || (argc == 2 && (!strcmp(argv[1], "--help") || !strcmp(argv[1], "-h")))) {
		fputs(usage, argc > 3 ? stderr : stdout);
		return argc > 3 ? 2 : 0;
	}
	signal(SIGINT, on_signal);
	signal(SIGTERM, on_signal);
	signal(SIGPIPE, on_signal);
	if (argc == 1) {
		demonstrate();
	} else if (argc == 3) {
		page.pid = number(argv[1], 10, INT32_MAX, "a pid");
		page.address = number(argv[2], 16, NONE, "a hexadecimal address") / PAGE * PAGE;
		follow();
	} else {
		page.frame = number(argv[1], 0, UINT32_MAX, "a frame number");
		open_trace(false);
		catch_up();
		if (!page.told)
			errx(1, "the ring has nothing on frame %#lx; is tracing on?", page.frame);
	}
	return 0;
}
