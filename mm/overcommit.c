#include "mm/overcommit.h"

#include "kernel/lib/errno.h"
#include "mm/hugetlb.h"
#include "mm/init.h"
#include "mm/swapfile.h"

long sysctl_overcommit_memory, sysctl_overcommit_ratio = 50, sysctl_overcommit_kbytes;
long committed_pages;

unsigned long commit_limit(void)
{
	unsigned long ram = total_ram_pages() - hugetlb_counts(-1).total * HUGE_PAGES;

	if (sysctl_overcommit_kbytes)
		return sysctl_overcommit_kbytes / (PAGE_SIZE / KiB) + total_swap_pages;
	return ram * sysctl_overcommit_ratio / 100 + total_swap_pages;
}

int commit_pages(unsigned long pages)
{
	unsigned long committed = atomic_add(&committed_pages, pages);

	if (sysctl_overcommit_memory == OVERCOMMIT_ALWAYS)
		return 0;
	/* The guess refuses only a single request that could never be met. */
	if (sysctl_overcommit_memory == OVERCOMMIT_GUESS &&
	    pages <= total_ram_pages() + total_swap_pages)
		return 0;
	if (sysctl_overcommit_memory == OVERCOMMIT_NEVER && committed < commit_limit())
		return 0;
	uncommit_pages(pages);
	return -ENOMEM;
}

void uncommit_pages(unsigned long pages)
{
	atomic_sub(&committed_pages, pages);
}
