/*
 * poll() and select(). Both become one array of struct pollfd in kernel memory. The first pass
 * over it joins each file's wait queues, and another pass follows every wake-up.
 */
#include "arch/uaccess.h"
#include "kernel/fs/internal.h"
#include "kernel/lib/string.h"
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "kernel/time.h"
#include "mm/slab.h"

#define POLLRDNORM 0x40
#define POLLWRNORM 0x100
#define POLL_ALWAYS (POLLERR | POLLHUP | POLLNVAL) /* reported without being asked for */
#define SET_WORD_BITS 64

struct pollfd {
	int fd;
	u16 events, revents;
};

struct poll_entry {
	struct poll_entry *next;
	struct file *file; /* a reference, which keeps the queue alive */
	struct wait_queue *queue;
	struct waiter waiter;
};

struct poll_table {
	struct poll_entry *entries;
	struct file *file; /* the one being asked, while queues are still being joined */
	bool joining;
	int error;
};

void poll_wait(struct poll_table *table, struct wait_queue *queue)
{
	if (!table->joining)
		return;

	struct poll_entry *entry = kmalloc(sizeof(*entry), GFP_KERNEL);

	if (!entry) {
		table->error = -ENOMEM;
		return;
	}
	*entry = (struct poll_entry){ table->entries, file_get(table->file), queue };
	table->entries = entry;
	wait_queue_add(queue, &entry->waiter);
}

static void leave_queues(struct poll_table *table)
{
	for (struct poll_entry *entry; (entry = table->entries);) {
		table->entries = entry->next;
		wait_queue_remove(entry->queue, &entry->waiter);
		file_put(entry->file);
		kfree(entry);
	}
}

static unsigned int poll_descriptor(int fd, struct poll_table *table)
{
	scoped_file *file = fd_get(fd);

	if (!file)
		return fd < 0 ? 0 : POLLNVAL;
	table->file = file;

	unsigned int events = file->ops->poll ? file->ops->poll(file, table) : POLLIN | POLLOUT;

	return events | (events & POLLIN ? POLLRDNORM : 0) | (events & POLLOUT ? POLLWRNORM : 0);
}

static int poll_pass(struct pollfd *fds, size_t count, unsigned int always,
		     struct poll_table *table)
{
	int ready = 0;

	for (struct pollfd *each = fds; each < fds + count; each++) {
		each->revents = poll_descriptor(each->fd, table) & (each->events | always);
		if (each->revents) {
			ready++;
			table->joining = false; /* there will be no sleep */
		}
	}
	table->joining = false;
	return ready ?: table->error;
}

/* Returns how many are ready: 0 if @deadline came first. */
static int wait_for_files(struct pollfd *fds, size_t count, unsigned int always, u64 deadline)
{
	struct poll_table table = { .joining = deadline > clock_ns() };
	int result = poll_pass(fds, count, always, &table);

	while (!result) {
		set_current_state(THREAD_INTERRUPTIBLE);
		result = poll_pass(fds, count, always, &table);
		if (!result)
			result = wait_step(THREAD_INTERRUPTIBLE, deadline);
		set_current_state(THREAD_RUNNING);
	}
	leave_queues(&table);
	return result == -ETIMEDOUT ? 0 : result == -ERESTARTSYS ? -ERESTARTNOHAND : result;
}

static long do_poll(struct pollfd __user *user_fds, unsigned int count, u64 deadline)
{
	if (count > rlimit(RLIMIT_NOFILE))
		return -EINVAL;

	size_t size = count * sizeof(struct pollfd);
	struct pollfd *fds = kzalloc(size + 1, GFP_KERNEL);

	if (!fds)
		return -ENOMEM;

	long result = copy_from_user(fds, user_fds, size);

	if (!result)
		result = wait_for_files(fds, count, POLL_ALWAYS, deadline);
	for (unsigned int i = 0; i < count && result >= 0; i++)
		if (put_user(fds[i].revents, &user_fds[i].revents))
			result = -EFAULT;
	kfree(fds);
	return result;
}

static long sys_poll(struct pollfd __user *fds, unsigned int count, int timeout_ms)
{
	u64 deadline = take_restart_deadline();

	if (!deadline)
		deadline = timeout_ms < 0 ? NO_DEADLINE : deadline_in(timeout_ms * NSEC_PER_MSEC);

	long result = do_poll(fds, count, deadline);

	if (result == -ERESTARTNOHAND)
		current->restart_deadline = deadline;
	return result;
}
SYSCALL(poll);

static u64 time_until(u64 deadline)
{
	u64 now = clock_ns();

	return deadline > now ? deadline - now : 0;
}

static int begin_masked_wait(const struct timespec __user *timeout, const sigset_t __user *mask,
			     size_t mask_size, u64 *deadline)
{
	u64 ns = NO_DEADLINE;
	int error = timeout ? get_user_timespec(timeout, &ns) : 0;

	*deadline = deadline_in(ns);
	return error ?: set_temporary_sigmask(mask, mask_size);
}

/* The time left goes back to the program, where a restarted call finds it. */
static long end_masked_wait(long result, struct timespec __user *timeout, u64 deadline)
{
	if (result != -ERESTARTNOHAND)
		restore_sigmask();
	if (timeout)
		put_user_timespec(timeout, time_until(deadline));
	return result;
}

static long sys_ppoll(struct pollfd __user *fds, unsigned int count,
		      struct timespec __user *timeout, const sigset_t __user *mask,
		      size_t mask_size)
{
	u64 deadline;
	int error = begin_masked_wait(timeout, mask, mask_size, &deadline);

	return error ?: end_masked_wait(do_poll(fds, count, deadline), timeout, deadline);
}
SYSCALL(ppoll);

enum { NR_SETS = 3 };

/* What puts a descriptor in each of select()'s sets. The first bit marks who asked. */
static const struct {
	u16 asked, also;
} set_events[NR_SETS] = { { POLLIN, POLLHUP | POLLERR }, { POLLOUT, POLLERR }, { POLLPRI } };

/* @fds has an entry for each descriptor below @count; those in no set stay negative. */
static int gather_set(struct pollfd *fds, int count, const u64 __user *set, u16 events)
{
	u64 word = 0;

	for (int fd = 0; set && fd < count; fd++, word >>= 1) {
		if (fd % SET_WORD_BITS == 0 && get_user(word, set + fd / SET_WORD_BITS))
			return -EFAULT;
		if (!(word & 1))
			continue;
		if (fd_get_close_on_exec(fd) < 0)
			return -EBADF;
		fds[fd].fd = fd;
		fds[fd].events |= events;
	}
	return 0;
}

/* Returns how many bits it set. */
static int report_set(const struct pollfd *fds, int count, u64 __user *set, u16 asked, u16 also)
{
	int ready = 0;

	for (int first = 0; set && first < count; first += SET_WORD_BITS) {
		u64 word = 0;

		for (int fd = first; fd < min(count, first + SET_WORD_BITS); fd++) {
			if (fds[fd].events & asked && fds[fd].revents & (asked | also)) {
				word |= BIT(fd - first);
				ready++;
			}
		}
		if (put_user(word, set++))
			return -EFAULT;
	}
	return ready;
}

static long select_with(struct pollfd *fds, int count, u64 __user *sets[NR_SETS], u64 deadline)
{
	int result = 0, ready = 0;

	for (int fd = 0; fd < count; fd++)
		fds[fd].fd = -1;
	for (int i = 0; i < NR_SETS && result >= 0; i++)
		result = gather_set(fds, count, sets[i], set_events[i].asked | set_events[i].also);
	if (result >= 0)
		result = wait_for_files(fds, count, 0, deadline);
	for (int i = 0; i < NR_SETS && result >= 0; i++) {
		result = report_set(fds, count, sets[i], set_events[i].asked, set_events[i].also);
		ready += result;
	}
	return result < 0 ? result : ready;
}

static long do_select(int count, u64 __user *sets[NR_SETS], u64 deadline)
{
	if (count < 0)
		return -EINVAL;
	count = min(count, (int)align_up(fd_table_size(), SET_WORD_BITS));

	struct pollfd *fds = kzalloc((count + 1) * sizeof(*fds), GFP_KERNEL);

	if (!fds)
		return -ENOMEM;

	long result = select_with(fds, count, sets, deadline);

	kfree(fds);
	return result;
}

static long sys_select(int count, u64 __user *reads, u64 __user *writes, u64 __user *exceptions,
		       struct timeval __user *timeout)
{
	u64 __user *sets[NR_SETS] = { reads, writes, exceptions };
	u64 ns = NO_DEADLINE;
	struct timeval time;

	if (timeout) {
		int error = copy_from_user(&time, timeout, sizeof(time));

		if (error || (error = timeval_to_ns(time, &ns)))
			return error;
	}

	u64 deadline = deadline_in(ns);
	long result = do_select(count, sets, deadline);

	if (timeout) {
		time = ns_to_timeval(time_until(deadline));
		copy_to_user(timeout, &time, sizeof(time));
	}
	return result;
}
SYSCALL(select);

struct mask_argument {
	const sigset_t __user *mask;
	size_t size;
};

static long sys_pselect6(int count, u64 __user *reads, u64 __user *writes, u64 __user *exceptions,
			 struct timespec __user *timeout,
			 const struct mask_argument __user *user_mask)
{
	u64 __user *sets[NR_SETS] = { reads, writes, exceptions };
	struct mask_argument mask = {};
	u64 deadline;

	if (user_mask && copy_from_user(&mask, user_mask, sizeof(mask)))
		return -EFAULT;

	int error = begin_masked_wait(timeout, mask.mask, mask.size, &deadline);

	return error ?: end_masked_wait(do_select(count, sets, deadline), timeout, deadline);
}
SYSCALL(pselect6);
