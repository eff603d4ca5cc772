/* The system calls for interval timers and POSIX timers. Both kinds are a struct process_timer. */
#include "arch/uaccess.h"
#include "kernel/process_timer.h"
#include "kernel/syscall.h"
#include "kernel/time.h"
#include "mm/slab.h"

/* They are searched with interrupts off, so there must not be many. */
#define MAX_TIMERS 256

enum { ITIMER_REAL, ITIMER_VIRTUAL, ITIMER_PROF, NR_ITIMERS };
enum { SIGEV_SIGNAL, SIGEV_NONE, SIGEV_THREAD, SIGEV_THREAD_ID = 4 };

#define ITIMER_ID(which) (-1 - (int)(which))

struct itimerval {
	struct timeval interval, value;
};

struct itimerspec {
	struct timespec interval, value;
};

struct sigevent {
	unsigned long value;
	int signal, notify, tid;
};

static struct process_timer *find_timer(struct process *process, int id)
{
	list_for_each(struct process_timer, timer, &process->timers, link)
		if (timer->id == id)
			return timer;
	return NULL;
}

static struct process_timer *timer_alloc(enum timer_clock clock, int signal, int code)
{
	struct process_timer *timer = kzalloc(sizeof(*timer), GFP_KERNEL);

	if (!timer)
		return NULL;
	timer->clock = clock;
	timer->signal.in_timer = true;
	timer->signal.info.signal = signal;
	timer->signal.info.code = code;
	list_init(&timer->signal.link);
	return timer;
}

static void add_timer(struct process *process, struct process_timer *timer, int id)
{
	timer->id = id;
	list_add(&timer->link, &process->timers);
	process->nr_queued++;
}

/* Read timer @id into *@old, and then set it unless @new is NULL. False if there is none. */
static bool exchange_timer(int id, const struct timer_setting *new, bool absolute,
			   struct timer_setting *old)
{
	struct process *process = current->process;
	unsigned long flags = spin_lock_irqsave(&process->lock);
	struct process_timer *timer = find_timer(process, id);

	*old = timer ? process_timer_get(process, timer) : (struct timer_setting){};
	if (timer && new)
		process_timer_set(process, timer, *new, absolute);
	spin_unlock_irqrestore(&process->lock, flags);
	return timer;
}

static int create_itimer(unsigned int which)
{
	static const enum timer_clock clocks[] = { TIMER_ELAPSED, TIMER_USER_TIME, TIMER_CPU_TIME };
	static const int signals[] = { SIGALRM, SIGVTALRM, SIGPROF };
	struct process *process = current->process;
	struct process_timer *timer = timer_alloc(clocks[which], signals[which], SI_KERNEL);

	if (!timer)
		return -ENOMEM;

	unsigned long flags = spin_lock_irqsave(&process->lock);

	if (find_timer(process, ITIMER_ID(which)))
		kfree(timer);
	else
		add_timer(process, timer, ITIMER_ID(which));
	spin_unlock_irqrestore(&process->lock, flags);
	return 0;
}

/* An interval timer comes into being when it is first set. */
static int set_itimer(unsigned int which, struct timer_setting new, struct timer_setting *old)
{
	while (!exchange_timer(ITIMER_ID(which), &new, false, old) && new.value)
		if (create_itimer(which))
			return -ENOMEM;
	return 0;
}

static int put_user_itimerval(struct itimerval __user *to, struct timer_setting setting)
{
	struct itimerval value = { ns_to_timeval(setting.interval),
				   ns_to_timeval(setting.value + NSEC_PER_USEC - 1) };

	return copy_to_user(to, &value, sizeof(value));
}

static long sys_getitimer(unsigned int which, struct itimerval __user *to)
{
	struct timer_setting setting;

	if (which >= NR_ITIMERS)
		return -EINVAL;
	exchange_timer(ITIMER_ID(which), NULL, false, &setting);
	return put_user_itimerval(to, setting);
}
SYSCALL(getitimer);

static long sys_setitimer(unsigned int which, const struct itimerval __user *user_new,
			  struct itimerval __user *user_old)
{
	struct itimerval value = {};
	struct timer_setting new, old;

	if (user_new && copy_from_user(&value, user_new, sizeof(value)))
		return -EFAULT;
	if (which >= NR_ITIMERS || timeval_to_ns(value.value, &new.value) ||
	    timeval_to_ns(value.interval, &new.interval))
		return -EINVAL;
	return set_itimer(which, new, &old) ?: user_old ? put_user_itimerval(user_old, old) : 0;
}
SYSCALL(setitimer);

static long sys_alarm(unsigned int seconds)
{
	struct timer_setting old, new = { .value = seconds * NSEC_PER_SEC };
	int error = set_itimer(ITIMER_REAL, new, &old);

	if (error || !old.value)
		return error;
	return max((old.value + NSEC_PER_SEC / 2) / NSEC_PER_SEC, 1UL);
}
SYSCALL(alarm);

static struct task *find_own_thread(struct process *process, int tid)
{
	for_each_thread(task, process)
		if (task->pid == tid)
			return task;
	return NULL;
}

/* Gives the new timer's ID. A null @event asks for SIGALRM, carrying that ID. */
static int add_posix_timer(struct process *process, struct process_timer *timer,
			   const struct sigevent *event)
{
	unsigned int count = 0;
	int id;

	list_for_each(struct process_timer, other, &process->timers, link)
		count++;
	if (count >= MAX_TIMERS || process->nr_queued >= rlimit(RLIMIT_SIGPENDING))
		return -EAGAIN;
	if (event && event->notify == SIGEV_THREAD_ID &&
	    !(timer->target = find_own_thread(process, event->tid)))
		return -EINVAL;

	do
		id = process->next_timer_id++ & INT32_MAX;
	while (find_timer(process, id));
	timer->signal.info.timer_id = id;
	timer->signal.info.value = event ? event->value : id;
	add_timer(process, timer, id);
	return id;
}

static long sys_timer_delete(int id)
{
	struct process *process = current->process;
	unsigned long flags = spin_lock_irqsave(&process->lock);
	struct process_timer *timer = id < 0 ? NULL : find_timer(process, id);
	int error = timer ? 0 : -EINVAL;

	if (timer)
		process_timer_delete(process, timer);
	spin_unlock_irqrestore(&process->lock, flags);
	return error;
}
SYSCALL(timer_delete);

static bool event_valid(const struct sigevent *event)
{
	if (event->notify == SIGEV_NONE)
		return true;
	return is_signal(event->signal) &&
	       (event->notify == SIGEV_SIGNAL || event->notify == SIGEV_THREAD ||
		event->notify == SIGEV_THREAD_ID);
}

static long sys_timer_create(int clock, const struct sigevent __user *user_event, int __user *to)
{
	/* glibc passes the caller's CPU clock in the form that names a pid, here 0. */
	enum { OWN_CPU_CLOCK = -6 };
	bool cpu_time = clock == CLOCK_PROCESS_CPUTIME_ID || clock == OWN_CPU_CLOCK;
	struct process *process = current->process;
	struct sigevent event = { .signal = SIGALRM };

	if (user_event && copy_from_user(&event, user_event, sizeof(event)))
		return -EFAULT;
	if (!event_valid(&event) || (clock != CLOCK_REALTIME && clock != CLOCK_MONOTONIC &&
				     clock != CLOCK_BOOTTIME && !cpu_time))
		return -EINVAL;

	struct process_timer *timer =
		timer_alloc(cpu_time ? TIMER_CPU_TIME : TIMER_ELAPSED,
			    event.notify == SIGEV_NONE ? 0 : event.signal, SI_TIMER);

	if (!timer)
		return -ENOMEM;
	timer->wall_clock = clock == CLOCK_REALTIME;

	unsigned long flags = spin_lock_irqsave(&process->lock);
	int id = add_posix_timer(process, timer, user_event ? &event : NULL);

	spin_unlock_irqrestore(&process->lock, flags);
	if (id < 0) {
		kfree(timer);
		return id;
	}
	if (put_user(id, to)) {
		sys_timer_delete(id);
		return -EFAULT;
	}
	return 0;
}
SYSCALL(timer_create);

static int put_user_itimerspec(struct itimerspec __user *to, struct timer_setting setting)
{
	return put_user_timespec(&to->interval, setting.interval) ?:
		       put_user_timespec(&to->value, setting.value);
}

static long sys_timer_gettime(int id, struct itimerspec __user *to)
{
	struct timer_setting setting;

	if (id < 0 || !exchange_timer(id, NULL, false, &setting))
		return -EINVAL;
	return put_user_itimerspec(to, setting);
}
SYSCALL(timer_gettime);

static long sys_timer_settime(int id, int flags, const struct itimerspec __user *user_new,
			      struct itimerspec __user *user_old)
{
	struct timer_setting new, old;

	if (!user_new)
		return -EINVAL;

	int error = get_user_timespec(&user_new->interval, &new.interval) ?:
			    get_user_timespec(&user_new->value, &new.value);

	if (error)
		return error;
	if (id < 0 || !exchange_timer(id, &new, flags & TIMER_ABSTIME, &old))
		return -EINVAL;
	return user_old ? put_user_itimerspec(user_old, old) : 0;
}
SYSCALL(timer_settime);

static long sys_timer_getoverrun(int id)
{
	struct process *process = current->process;
	unsigned long flags = spin_lock_irqsave(&process->lock);
	struct process_timer *timer = id < 0 ? NULL : find_timer(process, id);
	int overrun = timer ? timer->overrun : -EINVAL;

	spin_unlock_irqrestore(&process->lock, flags);
	return overrun;
}
SYSCALL(timer_getoverrun);
