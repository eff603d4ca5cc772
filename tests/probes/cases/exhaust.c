/* Programs that take without end. Each meets a limit or the OOM killer, and a shell still runs. */
#include "probe.h"
#include <sys/prctl.h>

MACHINE(tenure_exhaust, "--mem 96M --swap 0")

enum { GREEDY_USER = 60001 };

static void check_the_shell_answers(void)
{
	EQ(IN_CHILD(execl("/bin/sh", "sh", "-c", "echo alive | grep -q alive", NULL); _exit(1)), 0);
}

/* Run @take, which returns at a limit, in a group of its own. Afterwards all memory is back. */
static void survive(void (*take)(void), uid_t user)
{
	long available = meminfo("MemAvailable");

	OK(prctl(PR_SET_CHILD_SUBREAPER, 1));

	pid_t greedy = SPAWN(OK(setpgid(0, 0)); OK(setuid(user)); take(); raise(SIGSTOP));
	int status;

	EQ(waitpid(greedy, &status, WUNTRACED), greedy);
	CHECK(WIFSTOPPED(status) || (WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL));
	if (user)
		check_the_shell_answers();
	kill(-greedy, SIGKILL);
	while (wait(NULL) > 0)
		continue;
	check_the_shell_answers();
	EVENTUALLY(5, meminfo("MemAvailable") >= available - KB(2 * MB));
}

static void fork_bomb(void)
{
	if (!fork())
		for (;;)
			if (fork() < 0)
				usleep(500000);
	sleep(3);
}

CASE(tenure_exhaust, fork_bomb)
{
	survive(fork_bomb, GREEDY_USER);
	survive(fork_bomb, 0);
}

static void *sleep_forever(void *unused)
{
	for (;;)
		pause();
	return unused;
}

static void take_threads(void)
{
	pthread_t thread;
	int error;

	while (!(error = pthread_create(&thread, NULL, sleep_forever, NULL)))
		continue;
	EQ(error, EAGAIN);
}

CASE(tenure_exhaust, threads)
{
	survive(take_threads, GREEDY_USER);
}

/* Each read maps the zero page, which costs nothing but two more tables. */
static void take_page_tables(void)
{
	char *start = map(1L << 45, PROT_READ, ANON | MAP_NORESERVE, -1);

	for (long offset = 0; offset < 1L << 45; offset += 1L << 30)
		peek(start + offset);
	CHECK(!"256 MiB of page tables fitted");
}

CASE(tenure_exhaust, page_tables)
{
	survive(take_page_tables, GREEDY_USER);
}

static void take_mappings(void)
{
	for (int n = 0; mmap(NULL, PAGE, n % 2 ? PROT_READ : RW, ANON, -1, 0) != MAP_FAILED; n++)
		continue;
	EQ(errno, ENOMEM);
}

CASE(tenure_exhaust, mappings)
{
	survive(take_mappings, GREEDY_USER);
}

static void take_descriptors(void)
{
	struct rlimit most = { 1 << 20, 1 << 20 };

	setrlimit(RLIMIT_NOFILE, &most);
	while (open("/dev/null", O_RDONLY) >= 0)
		continue;
	CHECK(errno == EMFILE || errno == ENFILE || errno == ENOMEM);
}

CASE(tenure_exhaust, descriptors)
{
	survive(take_descriptors, GREEDY_USER);
	survive(take_descriptors, 0);
}

/* Pipes are nobody's resident memory, so the OOM killer cannot see who holds them. */
static void take_pipes(void)
{
	static char page[PAGE];
	int ends[2];

	OK(setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 4096, 4096 }));
	while (!pipe2(ends, O_NONBLOCK)) {
		while (write(ends[1], page, PAGE) > 0)
			continue;
		close(ends[1]);
	}
	CHECK(errno == EMFILE || errno == ENFILE || errno == ENOMEM);
}

CASE(tenure_exhaust, pipes)
{
	survive(take_pipes, GREEDY_USER);
}

static void fill_with_data(void)
{
	static char block[64 * 1024];
	int fd = open("data", O_WRONLY | O_CREAT, 0600);

	while (write(fd, block, sizeof(block)) > 0)
		continue;
	EQ(errno, ENOSPC);
}

static void fill_with_names(void)
{
	char name[32];

	for (long n = 0; sprintf(name, "%ld", n) && !mkdir(name, 0700); n++)
		continue;
	EQ(errno, ENOSPC);
}

/* Files outlive their writer, so killing it would not help: only a limit does. */
static void survive_full(const char *type, void (*fill_up)(void))
{
	const char *folder = mount_scratch(type, "");

	OK(chmod(folder, 0777));
	EQ(IN_CHILD(OK(chdir(folder)); OK(setuid(GREEDY_USER)); fill_up()), 0);
	check_the_shell_answers();
	OK(umount(folder));
}

CASE(tenure_exhaust, ramfs)
{
	survive_full("ramfs", fill_with_data);
	survive_full("ramfs", fill_with_names);
}

CASE(tenure_exhaust, tmpfs)
{
	survive_full("tmpfs", fill_with_data);
	survive_full("tmpfs", fill_with_names);
}
