/* Clocks, sleeps and timers. Nothing here has an upper bound on how long it may take. */
#include "probe.h"
#include <sys/time.h>
#include <time.h>

#define MILLISECOND 1000000L
#define SECOND 1000000000L

static volatile int fired;

static void count_signal(int signal)
{
	fired++;
}

static long now(clockid_t clock)
{
	struct timespec time;

	OK(clock_gettime(clock, &time));
	return time.tv_sec * SECOND + time.tv_nsec;
}

static long now_by_system_call(clockid_t clock)
{
	struct timespec time;

	OK(syscall(SYS_clock_gettime, clock, &time));
	return time.tv_sec * SECOND + time.tv_nsec;
}

static struct timespec to_timespec(long ns)
{
	return (struct timespec){ ns / SECOND, ns % SECOND };
}

static void check_agreement(clockid_t clock)
{
	long before = now(clock), between = now_by_system_call(clock), after = now(clock);

	WITHIN(between, before, after);
}

CASE(clock, the_vdso_agrees_with_the_kernel)
{
	long date = now(CLOCK_REALTIME);
	struct timespec time = to_timespec(date + 1000 * SECOND);

	check_agreement(CLOCK_MONOTONIC);
	check_agreement(CLOCK_PROCESS_CPUTIME_ID);
	OK(clock_settime(CLOCK_REALTIME, &time));
	AT_LEAST(now(CLOCK_REALTIME), date + 1000 * SECOND);
	check_agreement(CLOCK_REALTIME);
	time = to_timespec(now(CLOCK_REALTIME) - 1000 * SECOND);
	OK(clock_settime(CLOCK_REALTIME, &time));
	FAILS(clock_settime(CLOCK_MONOTONIC, &time), EINVAL);
	FAILS(clock_gettime(99, &time), EINVAL);
	FAILS(syscall(SYS_clock_gettime, CLOCK_MONOTONIC, NULL), EFAULT);
}

CASE(clock, sleeps_are_never_short_and_use_no_cpu_time)
{
	long start = now(CLOCK_MONOTONIC), used = now(CLOCK_THREAD_CPUTIME_ID);
	long date = now(CLOCK_REALTIME) + 400 * MILLISECOND;
	struct timespec until = to_timespec(date);

	OK(usleep(30000));
	AT_LEAST(now(CLOCK_MONOTONIC) - start, 30 * MILLISECOND);
	EQ(clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, &until, NULL), 0);
	AT_LEAST(now(CLOCK_REALTIME), date);
	AT_MOST(now(CLOCK_THREAD_CPUTIME_ID) - used,
		now(CLOCK_MONOTONIC) - start - 100 * MILLISECOND);
	FAILS(nanosleep(&(struct timespec){ 0, SECOND }, NULL), EINVAL);
	FAILS(nanosleep(&(struct timespec){ -1, 0 }, NULL), EINVAL);
}

CASE(clock, interval_timers)
{
	static const int signals[] = { SIGALRM, SIGVTALRM, SIGPROF };
	struct itimerval often = { { 0, 5000 }, { 0, 5000 } }, never = {}, old;

	for (int which = ITIMER_REAL; which <= ITIMER_PROF; which++) {
		signal(signals[which], count_signal);
		fired = 0;
		OK(setitimer(which, &often, NULL));
		while (fired < 3)
			;
		OK(setitimer(which, &never, &old));
		EQ(old.it_interval.tv_usec, 5000);
	}
	EQ(alarm(100), 0);
	EQ(IN_CHILD(_exit(alarm(0))), 0);
	WITHIN(alarm(0), 1, 100);
}

CASE(clock, a_posix_timer_counts_overruns)
{
	struct sigevent event = { .sigev_signo = SIGUSR1, .sigev_value.sival_int = 7 };
	struct itimerspec often = { { 0, MILLISECOND }, { 0, MILLISECOND } };
	siginfo_t info;
	timer_t timer;
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, SIGUSR1);
	OK(sigprocmask(SIG_BLOCK, &set, NULL));
	OK(timer_create(CLOCK_MONOTONIC, &event, &timer));
	OK(timer_settime(timer, 0, &often, NULL));
	usleep(50000);
	EQ(sigwaitinfo(&set, &info), SIGUSR1);
	EQ(info.si_code, SI_TIMER);
	EQ(info.si_value.sival_int, 7);
	AT_LEAST(timer_getoverrun(timer), 40);
	OK(timer_delete(timer));
	FAILS(timer_gettime(timer, &often), EINVAL);
}

CASE(clock, the_fastest_timer_does_not_stop_the_machine)
{
	struct itimerval fastest = { { 0, 1 }, { 0, 1 } };
	pid_t victim = SPAWN(signal(SIGALRM, count_signal); setitimer(ITIMER_REAL, &fastest, NULL);
			     for (;;) pause());

	usleep(100000);
	OK(kill(victim, SIGKILL));
	EQ(reap(victim), -SIGKILL);
}
