/*
 * The reverse map: from a folio to the page-table entries that map it. A folio knows only its
 * object, an anon_vma or a file, and its index in that. The object knows its VMAs, and a VMA
 * turns the index into an address.
 */
#pragma once

#include "mm/huge_memory.h"
#include "mm/memcontrol.h"
#include "mm/pgtable.h"

/* Which part of the RSS does it count in? */
static inline enum mm_counter folio_counter(const struct folio *folio)
{
	if (unlikely(folio_test(folio, PG_hugetlb)))
		return MM_HUGETLBPAGES;
	if (folio_is_anon(folio))
		return MM_ANONPAGES;
	return folio_test(folio, PG_swapbacked) ? MM_SHMEMPAGES : MM_FILEPAGES;
}

/* Make @folio, which nothing maps, the anonymous page at @address. */
static inline void folio_set_anon(struct folio *folio, struct anon_vma *anon_vma,
				  const struct vm_area_struct *vma, unsigned long address)
{
	folio->anon_vma = anon_vma;
	folio->index = vma_index(vma, address);
	atomic_or(&folio->flags, BIT(PG_anon) | BIT(PG_swapbacked));
}

void huge_change_mapcount(struct folio *folio, long pages);

/* A PTE (1 page) or a PMD (512) has come to map @folio, or ceased to. That table is locked. */
static inline void folio_add_rmap(struct folio *folio, long pages)
{
	if (folio_is_huge(folio))
		huge_change_mapcount(folio, pages);
	else if (atomic_inc(&folio->mapcount) == 1)
		folio_stat_add(folio, folio_is_anon(folio) ? NR_ANON_PAGES : NR_MAPPED, 1);
}

static inline void folio_remove_rmap(struct folio *folio, long pages)
{
	if (folio_is_huge(folio))
		huge_change_mapcount(folio, -pages);
	else if (!atomic_dec(&folio->mapcount))
		folio_stat_add(folio, folio_is_anon(folio) ? NR_ANON_PAGES : NR_MAPPED, -1);
}

struct rmap_walk {
	/* Called for each entry, PTE or PMD, with its table locked. False ends the walk. */
	bool (*visit)(struct rmap_walk *walk, struct vm_area_struct *vma, unsigned long address,
		      pte_t *slot);
	void *private;
	unsigned int required_flags; /* skip the VMAs that lack these */
	bool split_pmds;

	/*
	 * To find migration entries instead, set the frames that they name, and hold a reference
	 * to the anon_vma. Otherwise the walker sets these to the folio's own.
	 */
	bool migration_entries;
	unsigned long pfn, nr_pages;

	struct folio *folio;
};

/* @folio is locked, or for a file otherwise safe from truncation. */
void rmap_walk(struct folio *folio, struct rmap_walk *walk);

/* Walk the VMAs of @anon_vma for the page at @index. False if the walk has been ended. */
bool rmap_walk_anon_vma(struct anon_vma *anon_vma, unsigned long index, struct rmap_walk *walk);

struct references {
	unsigned int count; /* VMAs through which it had been used */
	const struct vm_area_struct *last;
	bool executable; /* one of them was in program text */
	bool locked;	 /* a VM_LOCKED VMA maps it, so it is now PG_mlocked */
};

/* Test and clear the accessed bits of an isolated, locked folio. */
struct references folio_referenced(struct folio *folio);

/* The CPUs that may still hold entries which try_to_unmap() has taken away. */
struct deferred_flush {
	bool pending;
	cpumask_t cpus;
};

/* Call before taking the first entry. */
static inline void defer_flush(struct deferred_flush *flush)
{
	if (!flush->pending)
		atomic_inc(&deferred_flushes);
	flush->pending = true;
}

/*
 * Unmap a small, locked, isolated folio for reclaim; an anonymous one is in the swap cache or
 * lazy-free. Tells whether it succeeded. Call flush_deferred() before unlocking the folio.
 */
bool try_to_unmap(struct folio *folio, struct deferred_flush *flush);
void flush_deferred(struct deferred_flush *flush);

/* Write-protect and clean every shared mapping of a locked file folio. */
void folio_mkclean(struct folio *folio);
