/* Setting a case up: memory, files, children, cgroups and pressure. */
#include "probe.h"
#include <sched.h>

void within(const char *file, int line, const char *what, long got, long low, long high)
{
	if (low <= got && got <= high)
		return;
	printf("# %s:%d: %s is %ld, expected ", basename(file), line, what, got);
	if (low == high)
		printf("%ld\n", low);
	else if (high == INT64_MAX)
		printf("at least %ld\n", low);
	else if (low == INT64_MIN)
		printf("at most %ld\n", high);
	else
		printf("%ld to %ld\n", low, high);
	_exit(1);
}

int reap(pid_t child)
{
	int state;

	EQ(waitpid(child, &state, 0), child);
	return WIFSIGNALED(state) ? -WTERMSIG(state) : WEXITSTATUS(state);
}

void await_stop(pid_t child)
{
	int state;

	EQ(waitpid(child, &state, WUNTRACED), child);
	CHECK(WIFSTOPPED(state));
}

void release(pid_t held)
{
	OK(kill(held, SIGCONT));
	EQ(reap(held), 0);
}

char *map(long length, int prot, int flags, int fd)
{
	char *room = mmap(NULL, length + 2 * PAGE, PROT_NONE, ANON | MAP_NORESERVE, -1, 0);

	OK(room);
	OK(munmap(room, length + 2 * PAGE));
	EQ(mmap(room + PAGE, length, prot, flags | MAP_FIXED, fd, 0), room + PAGE);
	return room + PAGE;
}

char *anon(long length)
{
	return map(length, RW, ANON, -1);
}

char *filled(long length, int seed)
{
	char *start = anon(length);

	fill(start, length, seed);
	return start;
}

char *huge(long length)
{
	char *room = anon(length + HUGE);
	char *start = (char *)(((uintptr_t)room + HUGE - 1) & -HUGE);

	OK(munmap(room, length + HUGE));
	EQ(mmap(start, length, RW, ANON | MAP_FIXED, -1, 0), start);
	OK(madvise(start, length, MADV_HUGEPAGE));
	return start;
}

char *segment(long length, int *id)
{
	OK(*id = shmget(IPC_PRIVATE, length, IPC_CREAT | 0600));
	char *start = shmat(*id, NULL, 0);

	OK(start);
	OK(shmctl(*id, IPC_RMID, NULL));
	return start;
}

/* What the first, middle and last word of a page hold. fill(p + k * PAGE, ..., seed + k) continues
 * it. */
static uint64_t stamp(long page, int seed)
{
	return (page + seed) * 0x9e3779b97f4a7c15 | 1;
}

void fill(char *start, long length, int seed)
{
	for (long page = 0; page < PAGES(length); page++) {
		volatile uint64_t *words = (uint64_t *)(start + page * PAGE);

		words[0] = words[256] = words[511] = stamp(page, seed);
	}
}

bool intact(const char *start, long length, int seed)
{
	for (long page = 0; page < PAGES(length); page++) {
		const volatile uint64_t *words = (const uint64_t *)(start + page * PAGE);
		uint64_t want = stamp(page, seed);

		if (words[0] != want || words[256] != want || words[511] != want)
			return false;
	}
	return true;
}

bool zeroed(const char *start, long length)
{
	for (long at = 0; at < length; at += 8)
		if (*(const volatile uint64_t *)(start + at))
			return false;
	return true;
}

char peek(const char *address)
{
	return *(const volatile char *)address;
}

int scratch_file(const char *folder, long length, int seed)
{
	static uint64_t page[PAGE / 8];
	char path[128];

	snprintf(path, sizeof(path), "%s/probe-%d", folder, getpid());
	int fd = open(path, O_RDWR | O_CREAT | O_EXCL, 0600);

	OK(fd);
	OK(unlink(path));
	OK(ftruncate(fd, length));
	for (long n = 0; seed && n < PAGES(length); n++) {
		fill((char *)page, PAGE, seed + n);
		EQ(write(fd, page, PAGE), PAGE);
	}
	OK(fsync(fd));
	return fd;
}

long ram(void)
{
	return field("/proc/meminfo", "MemTotal") * 1024 & -MB;
}

void pressure(void)
{
	long length = ram() * 3 / 2;

	EQ(IN_CHILD(filled(length, 1)), 0);
}

int try_put(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY);
	int result = fd < 0 || write(fd, text, strlen(text)) < 0 ? -1 : 0;
	int error = errno;

	close(fd);
	errno = error;
	return result;
}

void pin(int cpu)
{
	cpu_set_t only;

	CPU_ZERO(&only);
	CPU_SET(cpu, &only);
	sched_setaffinity(0, sizeof(only), &only);
}

void drop_privilege(long memlock_limit)
{
	OK(setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){ memlock_limit, memlock_limit }));
	OK(setuid(65534));
}

const char *mount_scratch(const char *type, const char *options)
{
	mkdir("/tmp/scratch", 0755);
	OK(mount("none", "/tmp/scratch", type, 0, options));
	return "/tmp/scratch";
}

const char *cgroup(const char *name, const char *file)
{
	static char path[128];

	snprintf(path, sizeof(path), "/sys/fs/cgroup/%s/%s", name, file);
	return path;
}

void make_cgroup(const char *name)
{
	char parent[64] = "";

	if (strchr(name, '/'))
		memcpy(parent, name, strrchr(name, '/') - name);
	PUT(cgroup(parent, "cgroup.subtree_control"), "+memory");
	OK(mkdir(cgroup(name, ""), 0755));
}

void join_cgroup(const char *name)
{
	PUT(cgroup(name, "cgroup.procs"), "0");
}

int move_to_node(char *start, long length, int node)
{
	enum { MOVE_ALL = 4, MOST = 1024 };
	void *pages[MOST];
	int nodes[MOST], results[MOST], elsewhere = 0;

	AT_MOST(PAGES(length), MOST);
	for (long n = 0; n < PAGES(length); n++) {
		pages[n] = start + n * PAGE;
		nodes[n] = node;
	}
	OK(syscall(SYS_move_pages, 0, PAGES(length), pages, nodes, results, MOVE_ALL));
	OK(syscall(SYS_move_pages, 0, PAGES(length), pages, NULL, results, 0));
	for (long n = 0; n < PAGES(length); n++)
		elsewhere += results[n] != node;
	return elsewhere;
}
