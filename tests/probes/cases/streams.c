/* Pipes, poll() and the device files. */
#include "probe.h"
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/select.h>

#define BLKGETSIZE64_COMMAND 0x80081272

static int events_of(int fd, int timeout_ms)
{
	struct pollfd one = { fd, POLLIN | POLLOUT, 0 };

	OK(poll(&one, 1, timeout_ms));
	return one.revents;
}

CASE(streams, a_pipe_carries_more_than_it_holds)
{
	char *received = anon(4 * MB);
	int ends[2];
	long total = 0;

	OK(pipe(ends));
	pid_t writer = SPAWN(pin(1); EQ(write(ends[1], filled(4 * MB, 1), 4 * MB), 4 * MB));

	OK(close(ends[1]));
	for (long got; (got = read(ends[0], received + total, 5000)); total += got)
		OK(got);
	EQ(total, 4 * MB);
	CHECK(intact(received, 4 * MB, 1));
	EQ(reap(writer), 0);
}

CASE(streams, poll_follows_a_pipe_from_empty_to_broken)
{
	char *p = anon(MB);
	int ends[2];

	OK(pipe2(ends, O_NONBLOCK));
	FAILS(read(ends[0], p, 1), EAGAIN);
	EQ(events_of(ends[0], 10), 0);
	EQ(events_of(ends[1], 0), POLLOUT);
	EQ(write(ends[1], p, MB), fcntl(ends[1], F_GETPIPE_SZ));
	FAILS(write(ends[1], p, 1), EAGAIN);
	EQ(events_of(ends[0], 0), POLLIN);
	FAILS(lseek(ends[0], 0, SEEK_SET), ESPIPE);
	OK(close(ends[0]));
	EQ(events_of(ends[0], 0), POLLNVAL);
	EQ(events_of(ends[1], 0), POLLERR);
	EQ(IN_CHILD(CHECK(write(ends[1], p, 1))), -SIGPIPE);
}

CASE(streams, select_wakes_for_a_fifo)
{
	fd_set readable;

	OK(mkfifo("/tmp/fifo", 0600));
	FAILS(open("/tmp/fifo", O_WRONLY | O_NONBLOCK), ENXIO);
	pid_t writer = SPAWN(int fd = open("/tmp/fifo", O_WRONLY); usleep(20000);
			     EQ(write(fd, "x", 1), 1));
	int fd = open("/tmp/fifo", O_RDONLY);

	OK(unlink("/tmp/fifo"));
	FD_ZERO(&readable);
	FD_SET(fd, &readable);
	EQ(select(fd + 1, &readable, NULL, NULL, NULL), 1);
	EQ(reap(writer), 0);
	EQ(events_of(fd, 0), POLLIN | POLLHUP);
}

CASE(streams, endless_pipes_meet_a_limit)
{
	int ends[2];

	OK(setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 1 << 20, 1 << 20 }));
	drop_privilege(MB);
	while (!pipe(ends))
		;
	EQ(errno, ENFILE);
}

CASE(streams, null_zero_full_and_urandom)
{
	char *p = filled(MB, 1);

	EQ(read(open("/dev/null", O_RDONLY), p, MB), 0);
	EQ(write(open("/dev/null", O_WRONLY), p, MB), MB);
	FAILS(write(open("/dev/full", O_WRONLY), p, 1), ENOSPC);
	EQ(read(open("/dev/zero", O_RDONLY), p, MB), MB);
	CHECK(zeroed(p, MB));
	EQ(read(open("/dev/urandom", O_RDONLY), p, MB), MB);
	CHECK(memcmp(p, p + MB / 2, 32) && !zeroed(p + MB - 32, 32));
	FAILS(read(open("/dev/zero", O_RDONLY), p + MB, 1), EFAULT);
}

CASE(streams, dev_mem_keeps_ram_to_itself)
{
	int fd = open("/dev/mem", O_RDONLY);

	FAILS(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, fd, pfn(filled(PAGE, 1)) * PAGE), EPERM);
}

/* The swap disk, while it is not in use; past its header, so that it can be used again. */
CASE(streams, a_disk_is_a_file_of_fixed_size)
{
	char *p = anon(MB);
	long size;

	int fd = open(swap_device(), O_RDWR);

	FAILS(pwrite(fd, p, PAGE, MB), ETXTBSY);
	FAILS(open(swap_device(), O_RDONLY | O_EXCL), EBUSY);
	OK(swapoff(swap_device()));
	OK(ioctl(fd, BLKGETSIZE64_COMMAND, &size));
	EQ(lseek(fd, 0, SEEK_END), size);
	FAILS(write(fd, p, 1), ENOSPC);
	EQ(pread(fd, p, MB, size - 100), 100);
	EQ(pwrite(fd, filled(MB, 1), MB, MB + 100), MB);
	OK(close(fd));
	PUT("/proc/sys/vm/drop_caches", "1");
	EQ(pread(open(swap_device(), O_RDONLY), p, MB, MB + 100), MB);
	CHECK(intact(p, MB, 1));
}
