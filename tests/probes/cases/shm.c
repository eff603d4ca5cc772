/* System V shared memory and memfd_create(). SHM_LOCK is in pinned.c. */
#include "probe.h"

#define KEY 0x7e4e5e

static struct shmid_ds describe(int id)
{
	struct shmid_ds info;

	OK(shmctl(id, IPC_STAT, &info));
	return info;
}

CASE(shm, a_key_finds_its_segment_until_removal)
{
	FAILS(shmget(KEY, PAGE, 0600), ENOENT);
	int id = shmget(KEY, PAGE + 1, IPC_CREAT | 0600);

	OK(id);
	EQ(shmget(KEY, 0, 0), id);
	FAILS(shmget(KEY, PAGE + 2, 0), EINVAL);
	FAILS(shmget(KEY, PAGE, IPC_CREAT | IPC_EXCL), EEXIST);
	char *p = shmat(id, NULL, 0);

	fill(p, 2 * PAGE, 1);
	OK(shmdt(p));
	CHECK(intact(p = shmat(id, NULL, 0), 2 * PAGE, 1));
	CHECK(strstr(slurp("/proc/self/maps"), "/SYSV007e4e5e (deleted)"));
	OK(shmctl(id, IPC_RMID, NULL));
	FAILS(shmget(KEY, 0, 0), ENOENT);
	EQ(describe(id).shm_perm.mode, SHM_DEST | 0600);
	EQ(describe(id).shm_segsz, PAGE + 1);
	OK(shmdt(p));
	FAILS(shmat(id, NULL, 0), EINVAL);
}

CASE(shm, attaches_follow_fork_exit_and_munmap)
{
	int id;
	char *p = segment(4 * PAGE, &id), *again = shmat(id, NULL, 0);
	pid_t child = HOLD(fill(again, 4 * PAGE, 1));

	EQ(describe(id).shm_nattch, 4);
	release(child);
	EQ(describe(id).shm_nattch, 2);
	EQ(describe(id).shm_cpid, getpid());
	CHECK(intact(p, 4 * PAGE, 1));
	OK(munmap(again, 4 * PAGE));
	EQ(describe(id).shm_nattch, 1);
	CHECK(describe(id).shm_atime && describe(id).shm_dtime);
}

CASE(shm, shmdt_removes_every_piece_and_nothing_else)
{
	int id;
	char *p = segment(5 * PAGE, &id);

	OK(munmap(p, PAGE));
	OK(mprotect(p + 3 * PAGE, PAGE, PROT_READ));
	OK(mmap(p + 2 * PAGE, PAGE, RW, ANON | MAP_FIXED, -1, 0));
	FAILS(shmdt(p + 1), EINVAL);
	FAILS(shmdt(p + PAGE), EINVAL);
	OK(shmdt(p));
	EQ(count_vmas(p, 5 * PAGE), 1);
	FAILS(shmdt(p), EINVAL);
}

CASE(shm, shmat_places_and_protects)
{
	int id;
	char *place = anon(PAGE);

	fill(segment(PAGE, &id), PAGE, 1);
	FAILS(shmat(-1, NULL, 0), EINVAL);
	FAILS(shmat(id, place, 0), EINVAL);
	FAILS(shmat(id, place + 1, SHM_REMAP), EINVAL);
	FAILS(shmat(id, NULL, SHM_REMAP), EINVAL);
	EQ(shmat(id, place + 1, SHM_REMAP | SHM_RND | SHM_RDONLY), place);
	CHECK(intact(place, PAGE, 1));
	EQ(IN_CHILD(fill(place, PAGE, 2)), -SIGSEGV);
	FAILS(mprotect(place, PAGE, RW), EACCES);
	CHECK(vm_flag(shmat(id, NULL, SHM_EXEC), "ex"));
}

CASE(shm, permissions)
{
	int id = shmget(KEY, PAGE, IPC_CREAT | 0644), hidden;
	struct shmid_ds info = describe(id);

	segment(PAGE, &hidden);
	EQ(IN_CHILD(OK(setgid(65534)); drop_privilege(MB); FAILS(shmget(KEY, PAGE, 0600), EACCES);
		    FAILS(shmat(id, NULL, 0), EACCES); OK(shmat(id, NULL, SHM_RDONLY));
		    FAILS(shmctl(hidden, IPC_STAT, &info), EACCES);
		    FAILS(shmctl(id, IPC_SET, &info), EPERM);
		    FAILS(shmctl(id, IPC_RMID, NULL), EPERM);
		    FAILS(shmget(IPC_PRIVATE, HUGE, SHM_HUGETLB | 0600), EPERM)),
	   0);
	info.shm_perm.uid = 65534;
	OK(shmctl(id, IPC_SET, &info));
	drop_privilege(MB);
	OK(shmat(id, NULL, 0));
	OK(shmctl(id, IPC_RMID, NULL));
}

CASE(shm, limits_and_listings)
{
	struct shm_info usage;
	struct shminfo limits;
	struct shmid_ds info;
	int id;

	fill(segment(MB, &id), 8 * PAGE, 1);
	FAILS(shmget(IPC_PRIVATE, 0, 0600), EINVAL);
	FAILS(shmget(IPC_PRIVATE, 1L << 40, 0600), ENOMEM);
	FAILS(shmctl(id, 99, &info), EINVAL);
	FAILS(shmctl(id, IPC_STAT, NULL), EFAULT);
	FAILS(shmctl(id, IPC_SET, NULL), EFAULT);
	OK(shmctl(0, IPC_INFO, (void *)&limits));
	EQ(limits.shmmni, 4096);
	int highest = shmctl(0, SHM_INFO, (void *)&usage);

	EQ(usage.used_ids, 1);
	EQ(usage.shm_tot, PAGES(MB));
	EQ(usage.shm_rss, 8);
	EQ(shmctl(highest, SHM_STAT, &info), id);
	PUT("/proc/sys/kernel/shmmni", "1");
	int refusal = shmget(IPC_PRIVATE, PAGE, 0600) < 0 ? errno : 0;

	PUT("/proc/sys/kernel/shmmni", "4096");
	EQ(refusal, ENOSPC);
}

CASE(shm, huge_segments_come_from_the_pool)
{
	PUT("/proc/sys/vm/nr_hugepages", "2");
	FAILS(shmget(IPC_PRIVATE, 3 * HUGE, SHM_HUGETLB | 0600), ENOMEM);
	int id = shmget(IPC_PRIVATE, HUGE + 1, SHM_HUGETLB | 0600);
	char *p = shmat(id, NULL, 0);

	OK(shmctl(id, IPC_RMID, NULL));
	EQ(meminfo("HugePages_Rsvd"), 2);
	EQ(IN_CHILD(fill(p, 2 * HUGE, 1)), 0);
	CHECK(intact(p, 2 * HUGE, 1));
	OK(shmdt(p));
	EQ(meminfo("HugePages_Free"), 2);
}

static int sealed_file(int seals)
{
	int fd = memfd_create("sealed", MFD_ALLOW_SEALING);

	OK(ftruncate(fd, 2 * PAGE));
	OK(fcntl(fd, F_ADD_SEALS, seals));
	EQ(fcntl(fd, F_GET_SEALS), seals);
	return fd;
}

CASE(shm, memfd_is_a_nameless_file)
{
	char long_name[251] = "";
	int fd = memfd_create("notes", MFD_CLOEXEC);

	EQ(write(fd, filled(PAGE, 1), PAGE), PAGE);
	CHECK(intact(map(PAGE, RW, MAP_SHARED, fd), PAGE, 1));
	CHECK(strstr(slurp("/proc/self/maps"), "/memfd:notes (deleted)"));
	EQ(fcntl(fd, F_GETFD), FD_CLOEXEC);
	EQ(fcntl(fd, F_GET_SEALS), F_SEAL_SEAL);
	FAILS(fcntl(fd, F_ADD_SEALS, F_SEAL_GROW), EPERM);
	FAILS(fcntl(scratch_file("/mnt", 0, 0), F_GET_SEALS), EINVAL);
	FAILS(memfd_create("", 0x100), EINVAL);
	FAILS(memfd_create(NULL, 0), EFAULT);
	FAILS(memfd_create(memset(long_name, 'x', 250), 0), EINVAL);
}

CASE(shm, seals_fix_the_size)
{
	int fd = sealed_file(F_SEAL_SHRINK);

	FAILS(ftruncate(fd, PAGE), EPERM);
	OK(ftruncate(fd, 3 * PAGE));
	fd = sealed_file(F_SEAL_GROW);
	FAILS(ftruncate(fd, 3 * PAGE), EPERM);
	FAILS(fallocate(fd, 0, 0, 3 * PAGE), EPERM);
	FAILS(pwrite(fd, "x", 1, 2 * PAGE), EPERM);
	EQ(pwrite(fd, "x", 1, PAGE), 1);
	FAILS(fcntl(fd, F_ADD_SEALS, 0x100), EINVAL);
}

CASE(shm, seals_fix_the_contents)
{
	int fd = sealed_file(0);
	char *p = map(PAGE, RW, MAP_SHARED, fd);

	FAILS(fcntl(fd, F_ADD_SEALS, F_SEAL_WRITE), EBUSY);
	OK(fcntl(fd, F_ADD_SEALS, F_SEAL_FUTURE_WRITE));
	fill(p, PAGE, 1);
	FAILS(mmap(NULL, PAGE, RW, MAP_SHARED, fd, 0), EPERM);
	FAILS(mprotect(map(PAGE, PROT_READ, MAP_SHARED, fd), PAGE, RW), EACCES);
	OK(munmap(p, PAGE));
	OK(fcntl(fd, F_ADD_SEALS, F_SEAL_WRITE));
	FAILS(write(fd, "x", 1), EPERM);
	FAILS(fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, PAGE), EPERM);
	CHECK(intact(map(PAGE, RW, MAP_PRIVATE, fd), PAGE, 1));
}
