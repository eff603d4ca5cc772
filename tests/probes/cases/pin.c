/* /dev/pin, which Linux does not have. */
#include "../../../kernel/fs/pin.h"
#include "probe.h"
#include <sys/ioctl.h>

CASE(tenure_pin, a_buffer_stays_in_memory_until_it_is_unpinned)
{
	long unevictable = meminfo("Unevictable"), mlocked = meminfo("Mlocked");
	int device = open("/dev/pin", O_RDWR), fd = scratch_file("/tmp", 16 * MB, 1);
	char *p = map(16 * MB, RW, MAP_SHARED, fd);

	pressure();
	AT_MOST(cached(p, 16 * MB), PAGES(8 * MB));
	OK(ioctl(device, PIN_BUFFER, fd));
	EQ(cached(p, 16 * MB), PAGES(16 * MB));
	pressure();
	EQ(cached(p, 16 * MB), PAGES(16 * MB));
	AT_LEAST(meminfo("Unevictable") - unevictable, KB(8 * MB));
	EQ(meminfo("Mlocked"), mlocked);
	OK(ioctl(device, UNPIN_BUFFER));
	EQ(meminfo("Unevictable"), unevictable);
	CHECK(intact(p, 16 * MB, 1));
}

CASE(tenure_pin, the_last_pin_to_go_lets_the_pages_go)
{
	long before = meminfo("Unevictable");
	int first = open("/dev/pin", O_RDWR), second = open("/dev/pin", O_RDWR);
	int fd = scratch_file("/tmp", MB, 0);
	const volatile struct pin_status *now = (void *)map(PAGE, PROT_READ, MAP_SHARED, first);

	OK(ioctl(first, PIN_BUFFER, fd));
	OK(ioctl(second, PIN_BUFFER, fd));
	EQ(now->buffers, 2);
	OK(ioctl(first, UNPIN_BUFFER));
	EQ(now->pages, PAGES(MB));
	EQ(meminfo("Unevictable") - before, KB(MB));
	OK(close(second));
	EQ(now->buffers, 0);
	EQ(meminfo("Unevictable"), before);
}

CASE(tenure_pin, mlock_skips_the_status_page)
{
	int device = open("/dev/pin", O_RDWR);
	char *page = map(PAGE, PROT_READ, MAP_SHARED, device);

	OK(mlock(page, PAGE));
	CHECK(vm_flag(page, "mm") && !vm_flag(page, "lo"));
	EQ(status("VmLck"), 0);
	FAILS(mprotect(page, PAGE, RW), EACCES);
	FAILS(mremap(page, PAGE, 2 * PAGE, MREMAP_MAYMOVE), EFAULT);
	FAILS(mmap(NULL, PAGE, RW, MAP_SHARED, device, 0), EPERM);
	FAILS(mmap(NULL, 2 * PAGE, PROT_READ, MAP_SHARED, device, 0), EINVAL);
}

CASE(tenure_pin, refusals)
{
	int device = open("/dev/pin", O_RDWR), fd = scratch_file("/tmp", PAGE, 0);

	FAILS(ioctl(device, UNPIN_BUFFER), EINVAL);
	FAILS(ioctl(device, PIN_BUFFER, 999), EBADF);
	FAILS(ioctl(device, PIN_BUFFER, scratch_file("/mnt", PAGE, 0)), EINVAL);
	FAILS(ioctl(device, PIN_BUFFER, scratch_file("/tmp", ram(), 0)), ENOMEM);
	FAILS(ioctl(device, PIN_BUFFER, scratch_file(mount_scratch("tmpfs", "size=1M"), 2 * MB, 0)),
	      ENOSPC);
	OK(ioctl(device, PIN_BUFFER, fd));
	FAILS(ioctl(device, PIN_BUFFER, fd), EBUSY);
	drop_privilege(MB);
	FAILS(open("/dev/pin", O_RDONLY), EACCES);
}
