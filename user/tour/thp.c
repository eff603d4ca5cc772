#include "user/tour/tour.h"

#define PART (HUGE / 4)
#define SWAP_TYPE_BITS 5

enum { BEFORE, FAULTED, LOCKED, PRESSED };

/* pagemap tells what each entry maps, and AnonHugePages whether it is a PMD. */
static void show_entry(const char *page, long index, bool by_pmd)
{
	uint64_t entry = pagemap_entry(0, page + index * PAGE);
	long frame = frame_of(0, page + index * PAGE);
	uint64_t flags = frame ? frame_flags(frame) : 0;
	const char *name = by_pmd ? "PMD" : text_of("PTE %ld", index);

	if (frame)
		line("  %-8s frame %#-8lx %s, %s list%s", name, frame,
		     !(flags & FRAME_THP) ? "a small page" :
		     by_pmd		  ? "a huge page" :
					    "part of a huge page",
		     flags & FRAME_UNEVICTABLE ? "unevictable" :
		     flags & FRAME_ACTIVE      ? "active" :
						 "inactive",
		     flags & FRAME_MLOCKED ? ", mlocked" : "");
	else if (entry & ENTRY_SWAPPED)
		line("  %-8s not present: swap slot %lu", name,
		     (unsigned long)(entry & ENTRY_FRAME) >> SWAP_TYPE_BITS);
	else
		line("  %-8s empty", name);
}

static void show_entries(const char *page, bool by_pmd)
{
	const long samples[] = { 0, PAGES(PART) - 1, PAGES(PART), PAGES(HUGE) - 1 };

	for (size_t n = 0; n < (by_pmd ? 1 : COUNT(samples)); n++)
		show_entry(page, samples[n], by_pmd);
}

static void run(void)
{
	change_setting(THP_SETTINGS "enabled", "madvise");
	change_setting(THP_SETTINGS "defrag", "madvise");

	char *page = map_huge(HUGE);
	struct row *by_pmd = watch_smaps("smaps", page, "AnonHugePages");
	struct row *resident = watch_frames("pages in memory", page, HUGE, 0);
	struct row *compound =
		watch_frames("  that are part of a huge page", page, HUGE, FRAME_THP);
	struct row *mlocked = watch_meminfo("Mlocked");
	struct row *faults = watch_events("thp_fault_alloc");
	struct row *pmd_splits = watch_events("thp_split_pmd");
	struct row *page_splits = watch_events("thp_split_page");

	measure("before");
	say("Follow one huge page. A write to one byte faults in 2 MiB, under one entry:");
	*(volatile char *)page = 1;
	measure("fault");
	show_entries(page, by_pmd->at[FAULTED]);
	fill(page, HUGE);
	long first_frame = frame_of(0, page);

	say("Lock its first quarter. An entry cannot span two VMAs, so the PMD is split:");
	MUST(mlock(page, PART));
	measure("mlock");
	show_entries(page, by_pmd->at[LOCKED]);

	say("Use up all memory. To evict the rest, reclaim has to split the page itself:");
	press_until_gone(page + PART, HUGE - PART);
	measure("pressure");
	show_entries(page, by_pmd->at[PRESSED]);
	keep_together(23);
	show_table();

	claim(faults->at[FAULTED] == 1 && by_pmd->at[FAULTED] == KB(HUGE),
	      "One fault mapped it all.");
	claim(pmd_splits->at[LOCKED] == 1 && !page_splits->at[LOCKED] &&
		      compound->at[LOCKED] == PAGES(HUGE) && !rise(mlocked, LOCKED),
	      "mlock() left the page whole and evictable, and it did not count as Mlocked.");
	claim(page_splits->at[PRESSED] && !compound->at[PRESSED] &&
		      resident->at[PRESSED] == PAGES(PART) && rise(mlocked, PRESSED) == KB(PART) &&
		      frame_of(0, page) == first_frame,
	      "Reclaim split it, left the locked quarter where it was, and took the rest.");
	claim(intact(page, HUGE, 1), "All of it reads back as it was written.");
}

const struct stop thp_stop = {
	.name = "thp",
	.summary = "one huge page: fault, partial mlock, split",
	.run = run,
	.needs_swap = true,
	.reading = {
		{ "mm/huge_memory.c", "huge_anonymous_fault() split_huge_pmd()" },
		{ "mm/mlock.h", "maps_whole_folio()" },
		{ "mm/huge_split.c", "split_folio() take_apart()" },
	},
};
