/* The reserved huge page pool, which is never on an LRU list. */
#include "probe.h"

CASE(hugetlb, mappings_reserve_from_the_pool)
{
	PUT("/proc/sys/vm/nr_hugepages", "4");
	char *p = mmap(NULL, 3 * HUGE, RW, ANON | MAP_HUGETLB, -1, 0);

	OK(p);
	EQ(meminfo("HugePages_Rsvd"), 3);
	FAILS(mmap(NULL, 2 * HUGE, RW, ANON | MAP_HUGETLB, -1, 0), ENOMEM);
	fill(p, 3 * HUGE, 1);
	EQ(meminfo("HugePages_Free"), 1);
	pressure();
	EQ(present(p, 3 * HUGE), PAGES(3 * HUGE));
	FAILS(munmap(p + PAGE, PAGE), EINVAL);
	OK(munmap(p, 3 * HUGE));
	EQ(meminfo("HugePages_Free"), 4);
}

CASE(hugetlb, mlock_populates_but_does_not_lock)
{
	long before = meminfo("Unevictable");

	PUT("/proc/sys/vm/nr_hugepages", "2");
	char *p = mmap(NULL, 2 * HUGE, RW, ANON | MAP_HUGETLB, -1, 0);

	OK(mlock(p, 2 * HUGE));
	EQ(meminfo("HugePages_Free"), 0);
	CHECK(vm_flag(p, "ht") && !vm_flag(p, "lo"));
	EQ(status("VmLck"), 0);
	EQ(meminfo("Unevictable"), before);
}

CASE(hugetlb, hugetlbfs_files_are_shared_and_private_copies_are_not)
{
	PUT("/proc/sys/vm/nr_hugepages", "4");
	int fd = scratch_file(mount_scratch("hugetlbfs", ""), HUGE, 0);
	char *shared = mmap(NULL, HUGE, RW, MAP_SHARED, fd, 0),
	     *private = mmap(NULL, HUGE, RW, ANON | MAP_HUGETLB, -1, 0);

	fill(private, HUGE, 1);
	EQ(IN_CHILD(fill(shared, HUGE, 2); fill(private, HUGE, 3)), 0);
	CHECK(intact(shared, HUGE, 2) && intact(private, HUGE, 1));
}
