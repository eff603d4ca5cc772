/* Unevictable without mlock(): ramfs, tmpfs noswap, SHM_LOCK. And the VMAs that mlock() skips. */
#include "probe.h"

MACHINE(pinned, "")
MACHINE(pinned, "--append mlock=rmap")
#include <sys/auxv.h>

static void check_never_evicted(const char *folder)
{
	long mlocked = meminfo("Mlocked"), unevictable = meminfo("Unevictable");
	int fd = scratch_file(folder, 16 * MB, 1);
	char *p = map(16 * MB, RW, MAP_SHARED, fd);

	pressure();
	EQ(cached(p, 16 * MB), PAGES(16 * MB));
	EQ(meminfo("Unevictable") - unevictable, KB(16 * MB));
	EQ(meminfo("Mlocked"), mlocked);
	OK(mlock(p, MB));
	OK(munlock(p, MB));
	CHECK(page_flag(p, KPF_UNEVICTABLE) && !page_flag(p, KPF_MLOCKED));
	CHECK(intact(p, 16 * MB, 1));
	OK(ftruncate(fd, 0));
	EQ(meminfo("Unevictable"), unevictable);
}

CASE(pinned, ramfs)
{
	check_never_evicted(mount_scratch("ramfs", ""));
}

CASE(pinned, tmpfs_noswap)
{
	check_never_evicted(mount_scratch("tmpfs", "noswap"));
}

CASE(pinned, plain_tmpfs_is_swapped)
{
	long shmem = meminfo("Shmem");
	char *p = map(16 * MB, RW, MAP_SHARED, scratch_file("/tmp", 16 * MB, 0));

	fill(p, 16 * MB, 1);
	AT_LEAST(meminfo("Shmem") - shmem, KB(15 * MB));
	pressure();
	AT_LEAST(smaps(p, "Swap"), KB(8 * MB));
	CHECK(intact(p, 16 * MB, 1));
}

CASE(pinned, tmpfs_size_binds_pages_and_not_lengths)
{
	int fd = scratch_file(mount_scratch("tmpfs", "size=1M"), 128 * MB, 0);
	char *p = map(2 * MB, RW, MAP_SHARED, fd);

	fill(p, MB, 1);
	EQ(IN_CHILD(fill(p + MB, PAGE, 1)), -SIGBUS);
	FAILS(pwrite(fd, "x", 1, 64 * MB), ENOSPC);
}

CASE(pinned, shm_lock_is_lazy_and_reclaim_culls)
{
	long before = meminfo("Unevictable"), mlocked = meminfo("Mlocked");
	struct shmid_ds info;
	int id;
	char *p = segment(16 * MB, &id);

	fill(p, 8 * MB, 1);
	settle();
	OK(shmctl(id, SHM_LOCK, NULL));
	OK(shmctl(id, IPC_STAT, &info));
	CHECK(info.shm_perm.mode & SHM_LOCKED);
	EQ(cached(p, 16 * MB), PAGES(8 * MB));
	EQ(meminfo("Unevictable"), before);
	long culled = vmstat("unevictable_pgs_culled");

	pressure();
	AT_LEAST(vmstat("unevictable_pgs_culled") - culled, PAGES(4 * MB));
	EQ(present(p, 8 * MB), PAGES(8 * MB));
	EQ(meminfo("Mlocked"), mlocked);
	EQ(status("VmLck"), 0);
}

CASE(pinned, shm_unlock_rescues_all_but_the_mlocked)
{
	long before = meminfo("Unevictable");
	int id;
	char *p = segment(4 * MB, &id);

	OK(shmctl(id, SHM_LOCK, NULL));
	fill(p, 4 * MB, 1);
	EQ(meminfo("Unevictable") - before, KB(4 * MB));
	OK(mlock(p, MB));
	long looked = vmstat("unevictable_pgs_scanned"),
	     rescued = vmstat("unevictable_pgs_rescued");

	OK(shmctl(id, SHM_UNLOCK, NULL));
	EQ(meminfo("Unevictable") - before, KB(MB));
	EQ(vmstat("unevictable_pgs_scanned") - looked, PAGES(4 * MB));
	EQ(vmstat("unevictable_pgs_rescued") - rescued, PAGES(3 * MB));
}

CASE(pinned, shm_lock_leaves_swapped_pages_out)
{
	int id;
	char *p = segment(16 * MB, &id);

	fill(p, 16 * MB, 1);
	pressure();
	long swapped = smaps(p, "Swap");

	AT_LEAST(swapped, KB(8 * MB));
	OK(shmctl(id, SHM_LOCK, NULL));
	EQ(smaps(p, "Swap"), swapped);
	CHECK(intact(p, 16 * MB, 1));
	pressure();
	EQ(cached(p, 16 * MB), PAGES(16 * MB));
}

CASE(pinned, destroying_a_locked_segment_frees_it)
{
	long before = meminfo("Unevictable");
	int id;
	char *p = segment(4 * MB, &id);

	OK(shmctl(id, SHM_LOCK, NULL));
	fill(p, 4 * MB, 1);
	OK(shmdt(p));
	EQ(meminfo("Unevictable"), before);
	FAILS(shmctl(id, SHM_UNLOCK, NULL), EINVAL);
}

CASE(pinned, shm_lock_needs_ownership_and_room)
{
	int roots, small, large;

	segment(PAGE, &roots);
	drop_privilege(MB);
	segment(MB, &small);
	segment(PAGE, &large);
	FAILS(shmctl(roots, SHM_LOCK, NULL), EPERM);
	OK(shmctl(small, SHM_LOCK, NULL));
	FAILS(shmctl(large, SHM_LOCK, NULL), ENOMEM);
	OK(shmctl(small, SHM_UNLOCK, NULL));
	OK(shmctl(large, SHM_LOCK, NULL));
}

CASE(pinned, mlock_skips_the_vdso)
{
	char *vdso = (char *)getauxval(AT_SYSINFO_EHDR);

	CHECK(vdso && vm_flag(vdso, "de"));
	OK(mlock(vdso, PAGE));
	EQ(present(vdso, PAGE), 1);
	CHECK(!vm_flag(vdso, "lo"));
	EQ(status("VmLck"), 0);
}

CASE(pinned, mlock_skips_device_memory)
{
	char *vga = mmap(NULL, PAGE, PROT_READ, MAP_SHARED, open("/dev/mem", O_RDONLY), 0xa0000);

	OK(vga);
	CHECK(vm_flag(vga, "io") && vm_flag(vga, "pf"));
	OK(mlock(vga, PAGE));
	CHECK(!vm_flag(vga, "lo"));
	EQ(status("VmLck"), 0);
}
