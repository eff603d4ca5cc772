/* Threads and futexes. */
#include "probe.h"
#include <sched.h>
#include <time.h>

enum { THREADS = 4, ROUNDS = 2000 };
enum { FUTEX_WAIT, FUTEX_WAKE, FUTEX_CMP_REQUEUE = 4 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static __thread volatile int own;
static volatile long total;

static pthread_t start(void *(*function)(void *), void *argument)
{
	pthread_t thread;

	EQ(pthread_create(&thread, NULL, function, argument), 0);
	return thread;
}

static void use_every_cpu(void)
{
	cpu_set_t all;

	memset(&all, 0xff, sizeof(all));
	OK(sched_setaffinity(0, sizeof(all), &all));
}

static void *count(void *unused)
{
	for (int n = 0; n < ROUNDS; n++, own++) {
		pthread_mutex_lock(&lock);
		long seen = total;

		if (n % 16 == 0)
			sched_yield();
		total = seen + 1;
		pthread_mutex_unlock(&lock);
	}
	return (void *)(long)own;
}

CASE(thread, a_mutex_excludes_and_storage_is_private)
{
	pthread_t threads[THREADS];
	void *result;

	use_every_cpu();
	for (int n = 0; n < THREADS; n++)
		threads[n] = start(count, NULL);
	for (int n = 0; n < THREADS; n++) {
		EQ(pthread_join(threads[n], &result), 0);
		EQ(result, ROUNDS);
	}
	EQ(total, THREADS * ROUNDS);
}

static void *spin(void *counter)
{
	for (;;)
		++*(volatile long *)counter;
	return NULL;
}

static void *exit_later(void *unused)
{
	usleep(30000);
	exit(6);
}

CASE(thread, a_process_ends_with_any_exit_or_its_last_thread)
{
	use_every_cpu();
	EQ(IN_CHILD(start(spin, (void *)&total); start(exit_later, NULL); pause()), 6);
	EQ(IN_CHILD(start(exit_later, NULL); pthread_exit(NULL)), 6);
	EQ(IN_CHILD(start(spin, NULL); pause()), -SIGSEGV);
}

CASE(thread, a_stop_stops_them_all)
{
	volatile long *counter = (long *)map(PAGE, RW, MAP_SHARED | MAP_ANONYMOUS, -1);

	use_every_cpu();
	pid_t child = SPAWN(start(spin, (void *)counter); start(spin, (void *)counter); pause());

	for (int round = 0; round < 5; round++) {
		long seen = *counter;

		EVENTUALLY(5, *counter != seen);
		OK(kill(child, SIGSTOP));
		await_stop(child);
		seen = *counter;
		usleep(10000);
		EQ(*counter, seen);
		OK(kill(child, round < 4 ? SIGCONT : SIGKILL));
	}
	EQ(reap(child), -SIGKILL);
}

static void *await_signal(void *set)
{
	return (void *)(long)sigwaitinfo(set, NULL);
}

CASE(thread, a_signal_finds_the_thread_that_wants_it)
{
	sigset_t set;
	void *result;

	sigemptyset(&set);
	sigaddset(&set, SIGUSR1);
	pthread_sigmask(SIG_BLOCK, &set, NULL);

	pthread_t waiter = start(await_signal, &set);

	usleep(10000);
	OK(kill(getpid(), SIGUSR1));
	pthread_join(waiter, &result);
	EQ(result, SIGUSR1);
}

static long futex(int *word, int command, int value, long fourth, int *second)
{
	return syscall(SYS_futex, word, command, value, fourth, second, 0);
}

CASE(thread, a_futex_is_found_through_any_mapping)
{
	int fd = scratch_file("/tmp", PAGE, 0);
	int *one = (int *)map(PAGE, RW, MAP_SHARED, fd),
	    *other = (int *)map(PAGE, RW, MAP_SHARED, fd);
	struct timespec brief = { 0, 1000000 };

	FAILS(futex(one, FUTEX_WAIT, 1, 0, NULL), EAGAIN);
	FAILS(futex(one, FUTEX_WAIT, 0, (long)&brief, NULL), ETIMEDOUT);
	FAILS(futex((int *)((char *)one + 1), FUTEX_WAKE, 1, 0, NULL), EINVAL);
	FAILS(futex(NULL, FUTEX_WAIT, 0, 0, NULL), EFAULT);

	pid_t sleeper = SPAWN(OK(futex(one, FUTEX_WAIT, 0, 0, NULL)));
	long moved = 0;

	EVENTUALLY(5, moved || (moved = futex(other, FUTEX_CMP_REQUEUE, 0, 1, other + 1)));
	EQ(futex(one, FUTEX_WAKE, 1, 0, NULL), 0);
	EQ(futex(one + 1, FUTEX_WAKE, 1, 0, NULL), 1);
	EQ(reap(sleeper), 0);
}

CASE(thread, a_robust_mutex_outlives_its_killed_owner)
{
	pthread_mutex_t *mutex = (void *)map(PAGE, RW, MAP_SHARED | MAP_ANONYMOUS, -1);
	pthread_mutexattr_t attributes;

	pthread_mutexattr_init(&attributes);
	EQ(pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST), 0);
	pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
	pthread_mutex_init(mutex, &attributes);

	pid_t owner = HOLD(EQ(pthread_mutex_lock(mutex), 0));
	pid_t killer = SPAWN(usleep(30000); kill(owner, SIGKILL));

	EQ(pthread_mutex_lock(mutex), EOWNERDEAD);
	EQ(reap(owner), -SIGKILL);
	EQ(reap(killer), 0);
}
