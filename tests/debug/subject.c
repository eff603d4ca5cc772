/* What tests/test_gdb.py debugs. The test finds lines by their comments. */
#include <stdio.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define PAGE 4096

static void milestone(void)
{
}

int main(void)
{
	char *page = mmap(NULL, 2 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
	int gate[2];

	page[0] = 1;	/* first touch */
	page[PAGE] = 1; /* second touch */
	mlock(page, PAGE);
	munlock(page, PAGE); /* unlock */
	madvise(page, PAGE, MADV_PAGEOUT);
	page[0]++;
	if (pipe(gate))
		return 1;
	if (!fork())
		return read(gate[0], page + PAGE, 1) != 1;
	usleep(200000);
	milestone();
	if (write(gate[1], "", 1) != 1)
		return 1;
	wait(NULL);
	printf("the page holds %d\n", page[0]);
	return 0;
}
