/* A live view of the five LRU lists, the watermarks, kswapd and physical memory. */
#define _GNU_SOURCE
#include <err.h>
#include <glob.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#include "user/lib/figures.h"

#define USAGE "usage: memtop [-d SECONDS between views] [-n NUMBER of views]; q quits"
#define PAGES_PER_MIB 256.0
#define LABELS_WIDTH 28
#define MAX_NODES 64
#define SAMPLES_PER_CELL 64
#define MOST_MAP_ROWS 16

enum kind {
	INACTIVE_ANON,
	ACTIVE_ANON,
	INACTIVE_FILE,
	ACTIVE_FILE,
	UNEVICTABLE,
	FREE,
	OTHER,
	HOLE,
	NR_KINDS
};

static const struct {
	char letter;
	const char *color, *name, *counter;
} kinds[NR_KINDS] = {
	{ 'a', "30;43", "inactive anon", "nr_inactive_anon" },
	{ 'A', "30;41", "active anon", "nr_active_anon" },
	{ 'f', "30;46", "inactive file", "nr_inactive_file" },
	{ 'F', "37;44", "active file", "nr_active_file" },
	{ 'U', "30;45", "unevictable", "nr_unevictable" },
	{ '.', "32", "free", "nr_free_pages" },
	{ 'k', "30;47" },
	{ ' ', "0" },
};

static bool on_terminal;
static int width, height, lines_drawn;
static pid_t kswapds[MAX_NODES];
static volatile sig_atomic_t told_to_quit;

/* Two readings of /proc/vmstat, and the seconds between them. */
static char *vmstat, *earlier_vmstat;
static double interval;

static void set_color(const char *color)
{
	if (on_terminal)
		printf("\033[0;%sm", color);
}

static void end_line(void)
{
	fputs(on_terminal ? "\033[m\033[K\n" : "\n", stdout);
	lines_drawn++;
}

static void draw_summary(void)
{
	char *meminfo = read_text("/proc/meminfo");
	long swap = number_after(meminfo, "SwapTotal");

	set_color("1");
	printf("memtop  %ld MiB, %ld mlocked, %ld dirty, %ld in huge pages; swap %ld of %ld MiB",
	       number_after(meminfo, "MemTotal") >> 10, number_after(meminfo, "Mlocked") >> 10,
	       number_after(meminfo, "Dirty") >> 10, number_after(meminfo, "AnonHugePages") >> 10,
	       (swap - number_after(meminfo, "SwapFree")) >> 10, swap >> 10);
	end_line();
	free(meminfo);
}

static void draw_lists(long total_pages)
{
	for (enum kind kind = 0; kind <= FREE; kind++) {
		long pages = number_after(vmstat, kinds[kind].counter);

		printf("%-14s%8.1f MiB  ", kinds[kind].name, pages / PAGES_PER_MIB);
		set_color(kinds[kind].color);
		for (long n = howmany(pages * (width - LABELS_WIDTH), total_pages); n; n--)
			putchar(kinds[kind].letter);
		end_line();
	}
}

/* The first line of a file of a process that may be gone; or "". */
static const char *first_line(pid_t process, const char *name)
{
	static char text[128];
	FILE *file;

	snprintf(text, sizeof(text), "/proc/%d/%s", process, name);
	file = fopen(text, "r");
	if (!file || !fgets(text, sizeof(text), file))
		text[0] = '\0';
	if (file)
		fclose(file);
	return text;
}

static void find_kswapds(void)
{
	glob_t found;

	if (glob("/proc/[0-9]*", 0, NULL, &found))
		errx(1, "/proc is not mounted");
	for (size_t n = 0; n < found.gl_pathc; n++) {
		pid_t process = atoi(found.gl_pathv[n] + strlen("/proc/"));
		unsigned int node;

		if (sscanf(first_line(process, "comm"), "kswapd%2u", &node) == 1 &&
		    node < MAX_NODES && !*first_line(process, "cmdline"))
			kswapds[node] = process;
	}
	globfree(&found);
}

static const char *kswapd_state(unsigned int node)
{
	const char *name_end = strrchr(first_line(kswapds[node % MAX_NODES], "stat"), ')');

	return !name_end	  ? "absent" :
	       name_end[2] == 'R' ? "running" :
	       name_end[2] == 'D' ? "waiting" :
				    "asleep";
}

/* kswapd is woken below low and stops at high. Below min, those who allocate must reclaim. */
static void draw_watermarks(void)
{
	char *zoneinfo = read_text("/proc/zoneinfo");

	for (const char *zone = zoneinfo; (zone = after_key(zone, "Node"));) {
		long node = atol(zone), free = number_after(zone, "pages free");
		long min = number_after(zone, "min"), low = number_after(zone, "low");
		long high = number_after(zone, "high");

		if (!number_after(zone, "managed"))
			continue;
		printf("node %ld: ", node);
		set_color(free < min ? "1;31" : free < high ? "1;33" : "32");
		printf("%7ld free pages", free);
		set_color("0");
		printf("  min %ld  low %ld  high %ld  kswapd %s", min, low, high,
		       kswapd_state(node));
		end_line();
	}
	free(zoneinfo);
}

static double rate(const char *counter)
{
	return (number_after(vmstat, counter) - number_after(earlier_vmstat, counter)) / interval;
}

static void draw_rates(void)
{
	printf("pages/s: kswapd scans %7.0f, frees %7.0f   swap out %7.0f  culled  %5.0f",
	       rate("pgscan_kswapd"), rate("pgsteal_kswapd"), rate("pswpout"),
	       rate("unevictable_pgs_culled"));
	end_line();
	printf("         others scan  %7.0f, free  %7.0f   swap in  %7.0f  rescued %5.0f",
	       rate("pgscan_direct"), rate("pgsteal_direct"), rate("pswpin"),
	       rate("unevictable_pgs_rescued"));
	end_line();
}

static enum kind kind_of(uint64_t flags)
{
	if (flags & FRAME_ABSENT)
		return HOLE;
	if (flags & FRAME_FREE)
		return FREE;
	if (!(flags & FRAME_LRU))
		return OTHER;
	if (flags & FRAME_UNEVICTABLE)
		return UNEVICTABLE;
	if (flags & FRAME_SWAPBACKED)
		return flags & FRAME_ACTIVE ? ACTIVE_ANON : INACTIVE_ANON;
	return flags & FRAME_ACTIVE ? ACTIVE_FILE : INACTIVE_FILE;
}

/* Only the first few frames are asked, so that a big machine costs no more than a small one. */
static enum kind commonest_kind(long first, long count)
{
	uint64_t flags[SAMPLES_PER_CELL];
	int votes[NR_KINDS] = { 0 };
	enum kind winner = HOLE;

	for (long n = read_frame_flags(first, MIN(count, SAMPLES_PER_CELL), flags); n--;) {
		enum kind kind = kind_of(flags[n]);

		if (++votes[kind] > votes[winner])
			winner = kind;
	}
	return winner;
}

static void draw_map(void)
{
	long rows = MIN(height - lines_drawn - 2, MOST_MAP_ROWS), columns = width - 8;

	if (geteuid() || rows < 1) {
		printf("The map of physical memory needs %s.", geteuid() ? "root" : "more lines");
		end_line();
		return;
	}
	long end = end_of_frames(), per_cell = howmany(end, rows * columns);

	printf("Physical memory, %ld KiB a letter; k is the kernel's, or on no list", per_cell * 4);
	end_line();
	for (long frame = 0; frame < end; end_line()) {
		enum kind last = NR_KINDS;

		printf("%6.0fM ", frame / PAGES_PER_MIB);
		for (int column = 0; column < columns && frame < end; column++, frame += per_cell) {
			enum kind kind = commonest_kind(frame, per_cell);

			if (kind != last)
				set_color(kinds[last = kind].color);
			putchar(kinds[kind].letter);
		}
	}
}

static void read_counters(void)
{
	static struct timespec then;
	struct timespec now;

	free(earlier_vmstat);
	earlier_vmstat = vmstat ?: read_text("/proc/vmstat");
	vmstat = read_text("/proc/vmstat");
	clock_gettime(CLOCK_MONOTONIC, &now);
	interval = now.tv_sec - then.tv_sec + (now.tv_nsec - then.tv_nsec) / 1e9;
	then = now;
}

static void draw(void)
{
	struct winsize size = { 0 };

	ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
	width = MAX(size.ws_col, 80) - 1;
	height = size.ws_row ?: 24;
	lines_drawn = 0;
	read_counters();
	fputs(on_terminal ? "\033[H" : "", stdout);
	draw_summary();
	end_line();
	draw_lists(file_figure("/proc/meminfo", "MemTotal") / 4);
	end_line();
	draw_watermarks();
	draw_rates();
	end_line();
	draw_map();
	fputs(on_terminal ? "\033[J" : "\n", stdout);
	if (fflush(stdout))
		err(1, "cannot write");
}

static struct termios usual_mode;
static struct pollfd keyboard = { .fd = -1, .events = POLLIN };

static void give_terminal_back(void)
{
	if (keyboard.fd >= 0)
		tcsetattr(STDIN_FILENO, TCSANOW, &usual_mode);
	fputs("\033[?25h", stdout);
}

static void quit_soon(int signal)
{
	told_to_quit = signal;
}

static void take_terminal(void)
{
	if (!tcgetattr(STDIN_FILENO, &usual_mode)) {
		struct termios mode = usual_mode;

		mode.c_lflag &= ~(ICANON | ECHO);
		mode.c_cc[VSUSP] = _POSIX_VDISABLE;
		tcsetattr(STDIN_FILENO, TCSANOW, &mode);
		keyboard.fd = STDIN_FILENO;
	}
	atexit(give_terminal_back);
	signal(SIGINT, quit_soon);
	signal(SIGQUIT, quit_soon);
	signal(SIGTERM, quit_soon);
	fputs("\033[2J\033[?25l", stdout);
}

/* Tells whether to go on. */
static bool wait_for(double seconds)
{
	char key;

	if (!told_to_quit && poll(&keyboard, 1, seconds * 1000) > 0)
		return read(keyboard.fd, &key, 1) == 1 && key != 'q';
	return !told_to_quit;
}

static double parse_option(int letter, const char *text, double low, double high)
{
	char *end;
	double value = strtod(text, &end);

	if (*end || !(value >= low && value <= high))
		errx(2, "-%c takes a number from %g to %.0f", letter, low, high);
	return value;
}

int main(int argc, char **argv)
{
	static char screenful[1 << 16];
	double delay = 0.5;
	long views;

	on_terminal = isatty(STDOUT_FILENO);
	views = on_terminal ? -1 : 1;
	if (argc == 2 && !strcmp(argv[1], "--help"))
		return puts(USAGE) < 0;
	for (int letter; (letter = getopt(argc, argv, ":d:n:")) != -1;) {
		if (letter == 'd')
			delay = parse_option(letter, optarg, 0.05, 3600);
		else if (letter == 'n')
			views = parse_option(letter, optarg, 1, 1e9);
		else
			errx(2, USAGE);
	}
	if (optind < argc)
		errx(2, USAGE);

	setvbuf(stdout, screenful, _IOFBF, sizeof(screenful));
	/* It should keep drawing under the pressure that it shows. Failing that, it is only slower.
	 */
	mlockall(MCL_CURRENT | MCL_ONFAULT);
	find_kswapds();
	if (on_terminal)
		take_terminal();
	do
		draw();
	while (--views && wait_for(delay));
	return 0;
}
