/* Same-page merging: the third kind of reverse map. */
#include "probe.h"

/* Two areas whose pages are pairwise equal, once ksmd has merged them. */
static void merged_pair(char **a, char **b)
{
	*a = filled(MB, 1);
	*b = filled(MB, 1);
	OK(madvise(*a, MB, MADV_MERGEABLE));
	OK(madvise(*b, MB, MADV_MERGEABLE));
	PUT("/sys/kernel/mm/ksm/pages_to_scan", "1000");
	PUT("/sys/kernel/mm/ksm/run", "1");
	EVENTUALLY(30, smaps(*a, "KSM") + smaps(*b, "KSM") == KB(2 * MB));
	PUT("/sys/kernel/mm/ksm/run", "0");
}

CASE(ksm, equal_pages_merge_and_a_write_parts_them)
{
	char *a, *b;

	merged_pair(&a, &b);
	EQ(pfn(a), pfn(b));
	CHECK(page_flag(a, KPF_KSM));
	fill(a, MB, 2);
	CHECK(pfn(a) != pfn(b) && intact(b, MB, 1));
}

CASE(ksm, a_lock_through_one_mapping_protects_the_merged_page)
{
	long before = meminfo("Mlocked");
	char *a, *b;

	merged_pair(&a, &b);
	OK(mlock2(a, MB / 2, MLOCK_ONFAULT));
	EQ(meminfo("Mlocked") - before, KB(MB / 2));
	pressure();
	EQ(present(a, MB / 2), PAGES(MB / 2));
	CHECK(intact(a, MB, 1) && intact(b, MB, 1));
}
