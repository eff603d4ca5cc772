#include "arch/uaccess.h"
#include "kernel/lib/string.h"
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "mm/filemap.h"
#include "mm/mappable.h"
#include "mm/pagewalk.h"
#include "mm/swap_cache.h"

/* The answer is copied out in pieces, since that cannot be done under mmap_lock. */
struct piece {
	unsigned long start;
	u8 resident[TABLE_ENTRIES];
};

/* Takes the reference. */
static bool has_contents(struct folio *folio)
{
	bool uptodate = folio && folio_test(folio, PG_uptodate);

	if (folio)
		folio_put(folio);
	return uptodate;
}

static bool is_cached(struct address_space *mapping, unsigned long index)
{
	void *entry = filemap_entry(mapping, index);

	if (mapping->kind == MAPPING_SHMEM && radix_is_value(entry))
		return has_contents(swap_cache_find(radix_to_value(entry)));
	return entry && has_contents(filemap_find(mapping, index));
}

static int mincore_entries(struct page_walk *walk, pte_t *slot, unsigned long address,
			   unsigned long end)
{
	struct piece *piece = walk->private;

	for (; address < end; address += PAGE_SIZE, slot += !walk->huge) {
		pte_t entry = pte_get(slot);

		if (!pte_none(entry))
			piece->resident[(address - piece->start) >> PAGE_SHIFT] =
				!pte_is_swap(entry) ||
				has_contents(swap_cache_find(pte_swap_slot(entry)));
	}
	return 0;
}

/* Returns how many of @pages it has answered for, or -ENOMEM. */
static long fill_piece(struct mm_struct *mm, struct piece *piece, unsigned long pages)
{
	struct vm_area_struct *vma = vma_lookup(mm, piece->start);
	bool secret;

	if (!vma)
		return -ENOMEM;
	pages = min(min(pages, sizeof(piece->resident)), (vma->end - piece->start) >> PAGE_SHIFT);
	/* What is cached of a stranger's file is not for the caller to know. */
	secret = vma->mapping && !mappable_rights(vma->file).owned;
	memset(piece->resident, secret, pages);
	if (secret)
		return pages;
	for (unsigned long i = 0; i < pages && vma->mapping && !(vma->flags & VM_HUGETLB); i++)
		piece->resident[i] = is_cached(vma->mapping, vma_index(vma, piece->start) + i);
	walk_page_range(&(struct page_walk){ .visit = mincore_entries, .private = piece }, vma,
			piece->start, piece->start + (pages << PAGE_SHIFT));
	return pages;
}

static long sys_mincore(unsigned long start, size_t length, u8 __user *vector)
{
	struct mm_struct *mm = current->mm;
	unsigned long pages = bytes_to_pages(length);
	struct piece piece = { .start = start };

	if (page_offset(start))
		return -EINVAL;
	if (!user_range_ok((void __user *)start, length))
		return -ENOMEM;
	if (!user_range_ok(vector, pages))
		return -EFAULT;
	for (long done; pages; pages -= done, vector += done, piece.start += done << PAGE_SHIFT) {
		down_read(&mm->mmap_lock);
		done = fill_piece(mm, &piece, pages);
		up_read(&mm->mmap_lock);
		if (done < 0)
			return done;
		if (copy_to_user(vector, piece.resident, done))
			return -EFAULT;
		cond_resched();
	}
	return 0;
}
SYSCALL(mincore);
