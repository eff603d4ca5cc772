/* Faults on mappings of files. The folio stays locked until it is mapped: truncation must wait. */
#include "mm/anon_vma.h"
#include "mm/fault.h"
#include "mm/filemap.h"
#include "mm/mappable.h"
#include "mm/mlock.h"
#include "mm/rmap.h"
#include "mm/trace.h"
#include "mm/writeback.h"

#define FAULT_AROUND_PAGES 16

/* The entry takes over the caller's reference. */
static __always_inline void map_file_folio(struct vm_area_struct *vma, pte_t *slot,
					   struct folio *folio, u64 bits)
{
	folio_add_rmap(folio, 1);
	mlock_vma_folio(folio, vma, 1);
	pte_set(slot, make_pte(folio_pfn(folio), bits));
}

/* Only a disk needs to be told of the first store. */
static u64 read_protection(const struct vm_area_struct *vma)
{
	if (vma->flags & VM_SHARED && vma->mapping->kind != MAPPING_DISK)
		return vma_full_protection(vma);
	return vma_protection(vma);
}

static enum mm_counter file_counter(const struct address_space *mapping)
{
	return mapping->kind == MAPPING_SHMEM ? MM_SHMEMPAGES : MM_FILEPAGES;
}

/* Map the neighbours that are ready, to save their faults. Tells whether that settles this one. */
static bool fault_around(const struct vm_fault *fault)
{
	struct vm_area_struct *vma = fault->vma;
	struct address_space *mapping = vma->mapping;
	unsigned long window = align_down(fault->address, FAULT_AROUND_PAGES * PAGE_SIZE);
	unsigned long index = vma_index(vma, max(window, vma->start));
	unsigned long limit = min(window + FAULT_AROUND_PAGES * PAGE_SIZE, vma->end);
	unsigned long end = min(vma_index(vma, limit), mapping_end(mapping));
	struct folio *folios[FAULT_AROUND_PAGES];
	unsigned int found =
		filemap_find_many(mapping, &index, end, false, folios, FAULT_AROUND_PAGES);
	unsigned long wanted = vma_index(vma, fault->address);
	u64 bits = read_protection(vma);
	unsigned int unused = 0;

	if (!found)
		return false;
	spin_lock(table_lock(fault->slot));
	for (unsigned int i = 0; i < found; i++) {
		struct folio *folio = folios[i];
		pte_t *slot = fault->slot + (long)(folio->index - wanted);
		bool ready =
			(folio->flags & (BIT(PG_uptodate) | BIT(PG_readahead))) == BIT(PG_uptodate);

		if (!ready || !folio_trylock(folio)) {
			folios[unused++] = folio;
			continue;
		}
		if (folio->mapping == mapping && pte_none(pte_get(slot))) {
			trace_folio(TRACE_FAULT, folio, "fault-around",
				    vma_address(vma, folio->index));
			map_file_folio(vma, slot, folio, bits);
		} else {
			folios[unused++] = folio;
		}
		folio_unlock(folio);
	}
	mm_count(vma->mm, file_counter(mapping), found - unused);
	spin_unlock(table_lock(fault->slot));
	folios_put(folios, unused);
	vma->readahead.misses -= min(vma->readahead.misses, (unsigned short)(found - unused));
	return !pte_none(pte_get(fault->slot));
}

/* The folio for the fault, locked, or an ERR_PTR. */
static struct folio *find_folio(struct vm_fault *fault)
{
	struct vm_area_struct *vma = fault->vma;
	struct address_space *mapping = vma->mapping;
	unsigned long index = vma_index(vma, fault->address);
	struct folio *folio;

	if (index >= mapping_end(mapping))
		return ERR_PTR(-ENXIO);
	if (mapping->kind != MAPPING_DISK) {
		fault->major = radix_is_value(filemap_entry(mapping, index));
	} else if ((folio = filemap_find(mapping, index))) {
		if (folio_test(folio, PG_readahead) && folio_test_clear(folio, PG_readahead))
			readahead_on_marker(mapping, &vma->readahead, index);
		vma->readahead.misses -= !!vma->readahead.misses;
		folio_put(folio);
	} else {
		fault->major = true;
		readahead_on_fault(mapping, &vma->readahead, index);
	}
	return filemap_get_folio(mapping, index, GET_LOCKED);
}

static int copy_file_page(struct vm_fault *fault, const struct folio *source)
{
	struct folio *folio = fault_alloc_folio(fault);

	if (!folio)
		return -ENOMEM;
	folio_copy(folio, source);
	if (!fault_lock(fault)) {
		folio_put(folio);
		return 0;
	}
	trace_folio(TRACE_COW, folio, "write to a private file mapping", fault->address);
	fault_map_new(fault, folio);
	fault_unlock(fault);
	return 0;
}

/* A page gets its blocks before it may be stored to: later, a full disk could not be reported. */
static int prepare_store(struct vm_area_struct *vma, struct folio *folio)
{
	struct address_space *mapping = vma->mapping;
	off_t start = folio->index << PAGE_SHIFT;
	int error = mapping_allocate_blocks(mapping, start,
					    min(start + (off_t)PAGE_SIZE, mapping_size(mapping)));

	if (!error) {
		folio_mark_dirty(folio);
		mappable_modified(vma->file);
	}
	return error;
}

static int share_file_page(struct vm_fault *fault, struct folio *folio)
{
	struct vm_area_struct *vma = fault->vma;
	u64 store = fault->write ? PTE_WRITE | PTE_DIRTY : 0;
	int error = fault->write ? prepare_store(vma, folio) : 0;

	if (error || !fault_lock(fault))
		return error;
	if (pte_none(fault->entry)) {
		trace_folio(TRACE_FAULT, folio, "file mapping", fault->address);
		folio_get(folio);
		map_file_folio(vma, fault->slot, folio, read_protection(vma) | store);
		mm_count(vma->mm, file_counter(vma->mapping), 1);
	} else if (pte_folio(fault->entry) == folio) {
		pte_set_bits(fault->slot, store);
	}
	fault_unlock(fault);
	return 0;
}

int do_file_page(struct vm_fault *fault)
{
	bool shared = fault->vma->flags & VM_SHARED;
	struct folio *folio;
	int error;

	if (!fault->write && fault_around(fault))
		return 0;
	if (fault->write && !shared && anon_vma_prepare(fault->vma))
		return -ENOMEM;
	folio = find_folio(fault);
	if (IS_ERR(folio))
		return PTR_ERR(folio);
	error = fault->write && !shared ? copy_file_page(fault, folio) :
					  share_file_page(fault, folio);
	folio_unlock_put(folio);
	if (fault->write && shared)
		balance_dirty_pages(fault->vma->mapping);
	return error;
}

/* These frames belong to a driver or to the kernel, and cannot be copied on write. */
int do_special_page(struct vm_fault *fault)
{
	struct vm_area_struct *vma = fault->vma;
	u64 bits = vma->flags & VM_SHARED ? vma_full_protection(vma) : vma_protection(vma);
	long pfn = -1;

	if (vma->ops && vma->ops->find_frame)
		pfn = vma->ops->find_frame(vma, vma_index(vma, fault->address));
	if (pfn < 0 || (fault->write && !(bits & PTE_WRITE)))
		return -EFAULT;
	if (vma->flags & VM_IO && !pfn_valid(pfn))
		bits |= PTE_NO_CACHE | PTE_WRITE_THROUGH;
	if (fault_lock(fault)) {
		pte_set(fault->slot, make_pte(pfn, bits | PTE_SPECIAL));
		fault_unlock(fault);
	}
	return 0;
}
