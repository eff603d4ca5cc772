/* The ERRORS section of each memory call's man page, entry by entry. Those of System V are in
 * shm.c. */
#include "probe.h"

#define KERNEL_ADDRESS ((char *)0xffff800000000000)
#define USER_TOP ((char *)0x7ffffffff000)
#define WRAPPING_LENGTH (-2 * PAGE)

/* musl checks and rounds some arguments itself; these reach the kernel as they are. */
#define RAW(call, ...) syscall(SYS_##call, __VA_ARGS__)

/* Three pages, of which the middle one is not mapped. */
static char *holed(void)
{
	char *p = anon(3 * PAGE);

	OK(munmap(p + PAGE, PAGE));
	return p;
}

static void limit(int resource, long bytes)
{
	OK(setrlimit(resource, &(struct rlimit){ bytes, bytes }));
}

static int reopen(int fd, int flags)
{
	char path[32];

	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	OK(fd = open(path, flags));
	return fd;
}

/* Split a mapping until max_map_count says no. Returns a VMA of three pages, left whole. */
static char *use_up_vmas(void)
{
	char *whole = anon(3 * PAGE), *p = anon(400 * PAGE);

	PUT("/proc/sys/vm/max_map_count", "100");
	for (int prot = PROT_READ; !mprotect(p, PAGE, prot); prot ^= PROT_READ)
		p += PAGE;
	EQ(errno, ENOMEM);
	return whole;
}

CASE(errors, mmap_arguments)
{
	char *p = anon(PAGE);
	int fd = scratch_file("/tmp", PAGE, 0);

	FAILS(RAW(mmap, NULL, 0, RW, ANON, -1, 0), EINVAL);
	FAILS(RAW(mmap, NULL, PAGE, RW, MAP_ANONYMOUS, -1, 0), EINVAL);
	FAILS(RAW(mmap, NULL, PAGE, RW, 0, fd, 0), EINVAL);
	FAILS(RAW(mmap, NULL, PAGE, RW, MAP_SHARED, fd, 1), EINVAL);
	FAILS(RAW(mmap, NULL, PAGE, RW, ANON, -1, 1), EINVAL);
	FAILS(RAW(mmap, p + 1, PAGE, RW, ANON | MAP_FIXED, -1, 0), EINVAL);
	FAILS(RAW(mmap, p, PAGE, RW, ANON | MAP_FIXED_NOREPLACE, -1, 0), EEXIST);
	FAILS(RAW(mmap, NULL, -1L, RW, ANON, -1, 0), ENOMEM);
	FAILS(RAW(mmap, NULL, 1L << 47, PROT_NONE, ANON, -1, 0), ENOMEM);
	FAILS(RAW(mmap, KERNEL_ADDRESS, PAGE, RW, ANON | MAP_FIXED, -1, 0), ENOMEM);
	FAILS(RAW(mmap, USER_TOP, PAGE, RW, ANON | MAP_FIXED, -1, 0), ENOMEM);
	FAILS(RAW(mmap, NULL, 2 * PAGE, RW, MAP_SHARED, fd, INT64_MAX & -PAGE), EOVERFLOW);
	FAILS(RAW(mmap, NULL, 2 * PAGE, RW, MAP_SHARED, fd, -PAGE), EOVERFLOW);
	FAILS(RAW(mmap, NULL, PAGE, RW, MAP_SHARED | MAP_HUGETLB, fd, 0), EINVAL);
	FAILS(RAW(mmap, NULL, PAGE, RW, MAP_PRIVATE | MAP_GROWSDOWN, fd, 0), EINVAL);
	FAILS(RAW(mmap, NULL, PAGE, RW, MAP_SHARED | MAP_ANONYMOUS | MAP_GROWSDOWN, -1, 0), EINVAL);
	FAILS(RAW(mmap, NULL, HUGE, RW, ANON | MAP_HUGETLB | 13 << MAP_HUGE_SHIFT, -1, 0), EINVAL);
}

CASE(errors, mmap_files)
{
	int fd = scratch_file("/tmp", PAGE, 0), ends[2];
	int reader = reopen(fd, O_RDONLY), writer = reopen(fd, O_WRONLY);

	FAILS(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, 999, 0), EBADF);
	FAILS(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, reopen(fd, O_PATH), 0), EBADF);
	FAILS(mmap(NULL, PAGE, RW, MAP_SHARED, reader, 0), EACCES);
	OK(mmap(NULL, PAGE, RW, MAP_PRIVATE, reader, 0));
	FAILS(mmap(NULL, PAGE, PROT_WRITE, MAP_SHARED, writer, 0), EACCES);
	FAILS(mmap(NULL, PAGE, PROT_NONE, MAP_PRIVATE, writer, 0), EACCES);
	OK(pipe(ends));
	FAILS(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, ends[0], 0), ENODEV);
	FAILS(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, open("/tmp", O_RDONLY), 0), ENODEV);
	FAILS(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, open("/dev/null", O_RDONLY), 0), ENODEV);
}

CASE(errors, a_noexec_mount_is_never_mapped_executable)
{
	const char *folder = mount_scratch("tmpfs", "");

	OK(mount("none", folder, "", MS_REMOUNT | MS_NOEXEC, ""));
	int fd = scratch_file(folder, PAGE, 0);

	FAILS(mmap(NULL, PAGE, PROT_READ | PROT_EXEC, MAP_PRIVATE, fd, 0), EPERM);
	FAILS(mprotect(map(PAGE, PROT_READ, MAP_PRIVATE, fd), PAGE, PROT_EXEC), EACCES);
}

CASE(errors, mmap_limits)
{
	drop_privilege(MB);
	FAILS(RAW(mmap, NULL, PAGE, RW, ANON | MAP_FIXED, -1, 0), EPERM);
	FAILS(mmap(NULL, 2 * MB, RW, ANON | MAP_LOCKED, -1, 0), EAGAIN);
	FAILS(mmap(NULL, 1L << 40, RW, ANON, -1, 0), ENOMEM);
	FAILS(mmap(NULL, 1L << 40, RW, MAP_SHARED | MAP_ANONYMOUS, -1, 0), ENOMEM);
	limit(RLIMIT_DATA, 64 * MB);
	FAILS(mmap(NULL, 64 * MB, RW, ANON, -1, 0), ENOMEM);
	OK(mmap(NULL, 64 * MB, PROT_READ, ANON, -1, 0));
	limit(RLIMIT_AS, 128 * MB);
	FAILS(mmap(NULL, 64 * MB, PROT_NONE, ANON, -1, 0), ENOMEM);
	limit(RLIMIT_MEMLOCK, 0);
	FAILS(RAW(mmap, NULL, PAGE, RW, ANON | MAP_LOCKED, -1, 0), EPERM);
}

CASE(errors, too_many_vmas)
{
	char *whole = use_up_vmas();

	FAILS(munmap(whole + PAGE, PAGE), ENOMEM);
	FAILS(mprotect(whole + PAGE, PAGE, PROT_READ), ENOMEM);
	FAILS(mlock(whole + PAGE, PAGE), ENOMEM);
	FAILS(madvise(whole + PAGE, PAGE, MADV_RANDOM), EAGAIN);
	FAILS(mmap(whole + PAGE, PAGE, PROT_READ, ANON | MAP_FIXED, -1, 0), ENOMEM);
	FAILS(mremap(whole + PAGE, PAGE, 8 * PAGE, MREMAP_MAYMOVE), ENOMEM);
	OK(munmap(whole, 3 * PAGE));
}

CASE(errors, munmap)
{
	char *p = holed();

	FAILS(munmap(p + 1, PAGE), EINVAL);
	FAILS(munmap(p, 0), EINVAL);
	FAILS(munmap(p, WRAPPING_LENGTH), EINVAL);
	FAILS(munmap(KERNEL_ADDRESS, PAGE), EINVAL);
	OK(munmap(p, 3 * PAGE));
	OK(munmap(p, 3 * PAGE));
}

CASE(errors, mprotect)
{
	char *p = holed(), *big = map(64 * MB, PROT_NONE, ANON, -1);
	int reader = reopen(scratch_file("/tmp", PAGE, 0), O_RDONLY);

	FAILS(mprotect(map(PAGE, PROT_READ, MAP_SHARED, reader), PAGE, RW), EACCES);
	FAILS(RAW(mprotect, p + 1, PAGE, RW), EINVAL);
	FAILS(mprotect(p, PAGE, 0x100), EINVAL);
	FAILS(mprotect(p, PAGE, RW | PROT_GROWSDOWN | PROT_GROWSUP), EINVAL);
	FAILS(mprotect(p, PAGE, RW | PROT_GROWSDOWN), EINVAL);
	FAILS(mprotect(p, PAGE, RW | PROT_GROWSUP), EINVAL);
	FAILS(mprotect(p + PAGE, PAGE, RW), ENOMEM);
	FAILS(mprotect(p, 3 * PAGE, RW), ENOMEM);
	FAILS(RAW(mprotect, p, WRAPPING_LENGTH, RW), ENOMEM);
	FAILS(mprotect(KERNEL_ADDRESS, PAGE, RW), ENOMEM);
	OK(mprotect(p + PAGE, 0, RW));
	FAILS(mprotect(map(1L << 40, PROT_NONE, ANON, -1), 1L << 40, RW), ENOMEM);
	limit(RLIMIT_DATA, 32 * MB);
	FAILS(mprotect(big, 64 * MB, RW), ENOMEM);
}

CASE(errors, mremap)
{
	const int move_to = MREMAP_MAYMOVE | MREMAP_FIXED, keep = MREMAP_MAYMOVE | MREMAP_DONTUNMAP;
	char *p = holed(), *other = anon(4 * PAGE);

	FAILS(RAW(mremap, p + 1, PAGE, PAGE, 0), EINVAL);
	FAILS(RAW(mremap, p, PAGE, PAGE, 0x100), EINVAL);
	FAILS(RAW(mremap, p, PAGE, 0, 0), EINVAL);
	FAILS(RAW(mremap, p, PAGE, PAGE, MREMAP_FIXED, other), EINVAL);
	FAILS(RAW(mremap, p, PAGE, PAGE, move_to, other + 1), EINVAL);
	FAILS(RAW(mremap, p, PAGE, PAGE, move_to, KERNEL_ADDRESS), EINVAL);
	FAILS(RAW(mremap, other, 2 * PAGE, 2 * PAGE, move_to, other + PAGE), EINVAL);
	FAILS(RAW(mremap, p, PAGE, PAGE, MREMAP_DONTUNMAP, NULL), EINVAL);
	FAILS(RAW(mremap, p, PAGE, 2 * PAGE, keep, NULL), EINVAL);
	FAILS(RAW(mremap, p, 0, PAGE, MREMAP_MAYMOVE), EINVAL);
	FAILS(RAW(mremap, p + PAGE, PAGE, 2 * PAGE, MREMAP_MAYMOVE), EFAULT);
	FAILS(RAW(mremap, p, 3 * PAGE, 4 * PAGE, MREMAP_MAYMOVE), EFAULT);
	FAILS(RAW(mremap, p, PAGE, 3 * PAGE, 0), ENOMEM);
	FAILS(RAW(mremap, p, PAGE, 1L << 40, MREMAP_MAYMOVE), ENOMEM);
	drop_privilege(MB);
	OK(mlock(p, PAGE));
	FAILS(RAW(mremap, p, PAGE, 2 * MB, MREMAP_MAYMOVE), EAGAIN);
	limit(RLIMIT_AS, 64 * MB);
	FAILS(RAW(mremap, other, 4 * PAGE, 64 * MB, MREMAP_MAYMOVE), ENOMEM);
}

/* The system call reports failure by giving the old break back. */
CASE(errors, brk)
{
	char *end = (char *)RAW(brk, 0), *next_page = (char *)(((long)end + PAGE - 1) & -PAGE);

	EQ(RAW(brk, PAGE), end);
	EQ(RAW(brk, KERNEL_ADDRESS), end);
	EQ(RAW(brk, end + (1L << 40)), end);
	OK(mmap(next_page + MB, PAGE, RW, ANON | MAP_FIXED_NOREPLACE, -1, 0));
	EQ(RAW(brk, end + 2 * MB), end);
	OK(munmap(next_page + MB, PAGE));
	limit(RLIMIT_DATA, 16 * MB);
	EQ(RAW(brk, end + 16 * MB), end);
	EQ(RAW(brk, end + 2 * MB), end + 2 * MB);
}

CASE(errors, mlock)
{
	char *p = holed(), *big = anon(2 * MB);

	FAILS(mlock(p, 3 * PAGE), ENOMEM);
	FAILS(munlock(p, 3 * PAGE), ENOMEM);
	FAILS(mlock(KERNEL_ADDRESS, PAGE), ENOMEM);
	FAILS(mlock(p, WRAPPING_LENGTH), EINVAL);
	FAILS(munlock(p, WRAPPING_LENGTH), EINVAL);
	FAILS(RAW(mlock2, p, PAGE, 2), EINVAL);
	FAILS(mlockall(0), EINVAL);
	FAILS(mlockall(MCL_ONFAULT), EINVAL);
	FAILS(mlockall(MCL_CURRENT | 8), EINVAL);
	OK(mlock(p + PAGE, 0));
	drop_privilege(MB);
	FAILS(mlock(big, 2 * MB), ENOMEM);
	FAILS(mlockall(MCL_CURRENT), ENOMEM);
	limit(RLIMIT_MEMLOCK, 0);
	FAILS(mlock(p, PAGE), EPERM);
	FAILS(mlockall(MCL_FUTURE), EPERM);
	OK(munlockall());
}

CASE(errors, msync)
{
	char *p = holed();

	FAILS(msync(p + 1, PAGE, MS_SYNC), EINVAL);
	FAILS(msync(p, PAGE, 8), EINVAL);
	FAILS(msync(p, PAGE, MS_SYNC | MS_ASYNC), EINVAL);
	FAILS(msync(p, 3 * PAGE, MS_SYNC), ENOMEM);
	FAILS(msync(p + PAGE, PAGE, MS_ASYNC), ENOMEM);
	FAILS(msync(p, WRAPPING_LENGTH, MS_SYNC), ENOMEM);
	OK(msync(p + PAGE, 0, MS_SYNC));
	OK(mlock(p, PAGE));
	FAILS(msync(p, PAGE, MS_INVALIDATE), EBUSY);
}

CASE(errors, mincore)
{
	unsigned char vector[3];
	char *p = holed();

	FAILS(mincore(p + 1, PAGE, vector), EINVAL);
	FAILS(mincore(p, PAGE, (unsigned char *)p + PAGE), EFAULT);
	FAILS(mincore(p, PAGE, (unsigned char *)KERNEL_ADDRESS), EFAULT);
	FAILS(mincore(p, 3 * PAGE, vector), ENOMEM);
	FAILS(mincore(p, WRAPPING_LENGTH, vector), ENOMEM);
	FAILS(mincore(KERNEL_ADDRESS, PAGE, vector), ENOMEM);
}

CASE(errors, madvise)
{
	int fd = scratch_file("/tmp", PAGE, 1);
	char *p = holed(), *shared = map(2 * PAGE, RW, MAP_SHARED, fd);
	char *read_only = map(PAGE, PROT_READ, MAP_SHARED, reopen(fd, O_RDONLY));

	FAILS(madvise(p + 1, PAGE, MADV_NORMAL), EINVAL);
	FAILS(madvise(p, PAGE, 999), EINVAL);
	FAILS(madvise(p, WRAPPING_LENGTH, MADV_NORMAL), EINVAL);
	FAILS(madvise(p, 3 * PAGE, MADV_DONTNEED), ENOMEM);
	FAILS(madvise(p + PAGE, PAGE, MADV_WILLNEED), ENOMEM);
	FAILS(madvise(p + PAGE, PAGE, POPULATE_READ), ENOMEM);
	FAILS(madvise(KERNEL_ADDRESS, PAGE, MADV_NORMAL), ENOMEM);
	OK(madvise(p + PAGE, 0, MADV_DONTNEED));
	FAILS(madvise(p, PAGE, MADV_REMOVE), EINVAL);
	FAILS(madvise(read_only, PAGE, MADV_REMOVE), EACCES);
	FAILS(madvise(map(PAGE, RW, MAP_PRIVATE, fd), PAGE, MADV_REMOVE), EACCES);
	FAILS(madvise(shared, PAGE, MADV_FREE), EINVAL);
	FAILS(madvise(shared, PAGE, MADV_WIPEONFORK), EINVAL);
	FAILS(madvise(read_only, PAGE, POPULATE_WRITE), EINVAL);
	FAILS(madvise(map(PAGE, PROT_NONE, ANON, -1), PAGE, POPULATE_READ), EINVAL);
	FAILS(madvise(shared, 2 * PAGE, POPULATE_READ), EFAULT);
	OK(mlock(p, PAGE));
	OK(mlock(shared, PAGE));
	FAILS(madvise(p, PAGE, MADV_DONTNEED), EINVAL);
	FAILS(madvise(p, PAGE, MADV_FREE), EINVAL);
	FAILS(madvise(p, PAGE, MADV_COLD), EINVAL);
	FAILS(madvise(p, PAGE, MADV_PAGEOUT), EINVAL);
	FAILS(madvise(shared, PAGE, MADV_REMOVE), EINVAL);
	fd = scratch_file(mount_scratch("ramfs", ""), PAGE, 1);
	FAILS(madvise(map(PAGE, RW, MAP_SHARED, fd), PAGE, MADV_REMOVE), EOPNOTSUPP);
}

CASE(errors, memory_policy)
{
	enum { DEFAULT, PREFERRED, BIND, INTERLEAVE, MOVE_ALL = 4, BITS = 64 };
	unsigned long first = 1, absent = 1UL << 7, none = 0;
	char *p = holed();
	int mode;

	FAILS(RAW(mbind, p + 1, PAGE, BIND, &first, BITS, 0), EINVAL);
	FAILS(RAW(mbind, p, WRAPPING_LENGTH, BIND, &first, BITS, 0), EINVAL);
	FAILS(RAW(mbind, p, PAGE, 99, &first, BITS, 0), EINVAL);
	FAILS(RAW(mbind, p, PAGE, BIND, &first, BITS, 0x100), EINVAL);
	FAILS(RAW(mbind, p, PAGE, DEFAULT, &first, BITS, 0), EINVAL);
	FAILS(RAW(mbind, p, PAGE, BIND, &none, BITS, 0), EINVAL);
	FAILS(RAW(mbind, p, PAGE, BIND, &absent, BITS, 0), EINVAL);
	FAILS(RAW(mbind, p, PAGE, BIND, p + PAGE, BITS, 0), EFAULT);
	FAILS(RAW(mbind, p, 3 * PAGE, BIND, &first, BITS, 0), EFAULT);
	FAILS(RAW(set_mempolicy, 99, &first, BITS), EINVAL);
	FAILS(RAW(set_mempolicy, DEFAULT, &first, BITS), EINVAL);
	FAILS(RAW(set_mempolicy, INTERLEAVE, &none, BITS), EINVAL);
	FAILS(RAW(set_mempolicy, BIND, &first, 1L << 20), EINVAL);
	FAILS(RAW(set_mempolicy, BIND, p + PAGE, BITS), EFAULT);
	FAILS(RAW(get_mempolicy, &mode, NULL, 0, NULL, 0x100), EINVAL);
	FAILS(RAW(get_mempolicy, &mode, &none, 0, NULL, 0), EINVAL);
	FAILS(RAW(get_mempolicy, &mode, NULL, 0, p, 0), EINVAL);
	FAILS(RAW(get_mempolicy, &mode, NULL, 0, p + PAGE, 2), EFAULT);
	FAILS(RAW(get_mempolicy, p + PAGE, NULL, 0, NULL, 0), EFAULT);
	drop_privilege(MB);
	FAILS(RAW(mbind, p, PAGE, BIND, &first, BITS, MOVE_ALL), EPERM);
}

CASE(errors, moving_pages)
{
	enum { MOVE_ALL = 4, BITS = 64, NO_SUCH_PID = 4000000 };
	unsigned long first = 1, absent = 1UL << 7;
	char *p = holed(), *pages[] = { p, p + PAGE };
	int nodes[] = { 7, 7 }, results[2];

	FAILS(RAW(move_pages, 0, 2, pages, NULL, results, 0x100), EINVAL);
	FAILS(RAW(move_pages, NO_SUCH_PID, 2, pages, NULL, results, 0), ESRCH);
	FAILS(RAW(move_pages, 0, 2, pages, nodes, results, 0), ENODEV);
	FAILS(RAW(move_pages, 0, 2, p + PAGE, NULL, results, 0), EFAULT);
	OK(RAW(move_pages, 0, 2, pages, NULL, results, 0));
	EQ(results[0], -ENOENT);
	EQ(results[1], -EFAULT);
	FAILS(RAW(migrate_pages, NO_SUCH_PID, BITS, &first, &first), ESRCH);
	FAILS(RAW(migrate_pages, 0, BITS, &first, &absent), EINVAL);
	FAILS(RAW(migrate_pages, 0, BITS, p + PAGE, &first), EFAULT);
	drop_privilege(MB);
	FAILS(RAW(move_pages, 0, 2, pages, NULL, results, MOVE_ALL), EPERM);
	FAILS(RAW(move_pages, 1, 2, pages, NULL, results, 0), EPERM);
	FAILS(RAW(migrate_pages, 1, BITS, &first, &first), EPERM);
}

CASE(errors, swapon_and_swapoff)
{
	FAILS(swapon(swap_device(), 0), EBUSY);
	FAILS(swapon("/no/such/disk", 0), ENOENT);
	FAILS(swapon("/dev/null", 0), EINVAL);
	FAILS(swapon(KERNEL_ADDRESS, 0), EFAULT);
	FAILS(swapoff("/no/such/disk"), ENOENT);
	FAILS(swapoff("/dev/null"), EINVAL);
	OK(swapoff(swap_device()));
	FAILS(swapoff(swap_device()), EINVAL);
	FAILS(swapon(swap_device(), 1 << 24), EINVAL);
	drop_privilege(MB);
	FAILS(swapon(swap_device(), 0), EPERM);
	FAILS(swapoff(swap_device()), EPERM);
}

CASE(errors, fadvise_fallocate_and_readahead)
{
	int fd = scratch_file("/tmp", PAGE, 0), ends[2];

	OK(pipe(ends));
	EQ(posix_fadvise(999, 0, 0, POSIX_FADV_NORMAL), EBADF);
	EQ(posix_fadvise(fd, 0, 0, 99), EINVAL);
	EQ(posix_fadvise(fd, 0, -1, POSIX_FADV_NORMAL), EINVAL);
	EQ(posix_fadvise(ends[0], 0, 0, POSIX_FADV_NORMAL), ESPIPE);
	FAILS(readahead(reopen(fd, O_WRONLY), 0, PAGE), EBADF);
	FAILS(readahead(ends[0], 0, PAGE), EINVAL);
	FAILS(fallocate(reopen(fd, O_RDONLY), 0, 0, PAGE), EBADF);
	FAILS(fallocate(fd, 0, -1, PAGE), EINVAL);
	FAILS(fallocate(fd, 0, 0, 0), EINVAL);
	FAILS(fallocate(fd, 0, INT64_MAX, 2), EFBIG);
	FAILS(fallocate(fd, FALLOC_FL_PUNCH_HOLE, 0, PAGE), EOPNOTSUPP);
	FAILS(fallocate(ends[1], 0, 0, PAGE), ESPIPE);
	FAILS(fallocate(open("/dev/null", O_WRONLY), 0, 0, PAGE), ENODEV);
	FAILS(fsync(999), EBADF);
	FAILS(fsync(ends[1]), EINVAL);
}
