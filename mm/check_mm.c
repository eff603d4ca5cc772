/* The part of the check that concerns one address space. It trusts neither VMAs nor the walker. */
#include "mm/anon_vma.h"
#include "mm/check.h"
#include "mm/filemap.h"
#include "mm/rmap.h"
#include "mm/swapfile.h"

struct survey {
	struct mm_struct *mm;
	void (*visit)(struct survey *survey, pte_t entry, unsigned long address);
	int sign;
	long counters[NR_MM_COUNTERS];
	long deposits; /* that the huge PMDs seen so far still lack */
};

static void survey_table(struct survey *survey, const pte_t *table, enum table_level level,
			 unsigned long address)
{
	unsigned int entries = level == LEVEL_PGD ? TABLE_ENTRIES / 2 : TABLE_ENTRIES;

	for (unsigned int i = 0; i < entries; i++, address += level_size(level)) {
		if (level > LEVEL_PTE && pte_is_table(table[i])) {
			survey->counters[MM_TABLES]++;
			survey_table(survey, table_slot(table[i], level - 1, 0), level - 1,
				     address);
		} else if (!pte_none(table[i])) {
			survey->visit(survey, table[i], address);
		}
	}
	for (struct folio *spare = virt_to_frame(table)->table.deposit; spare;
	     spare = spare->table.deposit) {
		survey->counters[MM_TABLES]++;
		survey->deposits--;
	}
}

static void tally_entry(struct survey *survey, pte_t entry, unsigned long address)
{
	if (pte_maps_folio(entry)) {
		struct folio *folio = pte_folio(entry);

		folio->mapcount += survey->sign * pte_nr_pages(entry);
		folio->refcount += survey->sign * pte_nr_pages(entry);
		if (pte_huge(entry))
			*folio_pmd_maps(folio) += survey->sign;
	} else if (pte_is_swap(entry) && slot_info(pte_swap_slot(entry))) {
		slot_info(pte_swap_slot(entry))->count += survey->sign;
	}
}

void tally_mm(struct mm_struct *mm, int sign)
{
	struct survey survey = { .mm = mm, .visit = tally_entry, .sign = sign };

	survey_table(&survey, phys_to_virt(mm->mmu.root), LEVEL_PGD, 0);
}

static void check_writable(const struct vm_area_struct *vma, const struct folio *folio, pte_t entry,
			   unsigned long address)
{
	expect(vma->flags & VM_WRITE, "%#lx is writable, but its VMA is not", address);
	if (!folio_is_anon(folio)) {
		expect(vma->flags & VM_SHARED, "%#lx can write to a file through a private mapping",
		       address);
		expect(vma->mapping->kind != MAPPING_DISK || folio_test(folio, PG_dirty),
		       "%#lx can write to a clean file page", address);
		return;
	}
	expect(folio->mapcount <= folio_nr_pages(folio) && !folio_test(folio, PG_ksm),
	       "%#lx can write to a shared anonymous page", address);
	expect(!folio_test(folio, PG_swapcache) || folio_test(folio, PG_dirty),
	       "%#lx can write to a clean page of the swap cache", address);
}

static void check_entry(struct survey *survey, pte_t entry, unsigned long address)
{
	const struct vm_area_struct *vma = vma_lookup(survey->mm, address);
	const struct folio *folio;

	if (!vma || address + pte_nr_pages(entry) * PAGE_SIZE > vma->end) {
		violation("the entry %#lx at %#lx lies outside the VMAs", entry.bits, address);
		return;
	}
	expect(!pte_is_migration(entry), "a migration entry has been left at %#lx", address);
	expect(!pte_present(entry) ||
		       (entry.bits & PTE_PROTECTION & ~PTE_WRITE) == vma_protection(vma),
	       "the entry %#lx at %#lx has not its VMA's protection", entry.bits, address);
	expect(!pte_special(entry) || pte_pfn(entry) != zero_pfn || !pte_write(entry),
	       "the zero page is writable at %#lx", address);
	if (pte_is_swap(entry)) {
		const struct swap_slot *info = slot_info(pte_swap_slot(entry));

		expect(info && info->used, "%#lx holds the free swap slot %#lx", address,
		       pte_swap_slot(entry));
		survey->counters[MM_SWAPENTS]++;
	}
	if (!pte_maps_folio(entry))
		return;

	folio = pte_folio(entry);
	survey->counters[folio_counter(folio)] += pte_nr_pages(entry);
	survey->deposits += pte_huge(entry) && !(vma->flags & VM_HUGETLB);
	expect(!pte_huge(entry) || folio_is_huge(folio), "the PMD at %#lx maps a small folio",
	       address);
	if (!folio_is_anon(folio) && (!vma->mapping || folio->mapping != vma->mapping ||
				      folio->index != vma_index(vma, address)))
		violation("%#lx maps frame %#lx, which is not that page of its file", address,
			  pte_pfn(entry));
	else if (pte_write(entry))
		check_writable(vma, folio, entry, address);
}

static void check_vmas(const struct mm_struct *mm)
{
	struct mm_struct totals = { 0 };
	unsigned long previous_end = 0;

	for_each_vma(vma, mm) {
		expect(vma->start >= previous_end && vma->start < vma->end &&
			       !page_offset(vma->start | vma->end) &&
			       vma_lookup(mm, vma->start) == vma,
		       "the VMA %#lx-%#lx is out of order", vma->start, vma->end);
		expect(!(vma->flags & VM_LOCKED) || !(vma->flags & VM_SPECIAL),
		       "the special VMA at %#lx is locked", vma->start);
		list_for_each(struct anon_vma_chain, chain, &vma->anon_chain, link)
			expect(chain->interval.start == vma->pgoff &&
				       chain->interval.end == vma_index(vma, vma->end),
			       "an anon_vma has the wrong bounds for the VMA at %#lx", vma->start);
		previous_end = vma->end;
		totals.map_count++;
		mm_account(&totals, vma->flags, vma_pages(vma));
	}
	expect(totals.map_count == mm->map_count, "map_count is %u, not %u", mm->map_count,
	       totals.map_count);
	expect(totals.locked_vm == mm->locked_vm, "VmLck is %lu pages, not %lu", mm->locked_vm,
	       totals.locked_vm);
	expect(totals.total_vm == mm->total_vm && totals.data_vm == mm->data_vm &&
		       totals.exec_vm == mm->exec_vm && totals.stack_vm == mm->stack_vm,
	       "VmSize, VmData, VmExe or VmStk is not the sum of the VMAs");
}

void check_mm(struct mm_struct *mm)
{
	static const char *const names[NR_MM_COUNTERS] = { "RssAnon", "RssFile",      "RssShmem",
							   "VmSwap",  "HugetlbPages", "VmPTE" };
	struct survey survey = { .mm = mm, .visit = check_entry };

	check_vmas(mm);
	survey_table(&survey, phys_to_virt(mm->mmu.root), LEVEL_PGD, 0);
	for (enum mm_counter counter = 0; counter < NR_MM_COUNTERS; counter++)
		expect(survey.counters[counter] == mm->counters[counter],
		       "%s is %ld pages, not %ld", names[counter], mm->counters[counter],
		       survey.counters[counter]);
	expect(!survey.deposits, "huge PMDs outnumber deposited tables by %ld", survey.deposits);
}
