/* What is compared. Nothing here allocates, as a new mapping could count in VmLck. */
#include "oracle.h"
#include <fcntl.h>
#include <setjmp.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { NAME_COLUMN = 73, PERMISSIONS_AND_OFFSET = 13 };

static sigjmp_buf recovery;

static void recover(int signal)
{
	siglongjmp(recovery, signal);
}

void catch_faults(void)
{
	struct sigaction action = { .sa_handler = recover, .sa_flags = SA_NODEFER };

	sigaction(SIGSEGV, &action, NULL);
	sigaction(SIGBUS, &action, NULL);
}

int load(const char *address, char *value)
{
	int signal = sigsetjmp(recovery, 0);

	if (!signal)
		*value = *(const volatile char *)address;
	return signal;
}

int store(char *address, char value)
{
	int signal = sigsetjmp(recovery, 0);

	if (!signal)
		*(volatile char *)address = value;
	return signal;
}

static char *read_file(const char *path)
{
	static char text[1 << 16];
	int fd = open(path, O_RDONLY);
	long used = 0, got;

	while ((got = read(fd, text + used, sizeof(text) - 1 - used)) > 0)
		used += got;
	if (got < 0)
		abort();
	close(fd);
	text[used] = 0;
	return text;
}

/* Device and inode numbers are left out, and so is "sd": Tenure has no soft-dirty bits. */
static void note_vmas(const char *path)
{
	bool in_arena = false;

	for (char *line = strtok(read_file(path), "\n"); line; line = strtok(NULL, "\n")) {
		char *rest;
		long first = ((char *)strtoul(line, &rest, 16) - ARENA) / PAGE;

		if (*rest == '-') {
			long end = ((char *)strtoul(rest + 1, &rest, 16) - ARENA) / PAGE;

			in_arena = first >= 0 && first < ARENA_PAGES;
			if (in_arena)
				note("\t%ld-%ld %.*s %s\n", first, end, PERMISSIONS_AND_OFFSET,
				     rest + 1,
				     strlen(line) > NAME_COLUMN ? line + NAME_COLUMN : "");
		} else if (in_arena && !strncmp(line, "VmFlags:", strlen("VmFlags:"))) {
			char *soft_dirty = strstr(line, "sd ");

			if (soft_dirty)
				memmove(soft_dirty, soft_dirty + 3, strlen(soft_dirty + 3) + 1);
			note("\t\t%s\n", line);
		}
	}
}

void observe_layout(void)
{
	note_vmas("/proc/self/maps");
	note("\tVmLck %ld\n", atol(strstr(read_file("/proc/self/status"), "VmLck:") + 6));
}

/* Steps write the first byte of a page through mappings, and the last through files. */
void observe_contents(void)
{
	note_vmas("/proc/self/smaps");
	for (int page = 0; page < ARENA_PAGES; page++) {
		char first = 0, last = 0;
		int signal = load(ARENA + page * PAGE, &first) ?:
				     load(ARENA + page * PAGE + PAGE - 1, &last);

		if (signal != SIGSEGV)
			note(signal ? "\tpage %d: SIGBUS\n" : "\tpage %d: %d %d\n", page, first,
			     last);
	}
}
