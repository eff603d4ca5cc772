/*
 * Random arguments to every system call, from an ordinary user. The kernel must stay up, let the
 * callers be killed, and get its memory back. SEED and CALLS in the environment choose the run.
 */
#include "probe.h"
#include <sys/time.h>

#define COUNT(array) (sizeof(array) / sizeof(*(array)))
#define ONE_OF(array) (array)[below(COUNT(array))]

enum { FUZZ_USER = 60000, WORKERS = 3, CALLS_A_LIFE = 200, LAST_CALL = 470, ARENA = 16 * PAGE };

static const char *const paths[] = {
	"",
	".",
	"..",
	"a",
	"b",
	"d",
	"d/",
	"d/a",
	"d/../b",
	"link",
	"fifo",
	"/dev/zero",
	"/dev/null",
	"/dev/urandom",
	"/proc/self",
	"/proc/self/maps",
	"/proc/self/smaps",
	"/proc/self/pagemap",
	"/proc/self/fd/5",
	"/proc/self/oom_score_adj",
	"/proc/self/clear_refs",
	"/proc/meminfo",
	"/proc/sys/vm/swappiness",
	"/sys/fs/cgroup",
	"tmpfs",
};
static const long edges[] = {
	-1,
	-2,
	AT_FDCWD,
	-PAGE,
	PAGE - 1,
	PAGE,
	PAGE + 1,
	HUGE,
	1L << 30,
	INT32_MAX,
	INT32_MIN,
	UINT32_MAX,
	1L << 32,
	INT64_MAX,
	INT64_MIN,
	INT64_MAX - PAGE + 1,
	(1L << 47) - PAGE,
	1L << 47,
	0xffff800000000000,
	0xffffffff80200000,
};

static uint64_t state;
static char *arenas[4];
static long last_result;
static int implemented[LAST_CALL], nr_implemented;

/* Shared by the workers: for each call, the last arguments that it accepted. */
static struct memory {
	bool succeeded;
	long words[6];
} * memories;

static uint64_t below(uint64_t limit)
{
	state = state * 6364136223846793005 + 1442695040888963407;
	return (state >> 24) % limit;
}

/* Wholly random words would seldom get past a call's first check. */
static long random_word(void)
{
	switch (below(16)) {
	case 0 ... 2:
		return 0;
	case 3 ... 5:
		return below(16);
	case 6:
		return below(2) ? below(128) : 1L << below(32) | 1L << below(8) | below(4);
	case 7:
		return below(20) * PAGE;
	case 8 ... 9:
		return (long)ONE_OF(arenas) + below(ARENA / PAGE) * PAGE;
	case 10:
		return (long)ONE_OF(arenas) + below(ARENA);
	case 11 ... 12:
		return (long)ONE_OF(paths);
	case 13:
		return ONE_OF(edges);
	case 14:
		return last_result;
	default:
		return below(2) ? below(1L << 32) << 32 | below(1L << 32) : (uint64_t)getpid();
	}
}

/* A new task leaves at once, without touching a stack that it may share or lack. */
static long call(long number, const long *words)
{
	bool forks = number == SYS_fork || number == SYS_vfork || number == SYS_clone ||
		     number == SYS_clone3;
	register long fourth asm("r10") = words[3], fifth asm("r8") = words[4],
			     sixth asm("r9") = words[5];

	asm volatile("syscall; cmp %%rax, %1; jne 1f; mov %2, %%eax; syscall; 1:"
		     : "+a"(number)
		     : "b"(forks ? 0 : INT64_MIN), "i"(SYS_exit), "D"(words[0]), "S"(words[1]),
		       "d"(words[2]), "r"(fourth), "r"(fifth), "r"(sixth)
		     : "rcx", "r11", "memory");
	return number;
}

static void interrupt(int signal)
{
}

/* Become an ordinary user with no terminal, and one of each kind of file and of memory. */
static void furnish(const char *folder)
{
	int ends[2];

	OK(setsid());
	OK(chdir(folder));
	PUT("/proc/self/oom_score_adj", "1000");
	OK(setrlimit(RLIMIT_FSIZE, &(struct rlimit){ 8 * MB, 8 * MB }));
	OK(setgid(FUZZ_USER));
	OK(setuid(FUZZ_USER));
	for (int fd = 0; fd < 64; fd++)
		close(fd);
	mkdir("d", 0755);
	mkfifo("fifo", 0644);
	symlink("a", "link");
	pipe(ends);
	open(".", O_RDONLY);
	for (int n = 0; n < 6; n++)
		open(ONE_OF(paths), (below(2) ? O_RDWR | O_CREAT : O_RDONLY) | O_NONBLOCK, 0755);

	int fd = open(".", O_RDWR | O_TMPFILE, 0600);

	ftruncate(fd, ARENA - PAGE);
	arenas[0] = mmap(NULL, ARENA, RW, ANON, -1, 0);
	arenas[1] = mmap(NULL, ARENA, RW, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	arenas[2] = mmap(NULL, ARENA, RW, MAP_SHARED, fd, 0);
	arenas[3] = mmap(NULL, ARENA, RW, MAP_PRIVATE, fd, 0);
	for (char *page = arenas[0]; page < arenas[0] + ARENA; page += PAGE)
		for (int n = 0; n < 16; n++)
			((long *)page)[n] = random_word();

	for (int number = 1; number < NSIG; number++)
		if (number != SIGSEGV && number != SIGBUS && number != SIGILL)
			sigaction(number, &(struct sigaction){ .sa_handler = interrupt }, NULL);
	setitimer(ITIMER_REAL, &(struct itimerval){ { 0, 5000 }, { 0, 5000 } }, NULL);
}

/* Mostly vary arguments that have worked, which leads deeper than starting afresh. */
static bool try_call(long number)
{
	struct memory *memory = &memories[number];
	bool vary = memory->succeeded && below(4);
	long words[6];

	for (size_t n = 0; n < COUNT(words); n++)
		words[n] = vary && below(4) ? memory->words[n] : random_word();

	long result = call(number, words);

	if (result >= 0) {
		memcpy(memory->words, words, sizeof(words));
		memory->succeeded = true;
		last_result = result ?: last_result;
	}
	return memory->succeeded || result == -EPERM || result == -ENOSYS;
}

static void make_calls(volatile long *made)
{
	for (int n = 0; n < CALLS_A_LIFE; n++, ++*made) {
		long number = below(50) ? ONE_OF(implemented) : (long)below(LAST_CALL);
		bool fatal = number == SYS_exit || number == SYS_exit_group ||
			     number == SYS_rt_sigreturn;

		if (fatal && below(20))
			continue;
		for (int tries = 0; tries < 20 && !try_call(number); tries++)
			continue;
	}
}

/* Spend the calls on the numbers that the kernel knows. */
static void find_implemented(const char *folder)
{
	volatile char *missing = map(PAGE, RW, MAP_SHARED | MAP_ANONYMOUS, -1);
	const long words[6] = { -2, -2, -2, -2, -2, -2 };

	OK(chdir(folder));
	for (int number = 0; number < LAST_CALL; number++) {
		IN_CHILD(OK(setuid(FUZZ_USER)); ualarm(100000, 0);
			 missing[number] = number != SYS_futex && call(number, words) == -ENOSYS);
		if (!missing[number])
			implemented[nr_implemented++] = number;
	}
	OK(chdir("/tmp"));
}

/* A caller soon closes or unmaps what it was given, or gets stuck, so each lives only briefly. */
static void run_callers(const char *folder, long seed, long calls)
{
	volatile long *made = (long *)map(PAGE, RW, MAP_SHARED | MAP_ANONYMOUS, -1);
	sigset_t ended;

	sigemptyset(&ended);
	sigaddset(&ended, SIGCHLD);
	OK(sigprocmask(SIG_BLOCK, &ended, NULL));
	for (long life = 0; *made < calls; life++) {
		pid_t caller = SPAWN(state = seed << 32 | life; furnish(folder); make_calls(made));

		for (long seen = -1; !waitpid(caller, NULL, WNOHANG);) {
			if (sigtimedwait(&ended, NULL, &(struct timespec){ 0, 100000000 }) < 0 &&
			    *made == seen)
				kill(caller, SIGKILL);
			seen = *made;
		}
		while (waitpid(-1, NULL, WNOHANG) > 0)
			continue;
	}
}

static void supervise(const char *folder, long seed, long calls)
{
	pid_t workers[WORKERS];

	for (int n = 0; n < WORKERS; n++)
		workers[n] =
			SPAWN(pin(n % 2); run_callers(folder, seed * WORKERS + n, calls / WORKERS));
	for (int n = 0; n < WORKERS; n++)
		EQ(reap(workers[n]), 0);
	IN_CHILD(OK(setuid(FUZZ_USER)); kill(-1, SIGKILL));
}

/* How many calls ever got past all their checks: a measure of the fuzzer, not of the kernel. */
static int count_successes(void)
{
	int count = 0;

	for (int number = 0; number < LAST_CALL; number++)
		count += memories[number].succeeded;
	printf("# %d of %d calls succeeded at least once\n", count, nr_implemented);
	return count;
}

static long setting(const char *name, long fallback)
{
	return getenv(name) ? atol(getenv(name)) : fallback;
}

static long available(void)
{
	sync();
	PUT("/proc/sys/vm/drop_caches", "3");
	return meminfo("MemFree") + meminfo("SwapFree");
}

static void fuzz(const char *folder)
{
	long before = available();
	struct shmid_ds segment;

	OK(mkdir(folder, 0));
	OK(chmod(folder, 0777));
	find_implemented(folder);
	AT_LEAST(nr_implemented, 200);
	memories = (void *)map(LAST_CALL * sizeof(*memories), RW, MAP_SHARED | MAP_ANONYMOUS, -1);
	supervise(folder, setting("SEED", 1), setting("CALLS", 20000));
	AT_LEAST(count_successes(), nr_implemented / 2);

	EQ(IN_CHILD(execl("/bin/rm", "rm", "-rf", folder, NULL); _exit(1)), 0);
	for (int index = shmctl(0, IPC_INFO, &segment); index >= 0; index--)
		shmctl(shmctl(index, SHM_STAT, &segment), IPC_RMID, NULL);
	EVENTUALLY(5, available() >= before - KB(2 * MB));
}

CASE(tenure_fuzz, in_memory)
{
	fuzz("/tmp/fuzz");
}

CASE(tenure_fuzz, on_a_disk)
{
	fuzz("/mnt/fuzz");
}
