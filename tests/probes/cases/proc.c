/* /proc/PID and the pseudo-filesystem under it: long files, dead tasks and permissions. */
#include "probe.h"
#include <dirent.h>
#include <sys/prctl.h>

enum { NOBODY = 65534, STAT_MINOR_FAULTS = 10, STAT_VSIZE = 23, STAT_STACK = 28, STAT_LAST = 52 };

static const char *of(pid_t pid, const char *name)
{
	static char path[64];

	snprintf(path, sizeof(path), "/proc/%d/%s", pid, name);
	return path;
}

static int opened(const char *path, int flags)
{
	int fd = open(path, flags);

	OK(fd);
	return fd;
}

static const char *link_text(const char *path)
{
	static char text[256];
	long length = readlink(path, text, sizeof(text) - 1);

	OK(length);
	text[length] = 0;
	return text;
}

static int times_listed(const char *folder, int number)
{
	DIR *dir = opendir(folder);
	int count = 0;

	CHECK(dir);
	for (struct dirent *entry; (entry = readdir(dir));)
		count += atoi(entry->d_name) == number;
	closedir(dir);
	return count;
}

/* Fields count from 1. The second is the name, which may hold anything. */
static long stat_field(pid_t pid, int number)
{
	char *text = strrchr(slurp(of(pid, "stat")), ')');

	for (int n = 2; n < number; n++)
		CHECK(text = strchr(text + 1, ' '));
	return strtoul(text, NULL, 10);
}

/* Every other page is read-only, so each is a VMA. */
static char *striped(long pages)
{
	char *p = anon(pages * PAGE);

	for (long n = 1; n < pages; n += 2)
		OK(mprotect(p + n * PAGE, PAGE, PROT_READ));
	return p;
}

static void expect_each_stripe_once(const char *path, char *start, long pages, size_t read_size)
{
	static char buffer[1 << 16];
	FILE *file = fopen(path, "r");
	char line[256], *rest, *next = start;

	setvbuf(file, buffer, _IOFBF, read_size);
	while (fgets(line, sizeof(line), file)) {
		char *address = (char *)strtoul(line, &rest, 16);

		if (*rest == '-' && address >= start && address < start + pages * PAGE) {
			EQ(address, next);
			next += PAGE;
		}
	}
	EQ(next, start + pages * PAGE);
	fclose(file);
}

CASE(proc, long_files_list_each_vma_once_whatever_the_read_size)
{
	char *p = striped(500);

	expect_each_stripe_once("/proc/self/maps", p, 500, 15);
	expect_each_stripe_once("/proc/self/smaps", p, 500, 1001);
	expect_each_stripe_once("/proc/self/smaps", p, 500, 1 << 16);
	expect_each_stripe_once("/proc/self/maps", striped(60000), 60000, PAGE);
}

CASE(proc, seeking_finds_the_same_text)
{
	static char whole[1 << 15];
	char piece[100];

	striped(500);
	memcpy(whole, slurp("/proc/self/maps"), sizeof(whole));
	int fd = opened("/proc/self/maps", O_RDONLY);

	for (long offset = 20000; offset >= 0; offset -= 4000) {
		EQ(pread(fd, piece, sizeof(piece), offset), sizeof(piece));
		CHECK(!memcmp(piece, whole + offset, sizeof(piece)));
	}
	EQ(pread(fd, piece, sizeof(piece), 1L << 40), 0);
	FAILS(pread(fd, NULL, 1, 0), EFAULT);
}

CASE(proc, reading_from_the_start_gives_fresh_figures)
{
	int fd = opened("/proc/self/statm", O_RDONLY);
	char before[64] = "", after[64] = "";

	OK(read(fd, before, sizeof(before) - 1));
	map(MB, RW, ANON, -1);
	OK(lseek(fd, 0, SEEK_SET));
	OK(read(fd, after, sizeof(after) - 1));
	EQ(atol(after) - atol(before), PAGES(MB));
}

CASE(proc, the_buffer_may_fault_and_grow_the_stack)
{
	char *stack = map(PAGE, RW, ANON | MAP_GROWSDOWN, -1);

	AT_LEAST(read(opened("/proc/self/smaps", O_RDONLY), anon(MB), MB), 1000);
	AT_LEAST(read(opened("/proc/self/smaps", O_RDONLY), stack - PAGE, PAGE), 1000);
}

CASE(proc, names_cannot_forge_lines)
{
	int fd = open("/tmp/two\nlines", O_RDWR | O_CREAT, 0600);

	map(PAGE, PROT_READ, MAP_SHARED, fd);
	OK(unlink("/tmp/two\nlines"));
	CHECK(strstr(slurp("/proc/self/maps"), " /tmp/two\\012lines (deleted)\n"));
	OK(prctl(PR_SET_NAME, "%s\nPid:\t1"));
	CHECK(strstr(slurp("/proc/self/status"), "Name:\t%s\\nPid:\t1\n"));
	EQ(status("Pid"), getpid());
	PUT("/proc/self/comm", "a name that is too long");
	CHECK(!strcmp(slurp("/proc/self/comm"), "a name that is \n"));
	FAILS(try_put("/proc/1/comm", "other"), EINVAL);
}

CASE(proc, a_path_as_long_as_a_page_is_shown_whole)
{
	char name[201] = "";
	enum { DEPTH = 20 };

	memset(name, '\n', sizeof(name) - 1);
	OK(chdir(mount_scratch("tmpfs", "")));
	for (int n = 0; n < DEPTH; n++) {
		OK(mkdir(name, 0700));
		OK(chdir(name));
	}
	map(PAGE, PROT_READ, MAP_SHARED, open("end", O_RDWR | O_CREAT, 0600));
	char *text = slurp("/proc/self/maps");

	EQ(strstr(text, "/end\n") - strstr(text, "/\\012"), DEPTH * (1 + 4 * strlen(name)));
	CHECK(strstr(text, "[stack]"));
}

CASE(proc, stat_status_and_rollup_agree)
{
	long faults = stat_field(getpid(), STAT_MINOR_FAULTS);

	filled(4 * MB, 1);
	WITHIN(stat_field(getpid(), STAT_MINOR_FAULTS) - faults, PAGES(4 * MB), PAGES(5 * MB));
	pid_t child = HOLD(OK(mlock(filled(2 * MB, 1), 2 * MB)));

	EQ(stat_field(child, 4), getpid());
	EQ(stat_field(child, STAT_VSIZE), field(of(child, "status"), "VmSize") * 1024);
	EQ(field(of(child, "status"), "VmLck"), KB(2 * MB));
	EQ(field(of(child, "smaps_rollup"), "Locked"), KB(2 * MB));
	WITHIN(field(of(child, "smaps_rollup"), "Anonymous"), KB(6 * MB), KB(7 * MB));
	WITHIN(field(of(child, "smaps_rollup"), "Pss_Anon"), KB(4 * MB), KB(5 * MB));
	release(child);
}

CASE(proc, a_zombie_shows_until_it_is_reaped)
{
	pid_t child = SPAWN(_exit(3));
	char byte;

	OK(waitid(P_PID, child, &(siginfo_t){ 0 }, WEXITED | WNOWAIT));
	int status_fd = opened(of(child, "status"), O_RDONLY);
	int dir_fd = opened(of(child, ""), O_RDONLY);

	CHECK(strstr(slurp(of(child, "status")), "State:\tZ (zombie)\n"));
	EQ(stat_field(child, STAT_LAST), 3 << 8);
	EQ(*slurp(of(child, "maps")), 0);
	EQ(*slurp(of(child, "cmdline")), 0);
	EQ(times_listed("/proc", child), 1);
	EQ(reap(child), 3);
	FAILS(read(status_fd, &byte, 1), ESRCH);
	EQ(openat(dir_fd, "status", O_RDONLY), -1);
	FAILS(access(of(child, ""), F_OK), ENOENT);
	EQ(times_listed("/proc", child), 0);
}

CASE(proc, an_open_file_keeps_no_memory_alive)
{
	long before = meminfo("AnonPages");
	pid_t child = HOLD(filled(16 * MB, 1));
	int fd = opened(of(child, "pagemap"), O_RDONLY);
	uint64_t entry;

	EQ(read(fd, &entry, 8), 8);
	release(child);
	AT_MOST(meminfo("AnonPages"), before + KB(MB));
	EQ(read(fd, &entry, 8), 0);
}

CASE(proc, mem_reaches_the_program_that_was_opened_and_no_later_one)
{
	char *p = filled(3 * PAGE, 1), *copy = filled(3 * PAGE, 2);
	pid_t child = HOLD();
	int fd = opened(of(child, "mem"), O_RDWR);

	EQ(pwrite(fd, copy, 3 * PAGE, (long)p), 3 * PAGE);
	memset(copy, 0, 3 * PAGE);
	EQ(pread(fd, copy, 3 * PAGE, (long)p), 3 * PAGE);
	CHECK(intact(copy, 3 * PAGE, 2) && intact(p, 3 * PAGE, 1));
	EQ(pread(fd, copy, PAGE, (long)p + 3 * PAGE - 10), 10);
	FAILS(pread(fd, copy, 1, 0), EIO);
	release(child);

	EQ(IN_CHILD(dup2(opened("/proc/self/mem", O_RDONLY), 0);
		    execl("/bin/cmp", "cmp", "-", "/dev/null", NULL); _exit(9)),
	   0);
}

CASE(proc, binary_files_are_read_in_whole_words)
{
	int fd = opened("/proc/self/pagemap", O_RDONLY);
	char *p = filled(PAGE, 1);
	pid_t child = HOLD();
	uint64_t word;

	FAILS(pread(fd, &word, 7, 0), EINVAL);
	FAILS(pread(fd, &word, 8, 4), EINVAL);
	EQ(pread(fd, &word, 8, 1L << 60), 0);
	fd = opened("/proc/kpagecount", O_RDONLY);
	EQ(pread(fd, &word, 8, pfn(p) * 8), 8);
	EQ(word, 2);
	FAILS(pread(fd, &word, 8, 1), EINVAL);
	EQ(pread(fd, &word, 8, 1L << 50), 0);
	release(child);
}

CASE(proc, clear_refs_forgets_use_and_the_peak)
{
	char *p = filled(MB, 1);

	EQ(smaps(p, "Referenced"), KB(MB));
	PUT("/proc/self/clear_refs", "3");
	EQ(smaps(p, "Referenced"), KB(MB));
	PUT("/proc/self/clear_refs", "1");
	EQ(smaps(p, "Referenced"), 0);
	OK(munmap(filled(16 * MB, 1), 16 * MB));
	AT_LEAST(status("VmHWM"), KB(16 * MB));
	PUT("/proc/self/clear_refs", "5");
	AT_MOST(status("VmHWM"), KB(8 * MB));
	FAILS(try_put("/proc/self/clear_refs", "6"), EINVAL);
}

static void *report_and_pause(void *tid)
{
	*(volatile pid_t *)tid = gettid();
	pause();
	return NULL;
}

CASE(proc, threads_are_listed_under_their_process_only)
{
	volatile pid_t tid = 0;
	char name[32];

	EQ(pthread_create(&(pthread_t){ 0 }, NULL, report_and_pause, (void *)&tid), 0);
	EVENTUALLY(5, tid);
	EQ(status("Threads"), 2);
	EQ(times_listed("/proc/self/task", tid), 1);
	EQ(times_listed("/proc", tid), 0);
	snprintf(name, sizeof(name), "task/%d/status", tid);
	EQ(field(of(getpid(), name), "Pid"), tid);
	EQ(field(of(tid, "status"), "Tgid"), getpid());
	FAILS(access(of(1, name), F_OK), ENOENT);
	EQ(field("/proc/thread-self/status", "Pid"), getpid());
}

CASE(proc, links_lead_to_files_that_have_no_name)
{
	char byte;

	OK(dup2(scratch_file("/tmp", PAGE, 1), 700));
	CHECK(strstr(link_text("/proc/self/fd/700"), " (deleted)"));
	EQ(read(opened("/proc/self/fd/700", O_RDONLY), &byte, 1), 1);
	EQ(times_listed("/proc/self/fd", 700), 1);
	OK(chdir("/proc/sys"));
	CHECK(!strcmp(link_text("/proc/self/cwd"), "/proc/sys"));
	CHECK(!strcmp(link_text("/proc/self/exe"), "/bin/probe"));
	close(700);
	FAILS(access("/proc/self/fd/700", F_OK), ENOENT);
	FAILS(access("/proc/01", F_OK), ENOENT);
	FAILS(access("/proc/4294967297", F_OK), ENOENT);
}

CASE(proc, a_user_cannot_look_into_others)
{
	static const char *const closed[] = { "maps",	 "smaps", "smaps_rollup", "numa_maps",
					      "pagemap", "mem",	  "environ",	  "auxv",
					      "fd",	 "cwd",	  "exe" };

	AT_LEAST(stat_field(1, STAT_STACK), 1);
	drop_privilege(0);
	for (size_t n = 0; n < sizeof(closed) / sizeof(*closed); n++)
		FAILS(open(of(1, closed[n]), O_RDONLY), EACCES);
	EQ(stat_field(1, STAT_STACK), 0);
	EQ(field(of(1, "status"), "Uid"), 0);
	CHECK(*slurp(of(1, "cmdline")));
	FAILS(try_put(of(1, "oom_score_adj"), "1000"), EACCES);
	FAILS(try_put(of(1, "clear_refs"), "1"), EACCES);
	FAILS(open("/proc/kpageflags", O_RDONLY), EACCES);
}

CASE(proc, a_user_sees_no_frame_numbers)
{
	char *p = filled(PAGE, 1);
	struct stat info;

	AT_LEAST(pfn(p), 1);
	drop_privilege(0);
	OK(stat("/proc/self", &info));
	EQ(info.st_uid, NOBODY);
	FAILS(open("/proc/self/pagemap", O_RDONLY), EACCES); /* it has been root */
	EQ(times_listed("/proc/self/fd", 2), 1);
	OK(prctl(PR_SET_DUMPABLE, 1));
	EQ(pfn(p), 0);
}

CASE(proc, only_root_lowers_oom_score_adj)
{
	PUT("/proc/self/oom_adj", "-17");
	EQ(atol(slurp("/proc/self/oom_score_adj")), -1000);
	EQ(atol(slurp("/proc/self/oom_score")), 0);
	PUT("/proc/self/oom_score_adj", "100");
	FAILS(try_put("/proc/self/oom_score_adj", "1001"), EINVAL);
	drop_privilege(0);
	OK(prctl(PR_SET_DUMPABLE, 1));
	PUT("/proc/self/oom_score_adj", "1000\n");
	EQ(atol(slurp("/proc/self/oom_adj")), 15);
	PUT("/proc/self/oom_score_adj", "100");
	FAILS(try_put("/proc/self/oom_score_adj", "99"), EACCES);
}

CASE(proc, files_can_be_read_while_processes_come_and_go)
{
	static const char *const names[] = { "stat", "status",	"smaps",  "cmdline",  "environ",
					     "auxv", "pagemap", "cgroup", "oom_score" };
	char text[PAGE];

	for (int round = 0; round < 100; round++) {
		pid_t child = SPAWN(pin(1); execl("/bin/true", "true", NULL));

		for (size_t n = 0; n < sizeof(names) / sizeof(*names); n++) {
			int fd = open(of(child, names[n]), O_RDONLY);

			CHECK((fd >= 0 && read(fd, text, sizeof(text)) >= 0) || errno == ESRCH);
			close(fd);
		}
		EQ(reap(child), 0);
	}
}
