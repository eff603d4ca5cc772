/*
 * futex(). A sleeper is filed under a key that names the word whichever mapping it is seen
 * through. No wake-up is lost, because the sleeper reads the word and files itself under the
 * lock that the waker takes after changing the word.
 */
#include "kernel/futex.h"

#include "arch/uaccess.h"
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "kernel/time.h"
#include "mm/futex_key.h"

enum futex_command {
	FUTEX_WAIT = 0,
	FUTEX_WAKE = 1,
	FUTEX_REQUEUE = 3,
	FUTEX_CMP_REQUEUE = 4,
	FUTEX_WAKE_OP = 5,
	FUTEX_WAIT_BITSET = 9,
	FUTEX_WAKE_BITSET = 10,
};

#define FUTEX_PRIVATE 0x80
#define FUTEX_CLOCK_REALTIME 0x100
#define ANY_BIT (~0U)
#define BUCKET_BITS 8

struct futex {
	u32 __user *word;
	struct futex_key key;
};

struct futex_waiter {
	struct list_head link; /* empty once it has been woken */
	struct futex_key key;
	u32 bits; /* only a waker with one of these wakes it */
	struct thread *thread;
};

static spinlock_t futex_lock;
static struct list_head buckets[1 << BUCKET_BITS];

void futex_init(void)
{
	for (size_t n = 0; n < ARRAY_SIZE(buckets); n++)
		list_init(&buckets[n]);
}

static struct list_head *bucket_of(struct futex_key key)
{
	const u64 golden_ratio = 0x9e3779b97f4a7c15;

	return &buckets[((u64)key.object + key.offset) * golden_ratio >> (64 - BUCKET_BITS)];
}

static bool same_key(struct futex_key a, struct futex_key b)
{
	return a.object == b.object && a.offset == b.offset;
}

static int find_futex(struct futex *futex, u32 __user *word, bool shared)
{
	if (!is_aligned((unsigned long)word, sizeof(*word)))
		return -EINVAL;
	if (!user_range_ok(word, sizeof(*word)))
		return -EFAULT;
	futex->word = word;
	return futex_key_of((unsigned long)word, shared, &futex->key);
}

/* Take futex_lock if *@word is @expected. A fault may sleep, so it is taken without the lock. */
static int lock_if_equal(u32 __user *word, u32 expected)
{
	for (;;) {
		u32 value;

		spin_lock(&futex_lock);
		current_thread()->pagefault_disabled++;
		int error = get_user(value, word);
		current_thread()->pagefault_disabled--;

		if (!error && value == expected)
			return 0;
		spin_unlock(&futex_lock);
		if (!error)
			return -EAGAIN;
		if (get_user(value, word))
			return -EFAULT;
	}
}

static int futex_wait(const struct futex *futex, u32 expected, u32 bits, u64 deadline)
{
	struct futex_waiter waiter = { .key = futex->key,
				       .bits = bits,
				       .thread = current_thread() };
	int result = bits ? lock_if_equal(futex->word, expected) : -EINVAL;

	if (result)
		return result;
	list_add_tail(&waiter.link, bucket_of(waiter.key));
	while (!result && !list_empty(&waiter.link)) {
		set_current_state(THREAD_INTERRUPTIBLE);
		spin_unlock(&futex_lock);
		result = wait_step(THREAD_INTERRUPTIBLE, deadline);
		set_current_state(THREAD_RUNNING);
		spin_lock(&futex_lock);
	}
	/* A waker has counted on this task, so a wake-up outranks a signal or the deadline. */
	if (list_empty(&waiter.link))
		result = 0;
	list_del(&waiter.link);
	spin_unlock(&futex_lock);

	if (result != -ERESTARTSYS || deadline == NO_DEADLINE)
		return result;
	current->restart_deadline = deadline;
	return -ERESTARTNOHAND;
}

static int wake_waiters(struct futex_key key, u32 bits, int limit)
{
	int woken = 0;

	assert_locked(&futex_lock);

	list_for_each_safe(struct futex_waiter, waiter, bucket_of(key), link) {
		if (woken == limit)
			break;
		if (same_key(waiter->key, key) && (waiter->bits & bits)) {
			list_del_init(&waiter->link);
			thread_wake(waiter->thread);
			woken++;
		}
	}
	return woken;
}

static int futex_wake(const struct futex *futex, u32 bits, int limit)
{
	if (!bits)
		return -EINVAL;

	spin_lock(&futex_lock);
	int woken = wake_waiters(futex->key, bits, max(limit, 1));
	spin_unlock(&futex_lock);
	return woken;
}

void futex_wake_one(u32 __user *word)
{
	struct futex futex;

	if (!find_futex(&futex, word, true))
		futex_wake(&futex, ANY_BIT, 1);
}

/* Wake some of the sleepers on @from and move some of the rest to @to. @expected may be NULL. */
static int futex_requeue(const struct futex *from, const struct futex *to, int nr_wake, int nr_move,
			 const u32 *expected)
{
	LIST_HEAD(moving);
	int moved = 0, error = 0;

	if (nr_wake < 0 || nr_move < 0)
		return -EINVAL;
	if (expected)
		error = lock_if_equal(from->word, *expected);
	else
		spin_lock(&futex_lock);
	if (error)
		return error;

	int woken = wake_waiters(from->key, ANY_BIT, nr_wake);

	list_for_each_safe(struct futex_waiter, waiter, bucket_of(from->key), link) {
		if (moved < nr_move && same_key(waiter->key, from->key)) {
			waiter->key = to->key;
			list_move_tail(&waiter->link, &moving);
			moved++;
		}
	}
	list_splice_tail(&moving, bucket_of(to->key));
	spin_unlock(&futex_lock);
	return woken + moved;
}

/* How FUTEX_WAKE_OP's last argument is packed. */
struct futex_operation {
	int comparand : 12, operand : 12;
	unsigned int comparison : 4, change : 3, operand_is_shift : 1;
};

/* Change *@word as @operation says. Gives the comparison's verdict on what it was, or an error. */
static int apply_operation(u32 __user *word, struct futex_operation operation)
{
	u32 operand =
		operation.operand_is_shift ? 1U << (operation.operand & 31) : operation.operand;
	u32 old, found = 0;

	do {
		old = found;

		const u32 changes[] = { operand, old + operand, old | operand, old & ~operand,
					old ^ operand };

		if (operation.change >= ARRAY_SIZE(changes))
			return -ENOSYS;
		if (cmpxchg_user32(word, old, changes[operation.change], &found))
			return -EFAULT;
	} while (found != old);

	int a = old, b = operation.comparand;
	const bool verdicts[] = { a == b, a != b, (a < b), a <= b, (a > b), a >= b };

	return operation.comparison < ARRAY_SIZE(verdicts) ? verdicts[operation.comparison] :
							     -ENOSYS;
}

static int futex_wake_op(const struct futex *first, const struct futex *second, int first_limit,
			 int second_limit, u32 packed)
{
	union {
		u32 packed;
		struct futex_operation fields;
	} operation = { packed };
	int verdict = apply_operation(second->word, operation.fields);

	if (verdict < 0)
		return verdict;

	int woken = futex_wake(first, ANY_BIT, first_limit);

	return woken + (verdict ? futex_wake(second, ANY_BIT, second_limit) : 0);
}

/* FUTEX_WAIT takes a length of time, and FUTEX_WAIT_BITSET a moment. */
static int get_deadline(int flags, bool relative, const struct timespec __user *timeout,
			u64 *deadline)
{
	u64 ns, restart = take_restart_deadline();

	*deadline = NO_DEADLINE;
	if (!timeout)
		return 0;

	int error = get_user_timespec(timeout, &ns);

	if (error)
		return error;
	if (relative)
		*deadline = restart ?: deadline_in(ns);
	else
		*deadline = flags & FUTEX_CLOCK_REALTIME ? wall_to_deadline(ns) : ns;
	return 0;
}

/* For the commands that do not sleep, the time-out's place holds a second count. */
static long sys_futex(u32 __user *word, int flags, u32 value, const struct timespec __user *timeout,
		      u32 __user *second_word, u32 last)
{
	int command = flags & ~(FUTEX_PRIVATE | FUTEX_CLOCK_REALTIME), second_count = (long)timeout;
	bool shared = !(flags & FUTEX_PRIVATE), plain = command <= FUTEX_WAKE;
	struct futex futex, second;
	u64 deadline;

	if ((flags & FUTEX_CLOCK_REALTIME) && command != FUTEX_WAIT_BITSET)
		return -ENOSYS;

	switch (command) {
	case FUTEX_WAIT:
	case FUTEX_WAIT_BITSET:
		return get_deadline(flags, plain, timeout, &deadline) ?:
			       find_futex(&futex, word, shared)	      ?:
			       futex_wait(&futex, value, plain ? ANY_BIT : last, deadline);
	case FUTEX_WAKE:
	case FUTEX_WAKE_BITSET:
		return find_futex(&futex, word, shared) ?:
			       futex_wake(&futex, plain ? ANY_BIT : last, value);
	case FUTEX_REQUEUE:
	case FUTEX_CMP_REQUEUE:
	case FUTEX_WAKE_OP:
		break;
	default:
		return -ENOSYS;
	}

	int error = find_futex(&futex, word, shared) ?: find_futex(&second, second_word, shared);

	if (error)
		return error;
	if (command == FUTEX_WAKE_OP)
		return futex_wake_op(&futex, &second, value, second_count, last);
	return futex_requeue(&futex, &second, value, second_count,
			     command == FUTEX_CMP_REQUEUE ? &last : NULL);
}
SYSCALL(futex);
