#include "mm/inspect.h"

#include "kernel/lib/string.h"
#include "mm/filemap.h"
#include "mm/lru.h"
#include "mm/pagewalk.h"
#include "mm/swapfile.h"

#define PAGEMAP_PRESENT BIT(63)
#define PAGEMAP_SWAPPED BIT(62)
#define PAGEMAP_FILE BIT(61)
#define PAGEMAP_EXCLUSIVE BIT(56)
#define PAGEMAP_SWAP_TYPE_BITS 5

enum { CLEAR_ALL = 1, CLEAR_ANON, CLEAR_FILES, CLEAR_PEAK_RSS = 5 };

/* The bits of /proc/kpageflags. */
enum {
	KPF_LOCKED = 0,
	KPF_REFERENCED = 2,
	KPF_UPTODATE,
	KPF_DIRTY,
	KPF_LRU,
	KPF_ACTIVE,
	KPF_SLAB,
	KPF_WRITEBACK,
	KPF_BUDDY = 10,
	KPF_MMAP,
	KPF_ANON,
	KPF_SWAPCACHE,
	KPF_SWAPBACKED,
	KPF_COMPOUND_HEAD,
	KPF_COMPOUND_TAIL,
	KPF_HUGE,
	KPF_UNEVICTABLE,
	KPF_NOPAGE = 20,
	KPF_KSM,
	KPF_THP,
	KPF_ZERO_PAGE = 24,
	KPF_PGTABLE = 26,
	KPF_MLOCKED = 33,
};

/* How many entries map each of its pages. For a huge folio under PTEs, that is an average. */
static unsigned int sharers(const struct folio *folio)
{
	return max(div_round_up(READ_ONCE(folio->mapcount), folio_nr_pages(folio)), 1UL);
}

static void add_folio(struct vma_usage *usage, const struct vm_area_struct *vma,
		      const struct folio *folio, pte_t entry)
{
	unsigned long size = pte_nr_pages(entry) * PAGE_SIZE;
	bool dirty = pte_dirty(entry) || folio_test(folio, PG_dirty), shared = sharers(folio) > 1;
	u64 share = (size << PSS_SHIFT) / sharers(folio);

	usage->node_pages[folio->node] += pte_nr_pages(entry);
	if (folio_test(folio, PG_hugetlb)) {
		*(shared ? &usage->shared_hugetlb : &usage->private_hugetlb) += size;
		return;
	}
	usage->rss += size;
	usage->pss += share;
	if (shared)
		*(dirty ? &usage->shared_dirty : &usage->shared_clean) += size;
	else
		*(dirty ? &usage->private_dirty : &usage->private_clean) += size;
	if (folio_is_anon(folio))
		usage->pss_anon += share;
	else if (folio_is_file_lru(folio))
		usage->pss_file += share;
	else
		usage->pss_shmem += share;
	usage->pss_dirty += dirty ? share : 0;
	usage->pss_locked += vma->flags & VM_LOCKED ? share : 0;
	usage->referenced += pte_young(entry) || folio_test(folio, PG_referenced) ? size : 0;
	usage->anonymous += folio_is_anon(folio) ? size : 0;
	usage->lazyfree += folio_is_lazyfree(folio) && !dirty ? size : 0;
	usage->ksm += folio_test(folio, PG_ksm) ? size : 0;
	usage->anon_huge += pte_huge(entry) ? size : 0;
}

static int add_entries(struct page_walk *walk, pte_t *slot, unsigned long address,
		       unsigned long end)
{
	struct vma_usage *usage = walk->private;

	for_each_entry(walk, slot, address, end) {
		pte_t entry = pte_get(slot);

		if (pte_maps_folio(entry) || pte_is_migration(entry)) {
			add_folio(usage, walk->vma, pte_folio(entry), entry);
		} else if (pte_is_swap(entry)) {
			usage->swap += PAGE_SIZE;
			usage->swap_pss +=
				(PAGE_SIZE << PSS_SHIFT) / swap_count(pte_swap_slot(entry));
		}
	}
	return 0;
}

/* A shmem page in swap leaves no trace in the page tables. */
static unsigned long shmem_swapped_pages(const struct vm_area_struct *vma)
{
	struct address_space *mapping = vma->mapping;
	struct radix_cursor cursor = { .index = vma->pgoff };
	unsigned long pages = 0;

	spin_lock(&mapping->lock);
	for (void *entry; mapping->nr_swapped && (entry = radix_next(&mapping->pages, &cursor,
								     vma->pgoff + vma_pages(vma)));)
		pages += radix_is_value(entry);
	spin_unlock(&mapping->lock);
	return pages;
}

void vma_add_usage(struct vm_area_struct *vma, struct vma_usage *usage)
{
	walk_page_range(&(struct page_walk){ .visit = add_entries, .private = usage }, vma,
			vma->start, vma->end);
	if (vma->mapping && vma->mapping->kind == MAPPING_SHMEM)
		usage->swap += shmem_swapped_pages(vma) * PAGE_SIZE;
}

struct pagemap {
	unsigned long start;
	u64 *entries;
	bool show_frames;
};

static u64 pagemap_entry(pte_t entry, unsigned long subpage, bool show_frames)
{
	unsigned long slot = pte_swap_slot(entry);
	u64 bits = PAGEMAP_PRESENT;

	if (pte_is_swap(entry))
		return PAGEMAP_SWAPPED |
		       (show_frames ? slot_offset(slot) << PAGEMAP_SWAP_TYPE_BITS |
					      slot >> SWAP_OFFSET_BITS :
				      0);
	if (!pte_present(entry))
		return pte_none(entry) ? 0 : PAGEMAP_SWAPPED;
	if (!pte_special(entry))
		bits |= (folio_is_anon(pte_folio(entry)) ? 0 : PAGEMAP_FILE) |
			(sharers(pte_folio(entry)) == 1 ? PAGEMAP_EXCLUSIVE : 0);
	return bits | (show_frames ? pte_pfn(entry) + subpage : 0);
}

static int pagemap_entries(struct page_walk *walk, pte_t *slot, unsigned long address,
			   unsigned long end)
{
	struct pagemap *map = walk->private;

	for (; address < end; address += PAGE_SIZE, slot += !walk->huge)
		map->entries[(address - map->start) >> PAGE_SHIFT] = pagemap_entry(
			pte_get(slot), walk->huge ? level_index(LEVEL_PTE, address) : 0,
			map->show_frames);
	return 0;
}

void pagemap_read(struct mm_struct *mm, unsigned long address, u64 *entries, unsigned int count,
		  bool show_frames)
{
	struct pagemap map = { address, entries, show_frames };
	struct page_walk walk = { .visit = pagemap_entries, .private = &map };
	unsigned long end = address + count * PAGE_SIZE;

	memset(entries, 0, count * sizeof(*entries));
	down_read(&mm->mmap_lock);
	for_each_vma_in(vma, mm, address, end)
		walk_page_range(&walk, vma, max(address, vma->start), min(end, vma->end));
	up_read(&mm->mmap_lock);
}

static int clear_entries(struct page_walk *walk, pte_t *slot, unsigned long address,
			 unsigned long end)
{
	for_each_entry(walk, slot, address, end)
		if (pte_maps_folio(pte_get(slot)))
			folio_clear(pte_folio(pte_clear_bits(slot, PTE_ACCESSED)), PG_referenced);
	return 0;
}

int clear_refs(struct mm_struct *mm, long what)
{
	if (what == CLEAR_PEAK_RSS) {
		mm->hiwater_rss = mm_rss(mm);
		return 0;
	}
	if (what < CLEAR_ALL || what > CLEAR_FILES)
		return -EINVAL;
	down_read(&mm->mmap_lock);
	for_each_vma(vma, mm)
		if (what != (vma->file ? CLEAR_ANON : CLEAR_FILES))
			walk_page_range(&(struct page_walk){ .visit = clear_entries }, vma,
					vma->start, vma->end);
	tlb_flush_range(&mm->mmu, 0, USER_END);
	up_read(&mm->mmap_lock);
	return 0;
}

static bool is_free(unsigned long pfn)
{
	for (unsigned int order = 0; order <= MAX_ORDER; order++) {
		const struct folio *block = pfn_frame(align_down(pfn, BIT(order)));

		if (folio_test(block, PG_buddy) && block->buddy.order >= order)
			return true;
	}
	return false;
}

u64 frame_flags(unsigned long pfn)
{
	static const struct {
		u8 flag, bit;
	} plain[] = {
		{ PG_locked, KPF_LOCKED },	 { PG_referenced, KPF_REFERENCED },
		{ PG_uptodate, KPF_UPTODATE },	 { PG_dirty, KPF_DIRTY },
		{ PG_slab, KPF_SLAB },		 { PG_writeback, KPF_WRITEBACK },
		{ PG_anon, KPF_ANON },		 { PG_anon, KPF_UPTODATE },
		{ PG_swapcache, KPF_SWAPCACHE }, { PG_swapbacked, KPF_SWAPBACKED },
		{ PG_hugetlb, KPF_HUGE },	 { PG_ksm, KPF_KSM },
		{ PG_table, KPF_PGTABLE },	 { PG_mlocked, KPF_MLOCKED },
	};
	const struct folio *folio;
	u64 bits = 0;

	if (!pfn_valid(pfn))
		return BIT(KPF_NOPAGE);
	if (pfn == zero_pfn)
		return BIT(KPF_ZERO_PAGE);
	folio = pfn_folio(pfn);
	if (!READ_ONCE(folio->refcount) && is_free(pfn))
		return BIT(KPF_BUDDY);
	for (unsigned int i = 0; i < ARRAY_SIZE(plain); i++)
		bits |= (u64)folio_test(folio, plain[i].flag) << plain[i].bit;
	if (folio_is_huge(folio))
		bits |= BIT(folio_pfn(folio) == pfn ? KPF_COMPOUND_HEAD : KPF_COMPOUND_TAIL) |
			(bits & BIT(KPF_HUGE) ? 0 : BIT(KPF_THP));
	if (folio_mapped(folio))
		bits |= BIT(KPF_MMAP);
	if (folio->lru_state == LRU_ON)
		bits |= BIT(KPF_LRU) | (u64)lru_is_active(folio->lru) << KPF_ACTIVE |
			(u64)(folio->lru == LRU_UNEVICTABLE) << KPF_UNEVICTABLE;
	return bits;
}

u64 frame_map_count(unsigned long pfn)
{
	return pfn_valid(pfn) && folio_mapped(pfn_folio(pfn)) ? sharers(pfn_folio(pfn)) : 0;
}
