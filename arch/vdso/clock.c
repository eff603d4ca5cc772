/*
 * The vDSO's code, which runs in user mode. It works out the time as clock_ns() does, from a copy
 * of boot_clock that the kernel keeps at the end of the page.
 */
#include "arch/syscall_numbers.h"
#include "kernel/lib/atomic.h"
#include "kernel/time.h"

extern const struct clock vdso_clock __attribute__((visibility("hidden")));

long __vdso_clock_gettime(int clock, struct timespec *time);
long __vdso_gettimeofday(struct timeval *time, u64 *zone);
long __vdso_time(long *to);

static u64 elapsed_ns(void)
{
	/* Or the counter could be read early, and seem behind a time that another thread has sent.
	 */
	asm volatile("lfence" ::: "memory");
	return clock_read(&vdso_clock);
}

static u64 wall_ns(void)
{
	return elapsed_ns() + READ_ONCE(vdso_clock.boot_wall_ns);
}

long __vdso_clock_gettime(int clock, struct timespec *time)
{
	long result = 0;

	if (clock_is_wall(clock))
		*time = ns_to_timespec(wall_ns());
	else if (clock_is_elapsed(clock))
		*time = ns_to_timespec(elapsed_ns());
	else
		asm volatile("syscall"
			     : "=a"(result)
			     : "a"(SYS_clock_gettime), "D"(clock), "S"(time)
			     : "rcx", "r11", "memory");
	return result;
}

long __vdso_gettimeofday(struct timeval *time, u64 *zone)
{
	if (time)
		*time = ns_to_timeval(wall_ns());
	if (zone)
		*zone = 0;
	return 0;
}

long __vdso_time(long *to)
{
	long seconds = wall_ns() / NSEC_PER_SEC;

	if (to)
		*to = seconds;
	return seconds;
}
