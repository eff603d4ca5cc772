/* Reading and setting the clocks, and sleeping. Most reads never get here: see arch/vdso. */
#include "kernel/time.h"

#include "arch/uaccess.h"
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "kernel/vdso.h"

/* A negative clock ID names the CPU time of a pid: ~pid, shifted left over these bits. */
#define CPU_CLOCK_BITS 3
#define CPU_CLOCK_OF_THREAD 4

u64 wall_clock_ns(void)
{
	return clock_ns() + READ_ONCE(boot_clock.boot_wall_ns);
}

u64 wall_to_deadline(u64 wall_ns)
{
	return wall_ns - min(wall_ns, READ_ONCE(boot_clock.boot_wall_ns));
}

int timespec_to_ns(struct timespec time, u64 *ns)
{
	if (time.sec < 0 || (unsigned long)time.nsec >= NSEC_PER_SEC)
		return -EINVAL;
	*ns = time.sec < TIME_MAX_NS / NSEC_PER_SEC ? time.sec * NSEC_PER_SEC + time.nsec :
						      TIME_MAX_NS;
	return 0;
}

int timeval_to_ns(struct timeval time, u64 *ns)
{
	if ((unsigned long)time.usec >= NSEC_PER_SEC / NSEC_PER_USEC)
		return -EINVAL;
	return timespec_to_ns((struct timespec){ time.sec, time.usec * NSEC_PER_USEC }, ns);
}

int get_user_timespec(const struct timespec __user *from, u64 *ns)
{
	struct timespec time;

	return copy_from_user(&time, from, sizeof(time)) ?: timespec_to_ns(time, ns);
}

int put_user_timespec(struct timespec __user *to, u64 ns)
{
	return put_user(ns_to_timespec(ns), to);
}

static int read_cpu_clock(int pid, bool of_thread, u64 *ns)
{
	scoped_task *task = find_task_or_current(pid);

	if (!task || (of_thread && task->process != current->process))
		return -EINVAL;
	*ns = (of_thread ? task_usage(task) : process_usage(task->process)).runtime_ns;
	return 0;
}

static int read_clock(int clock, u64 *ns)
{
	if (clock < 0)
		return read_cpu_clock(~(clock >> CPU_CLOCK_BITS), clock & CPU_CLOCK_OF_THREAD, ns);
	if (clock == CLOCK_PROCESS_CPUTIME_ID || clock == CLOCK_THREAD_CPUTIME_ID)
		return read_cpu_clock(0, clock == CLOCK_THREAD_CPUTIME_ID, ns);
	if (!clock_is_wall(clock) && !clock_is_elapsed(clock))
		return -EINVAL;
	*ns = clock_is_wall(clock) ? wall_clock_ns() : clock_ns();
	return 0;
}

static long sys_clock_gettime(int clock, struct timespec __user *to)
{
	u64 ns;

	return read_clock(clock, &ns) ?: put_user_timespec(to, ns);
}
SYSCALL(clock_gettime);

static long sys_clock_getres(int clock, struct timespec __user *to)
{
	u64 ns;

	return read_clock(clock, &ns) ?: to ? put_user_timespec(to, 1) : 0;
}
SYSCALL(clock_getres);

/* Sleeps and timers that are already running keep their length. */
static long sys_clock_settime(int clock, const struct timespec __user *from)
{
	u64 ns, now = clock_ns();
	int error = clock == CLOCK_REALTIME ? get_user_timespec(from, &ns) : -EINVAL;

	if (error)
		return error;
	if (!capable(CAP_SYS_TIME))
		return -EPERM;
	if (ns < now || ns == TIME_MAX_NS)
		return -EINVAL;
	WRITE_ONCE(boot_clock.boot_wall_ns, ns - now);
	vdso_update_clock();
	return 0;
}
SYSCALL(clock_settime);

static long sys_gettimeofday(struct timeval __user *time, u64 __user *zone)
{
	if (time && put_user(ns_to_timeval(wall_clock_ns()), time))
		return -EFAULT;
	return zone ? put_user(0, zone) : 0;
}
SYSCALL(gettimeofday);

static long sys_time(long __user *to)
{
	long seconds = wall_clock_ns() / NSEC_PER_SEC;

	return to && put_user(seconds, to) ? -EFAULT : seconds;
}
SYSCALL(time);

u64 take_restart_deadline(void)
{
	u64 deadline = current->restart_deadline;

	current->restart_deadline = 0;
	return deadline;
}

bool sleep_interruptibly_until(u64 deadline)
{
	int result;

	do {
		set_current_state(THREAD_INTERRUPTIBLE);
		result = wait_step(THREAD_INTERRUPTIBLE, deadline);
	} while (!result);
	set_current_state(THREAD_RUNNING);
	return result == -ETIMEDOUT;
}

static long sys_clock_nanosleep(int clock, int flags, const struct timespec __user *request,
				struct timespec __user *remaining)
{
	u64 ns, deadline = take_restart_deadline();

	if (clock != CLOCK_REALTIME && clock != CLOCK_MONOTONIC && clock != CLOCK_BOOTTIME)
		return read_clock(clock, &ns) ?: -EOPNOTSUPP;

	int error = get_user_timespec(request, &ns);

	if (error)
		return error;
	if (flags & TIMER_ABSTIME)
		deadline = clock == CLOCK_REALTIME ? wall_to_deadline(ns) : ns;
	else if (!deadline)
		deadline = deadline_in(ns);
	if (sleep_interruptibly_until(deadline))
		return 0;

	u64 now = clock_ns();

	if (now >= deadline)
		return 0;
	if (remaining && !(flags & TIMER_ABSTIME) && put_user_timespec(remaining, deadline - now))
		return -EFAULT;
	current->restart_deadline = deadline;
	return -ERESTARTNOHAND;
}
SYSCALL(clock_nanosleep);

static long sys_nanosleep(const struct timespec __user *request, struct timespec __user *remaining)
{
	return sys_clock_nanosleep(CLOCK_MONOTONIC, 0, request, remaining);
}
SYSCALL(nanosleep);
