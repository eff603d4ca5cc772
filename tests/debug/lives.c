/* Takes pages through every event that tests/test_trace.py expects. */
#define _GNU_SOURCE
#include <err.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define PAGE 4096
#define HUGE (2 << 20)
#define COLLAPSE 25
#define MUST(call)              \
	if ((long)(call) == -1) \
	err(1, #call)

static void drain(void)
{
	char byte;

	MUST(read(open("/proc/meminfo", O_RDONLY), &byte, 1));
}

static void anonymous_page(char *page)
{
	int node = 0, status;

	MUST(syscall(SYS_move_pages, 0, 1, &page, &node, &status, 0));
	node = 1;
	MUST(syscall(SYS_move_pages, 0, 1, &page, &node, &status, 0));
	if (!fork())
		_exit(++*page);
	wait(NULL);
	++*page;
	MUST(mlock(page, PAGE));
	drain();
	MUST(munlock(page, PAGE));
	MUST(madvise(page, PAGE, MADV_PAGEOUT));
	++*page;
	drain();
	MUST(madvise(page, PAGE, MADV_FREE));
	drain();
}

static void file_page(void)
{
	int fd = open("/mnt/file", O_RDWR | O_CREAT, 0600);
	char byte = 0, *page;

	MUST(write(fd, &byte, 1));
	for (int i = 0; i < 3; i++)
		MUST(pread(fd, &byte, 1, 0));
	MUST(page = mmap(NULL, PAGE, PROT_READ, MAP_SHARED | MAP_POPULATE, fd, 0));
	drain();
	MUST(madvise(page, PAGE, MADV_COLD));
}

int main(void)
{
	char *area = mmap(NULL, 3 * HUGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
	char *huge = (char *)(((unsigned long)area + HUGE - 1) & -HUGE), *small = huge + HUGE;

	MUST(madvise(huge, HUGE, MADV_HUGEPAGE));
	memset(huge, 1, 2 * HUGE);
	MUST(mprotect(huge, PAGE, PROT_READ));
	MUST(madvise(huge + PAGE, PAGE, MADV_PAGEOUT));
	anonymous_page(small);
	MUST(madvise(small, HUGE, COLLAPSE));
	file_page();
	return 0;
}
