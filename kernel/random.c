/*
 * Random bytes from ChaCha20. Every request replaces the key with part of its own output, so the
 * present key tells nothing about earlier results. The seed is only as good as cpu_entropy().
 */
#include "kernel/random.h"

#include "arch/uaccess.h"
#include "kernel/lib/chacha.h"
#include "kernel/lib/string.h"
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "kernel/time.h"

#define GRND_NONBLOCK 1
#define GRND_RANDOM 2
#define GRND_INSECURE 4

static spinlock_t key_lock;
static u32 key[CHACHA_KEY_WORDS];

void random_init(void)
{
	for (int n = 0; n < CHACHA_KEY_WORDS; n++)
		key[n] = cpu_entropy() ^ wall_clock_ns();
}

void get_random_bytes(void *buffer, size_t size)
{
	u32 block[CHACHA_BLOCK_WORDS];

	for (size_t done = 0; done < size; done += sizeof(key)) {
		u64 now = read_tsc();

		spin_lock(&key_lock);
		chacha20_block(key, (u32[CHACHA_POSITION_WORDS]){ now, now >> 32 }, block);
		memcpy(key, block, sizeof(key));
		spin_unlock(&key_lock);
		memcpy(buffer + done, block + CHACHA_KEY_WORDS, min(size - done, sizeof(key)));
	}
}

/* A long request gets a stream of its own, and so runs without the lock. */
ssize_t get_random_bytes_user(void __user *buffer, size_t size)
{
	u32 stream_key[CHACHA_KEY_WORDS], position[CHACHA_POSITION_WORDS] = {};
	u32 blocks[8][CHACHA_BLOCK_WORDS];
	size_t done = 0;

	size = min(size, (size_t)INT32_MAX);
	get_random_bytes(stream_key, sizeof(stream_key));
	while (done < size && !(done >= PAGE_SIZE && signal_pending())) {
		size_t length = min(size - done, sizeof(blocks));

		for (size_t n = 0; n * sizeof(*blocks) < length; n++, position[0]++)
			chacha20_block(stream_key, position, blocks[n]);
		if (copy_to_user(buffer + done, blocks, length))
			return done ? (ssize_t)done : -EFAULT;
		done += length;
		cond_resched();
	}
	return done;
}

static long sys_getrandom(void __user *buffer, size_t size, unsigned int flags)
{
	if ((flags & ~(GRND_NONBLOCK | GRND_RANDOM | GRND_INSECURE)) ||
	    ((flags & GRND_RANDOM) && (flags & GRND_INSECURE)))
		return -EINVAL;
	return get_random_bytes_user(buffer, size);
}
SYSCALL(getrandom);
