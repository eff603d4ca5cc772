/* The life of an address space: made by exec, copied by fork, torn down by its last user. */
#include "mm/mm_struct.h"

#include "kernel/lib/string.h"
#include "kernel/task.h"
#include "mm/anon_vma.h"
#include "mm/mappable.h"
#include "mm/mmap.h"
#include "mm/oom.h"
#include "mm/overcommit.h"
#include "mm/pagewalk.h"
#include "mm/rmap.h"
#include "mm/slab.h"
#include "mm/swapfile.h"

#define SMALLEST_STACK_ROOM (128 * MiB)
#define LARGEST_STACK_ROOM (USER_END / 6 * 5)

DEFINE_SLAB_CACHE(mm_cache, struct mm_struct);

static spinlock_t mm_list_lock = SPINLOCK_INIT(RANK_MM_LIST);
static LIST_HEAD(mm_list);
static unsigned long last_serial;

struct mm_struct *mm_alloc(void)
{
	struct mm_struct *mm = slab_alloc(&mm_cache, GFP_KERNEL | GFP_ZERO);
	pte_t *root = mm ? table_alloc(mm, LEVEL_PGD) : NULL;
	unsigned long stack_room = min(rlimit(RLIMIT_STACK), LARGEST_STACK_ROOM) + STACK_GUARD_GAP;

	if (!root) {
		kfree(mm);
		return NULL;
	}
	/* The upper half is the kernel's, and the same in all. */
	memcpy(root + TABLE_ENTRIES / 2, (pte_t *)phys_to_virt(kernel_mmu.root) + TABLE_ENTRIES / 2,
	       PAGE_SIZE / 2);
	mm->mmu.root = virt_to_phys(root);
	mm->users = 1;
	mm->mmap_base = align_down(USER_END - max(stack_room, SMALLEST_STACK_ROOM), PAGE_SIZE);
	mm->thp_disabled = current->mm && current->mm->thp_disabled;
	mm->memcg = memcg_of_process(current->process);
	rwsem_init(&mm->mmap_lock, RANK_MMAP);

	spin_lock(&mm_list_lock);
	mm->serial = ++last_serial;
	list_add_tail(&mm->link, &mm_list);
	spin_unlock(&mm_list_lock);
	return mm;
}

void mm_put(struct mm_struct *mm)
{
	if (atomic_dec(&mm->users))
		return;
	mmu_release(&mm->mmu);
	down_write(&mm->mmap_lock);
	if (mm->vmas.first)
		remove_vmas(range_vma(mm->vmas.first), USER_END);
	up_write(&mm->mmap_lock);
	debug_assert(!mm_rss(mm) && !mm->counters[MM_SWAPENTS] && !mm->counters[MM_TABLES]);

	spin_lock(&mm_list_lock);
	list_del(&mm->link);
	spin_unlock(&mm_list_lock);
	if (mm->exe_file)
		mappable_put(mm->exe_file);
	memcg_put(mm->memcg);
	if (mm->oom_victim)
		oom_victim_gone(mm);
	table_free(mm, phys_to_virt(mm->mmu.root));
	slab_free(&mm_cache, mm);
}

struct mm_struct *mm_next(struct mm_struct *previous)
{
	struct mm_struct *mm;

	spin_lock(&mm_list_lock);
	mm = previous ? list_next(previous, &mm_list, link) :
			list_first(&mm_list, struct mm_struct, link);
	while (mm && !atomic_inc_not_zero(&mm->users))
		mm = list_next(mm, &mm_list, link);
	spin_unlock(&mm_list_lock);
	if (previous)
		mm_put(previous);
	return mm;
}

struct mm_struct *mm_cursor_get(struct mm_cursor *cursor)
{
	struct mm_struct *found = NULL;

	spin_lock(&mm_list_lock);
	list_for_each(struct mm_struct, mm, &mm_list, link) {
		if (mm->serial >= cursor->serial && atomic_inc_not_zero(&mm->users)) {
			found = mm;
			break;
		}
	}
	spin_unlock(&mm_list_lock);
	if (!found || found->serial != cursor->serial)
		*cursor = (struct mm_cursor){ .serial = found ? found->serial : 0 };
	return found;
}

/* The child's side of copying one VMA. What is missing is fetched between two visits. */
struct fork_copy {
	struct mm_struct *child;
	pte_t *pmd;	       /* the child's, for the address in hand */
	unsigned long address; /* that it is for */
	pte_t *spare_table;
	bool met_migration;
	unsigned long migrations_seen;
};

/* Both sides lose the right to write. The child has yet to use the page, so its entry is old. */
static pte_t share_entry(pte_t *slot, pte_t entry, long pages)
{
	struct folio *folio = pte_folio(entry);

	if (folio_is_anon(folio) && pte_write(entry))
		entry = pte_clear_bits(slot, PTE_WRITE);
	if (folio_is_huge(folio))
		folio_set(folio, PG_maybe_shared);
	folio_get_many(folio, pages);
	folio_add_rmap(folio, pages);
	return pte_without(entry, PTE_WRITE | PTE_ACCESSED);
}

static void copy_huge_pmd(struct fork_copy *copy, struct vm_area_struct *vma, pte_t *pmd)
{
	spin_lock(table_lock(copy->pmd));
	pte_set(copy->pmd, share_entry(pmd, pte_get(pmd), HUGE_PAGES));
	mm_count(copy->child, folio_counter(pte_folio(pte_get(pmd))), HUGE_PAGES);
	if (!(vma->flags & VM_HUGETLB)) {
		table_deposit(copy->pmd, copy->spare_table);
		copy->spare_table = NULL;
	}
	spin_unlock(table_lock(copy->pmd));
}

/* Returns where it stopped: at @end, or at a migration entry. */
static unsigned long copy_ptes(struct fork_copy *copy, pte_t *slot, unsigned long address,
			       unsigned long end)
{
	pte_t *first = pte_slot(copy->pmd, address);
	long added[NR_MM_COUNTERS] = { 0 };

	spin_lock(table_lock(first));
	for (pte_t *to = first; address < end; address += PAGE_SIZE, slot++, to++) {
		pte_t entry = pte_get(slot);

		if (likely(pte_maps_folio(entry))) {
			entry = share_entry(slot, entry, 1);
			added[folio_counter(pte_folio(entry))]++;
		} else if (pte_is_swap(entry)) {
			swap_dup(pte_swap_slot(entry));
			added[MM_SWAPENTS]++;
		} else if (pte_is_migration(entry)) {
			copy->met_migration = true;
			copy->migrations_seen = READ_ONCE(migrations_ended);
			break;
		}
		pte_set(to, entry);
	}
	for (enum mm_counter counter = 0; counter < NR_MM_COUNTERS; counter++)
		if (added[counter])
			mm_count(copy->child, counter, added[counter]);
	spin_unlock(table_lock(first));
	return address;
}

static int copy_entries(struct page_walk *walk, pte_t *slot, unsigned long address,
			unsigned long end)
{
	struct fork_copy *copy = walk->private;

	walk->resume = copy->address = address;
	copy->pmd = pmd_find(copy->child, address);
	if (!copy->pmd || (!copy->spare_table && pte_none(pte_get(copy->pmd)))) {
		copy->pmd = NULL;
		return WALK_PAUSE;
	}
	if (walk->huge) {
		copy_huge_pmd(copy, walk->vma, slot);
		return 0;
	}
	if (pte_none(pte_get(copy->pmd))) {
		pte_set(copy->pmd, make_table_entry(copy->spare_table));
		copy->spare_table = NULL;
	}
	walk->resume = copy_ptes(copy, slot, address, end);
	return WALK_PAUSE;
}

static int prepare_copy(struct page_walk *walk)
{
	struct fork_copy *copy = walk->private;

	if (copy->met_migration)
		migration_sleep(copy->migrations_seen);
	copy->met_migration = false;
	if (copy->pmd)
		return 0;
	if (!copy->spare_table)
		copy->spare_table = table_alloc(copy->child, LEVEL_PTE);
	return copy->spare_table && pmd_alloc(copy->child, copy->address) ? 0 : -ENOMEM;
}

static int copy_page_range(struct mm_struct *child, struct vm_area_struct *vma)
{
	struct fork_copy copy = { .child = child };
	struct page_walk walk = { .visit = copy_entries,
				  .between = prepare_copy,
				  .private = &copy };
	int error = walk_page_range(&walk, vma, vma->start, vma->end);

	if (copy.spare_table)
		table_free(child, copy.spare_table);
	return error;
}

static int fork_vma(struct mm_struct *child, struct vm_area_struct *vma)
{
	unsigned long committed = vma->flags & VM_ACCOUNT ? vma_pages(vma) : 0;
	bool wipe = vma->flags & VM_WIPEONFORK;
	struct vm_area_struct *copy;

	if (committed && commit_pages(committed))
		return -ENOMEM;
	copy = vma_dup(vma, child);
	if (!copy || (!wipe && anon_vma_fork(copy, vma))) {
		if (copy)
			vma_free(copy);
		uncommit_pages(committed);
		return -ENOMEM;
	}
	copy->flags &= ~VM_LOCK_FLAGS;
	vma_link(copy, range_vma(child->vmas.last));
	mm_account(child, copy->flags, vma_pages(copy));
	vma_opened(copy);

	/* Without private pages, the child can fault in whatever it needs. */
	if (copy->anon_vma || (vma->flags & (VM_HUGETLB | VM_MAYSHARE)) == VM_HUGETLB)
		return copy_page_range(child, vma);
	return 0;
}

struct mm_struct *mm_dup(struct mm_struct *parent)
{
	struct mm_struct *child = mm_alloc();
	int error = 0;

	if (!child)
		return NULL;
	down_write(&parent->mmap_lock);
	down_write(&child->mmap_lock);
	child->mmap_base = parent->mmap_base;
	child->layout = parent->layout;
	child->exe_file = parent->exe_file ? mappable_get(parent->exe_file) : NULL;
	for_each_vma(vma, parent) {
		if (!(vma->flags & VM_DONTCOPY))
			error = fork_vma(child, vma);
		if (error)
			break;
	}
	tlb_flush_range(&parent->mmu, 0, USER_END);
	up_write(&child->mmap_lock);
	up_write(&parent->mmap_lock);

	if (error)
		mm_put(child);
	return error ? NULL : child;
}
