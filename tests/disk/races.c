/* Processes that fight over a few names and files, short of memory, until they are killed. */
#include "disk.h"
#include <setjmp.h>

enum { WORKERS = 4, ROUNDS = 4, STEPS_A_ROUND = 1500, SPAN = 512 * 1024 };

static sigjmp_buf truncated;

static void on_sigbus(int signal)
{
	siglongjmp(truncated, 1);
}

/* Up to three deep, so that directories get moved into each other. */
static char *random_path(char *path)
{
	strcpy(path, "/mnt/arena");
	do
		sprintf(path + strlen(path), "/%ld", random() % 4);
	while (strlen(path) < strlen("/mnt/arena/0/0/0") && random() % 3 == 0);
	return path;
}

/* Losing a race is fine. An error that speaks of the disk or of memory is not. */
static void tolerate(long result)
{
	if (result < 0 && errno != ENOENT && errno != EEXIST && errno != ENOTDIR &&
	    errno != EISDIR && errno != ENOTEMPTY && errno != EINVAL && errno != EPERM)
		OK(result);
}

static void change_contents(int fd)
{
	long at = random() % (SPAN / 2), length = 1 + random() % (SPAN / 4);
	char *p = map(SPAN, RW, MAP_SHARED, fd);

	write_pattern(fd, length, random() % (SPAN / 2), 1);
	if (!sigsetjmp(truncated, true))
		memset(p + at, 1, length);
	OK(random() % 2 ? fallocate(fd, PUNCH, at, length) : ftruncate(fd, at + length));
	if (random() % 8 == 0)
		OK(fsync(fd));
	OK(munmap(p, SPAN));
	OK(close(fd));
}

static void take_a_step(void)
{
	char one[32], other[32];
	int fd;

	random_path(one);
	random_path(other);
	switch (random() % 8) {
	case 0:
		tolerate(mkdir(one, 0755));
		break;
	case 1 ... 2:
		tolerate(remove(one));
		break;
	case 3 ... 4:
		tolerate(rename(one, other));
		break;
	case 5:
		tolerate(link(one, other));
		break;
	default:
		tolerate(fd = open(one, O_RDWR | O_CREAT, 0644));
		if (fd >= 0)
			change_contents(fd);
	}
}

static void work(int seed, long *steps)
{
	pin(seed % 2);
	srandom(seed);
	signal(SIGBUS, on_sigbus);
	for (;; __atomic_add_fetch(steps, 1, __ATOMIC_RELAXED))
		take_a_step();
}

CASE(races, leave_the_disk_sound_and_every_block_accounted_for)
{
	long *steps = (long *)map(PAGE, RW, MAP_SHARED | MAP_ANONYMOUS, -1);
	struct statfs before = usage();
	pid_t workers[WORKERS];

	OK(mkdir("/mnt/arena", 0755));
	for (int round = 1; round <= ROUNDS; round++) {
		*steps = 0;
		for (int n = 0; n < WORKERS; n++)
			workers[n] = SPAWN(work(round * WORKERS + n, steps));
		if (round % 2)
			pressure();
		EVENTUALLY(60, (PUT("/proc/sys/vm/drop_caches", "3"), *steps >= STEPS_A_ROUND));
		for (int n = 0; n < WORKERS; n++) {
			OK(kill(workers[n], SIGKILL));
			EQ(reap(workers[n]), -SIGKILL);
		}
	}
	EQ(system("rm -r /mnt/arena"), 0);
	EQ(usage().f_bfree, before.f_bfree);
	EQ(usage().f_ffree, before.f_ffree);
}
