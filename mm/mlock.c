/* The system calls, and all that both designs have in common. */
#include "mm/mlock.h"

#include "kernel/options.h"
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "mm/inject.h"
#include "mm/populate.h"

#define MLOCK_ONFAULT 0x1
#define MCL_CURRENT 0x1
#define MCL_FUTURE 0x2
#define MCL_ONFAULT 0x4

const struct mlock_design *mlock_design;

void mlock_init(void)
{
	static const char *const designs[] = { "count", "rmap", NULL };
	static const char *const switches[] = { "off", "on", NULL };

	mlock_design = boot_option_choice("mlock", designs, 0) ? &mlock_by_rmap : &mlock_by_count;
	unevictable_list_enabled = boot_option_choice("unevictable", switches, true);
	unevictable_list_linked = mlock_design == &mlock_by_rmap;
	lru_batches_init();
}

/* The count, if there is one, starts again at 0: too low, which is the safe side. */
void mlock_repair(struct folio *folio, const struct vm_area_struct *vma)
{
	if (!(READ_ONCE(vma->flags) & VM_SPECIAL))
		folio_set_mlocked(folio, "reclaim found it in a locked VMA");
}

void mlock_clear(struct folio *folio)
{
	if (folio_clear_mlocked(folio, UNEVICTABLE_PGS_CLEARED, "no longer mapped"))
		folio_rescue(folio);
}

void munlock_before_teardown(struct vm_area_struct *vma)
{
	if (!mlock_design->munlocks_before_teardown)
		return;
	vma_set_flags(vma, vma->flags & ~VM_LOCK_FLAGS);
	mlock_design->munlock_vma(vma);
}

/* munlock cannot see a folio behind migration entries, so the flag must not be left on it. */
bool mlock_migration_begin(struct folio *folio)
{
	if (!mlock_design->migrates_flag) {
		folio_clear_mlocked(folio, UNEVICTABLE_PGS_MUNLOCKED, "migration");
		return false;
	}
	if (!folio_test_clear(folio, PG_mlocked))
		return false;
	folio_stat_add(folio, NR_MLOCK, -folio_nr_pages(folio));
	return true;
}

void mlock_migration_end(struct folio *folio, bool carried)
{
	if (carried && !folio_test_set(folio, PG_mlocked))
		folio_stat_add(folio, NR_MLOCK, folio_nr_pages(folio));
}

bool can_do_mlock(void)
{
	return rlimit(RLIMIT_MEMLOCK) || capable(CAP_IPC_LOCK);
}

static bool within_limit(unsigned long locked_pages)
{
	return locked_pages <= rlimit(RLIMIT_MEMLOCK) >> PAGE_SHIFT || capable(CAP_IPC_LOCK);
}

bool mlock_may_grow(const struct mm_struct *mm, unsigned int flags, unsigned long pages)
{
	return !(flags & VM_LOCKED) || within_limit(mm->locked_vm + pages);
}

/*
 * Migration needs no mmap_lock. It could lock a page in the VMA that the walk then counts again:
 *
 *	mlock				migration
 *	set VM_LOCKED
 *					map the new folio: count 1
 *	walk to the entry: count 2
 *
 * VM_IO makes the VMA look special while the walk lasts, so that migration leaves it alone.
 */
static void lock_pages(struct vm_area_struct *vma, unsigned int flags)
{
	vma_set_flags(vma, flags | VM_IO);
	race_window();
	mlock_design->mlock_vma(vma);
	vma_set_flags(vma, flags);
}

/* Give [@start, @end) of @vma the @lock flags. Returns the VMA that holds it now, or an ERR_PTR. */
static struct vm_area_struct *mlock_fixup(struct vm_area_struct *vma, unsigned long start,
					  unsigned long end, unsigned int lock)
{
	unsigned int old = vma->flags, flags = (old & ~VM_LOCK_FLAGS) | lock;

	if (flags == old || old & VM_SPECIAL)
		return vma;
	vma = vma_isolate(vma, start, end);
	if (IS_ERR(vma))
		return vma;
	if (flags & ~old & VM_LOCKED)
		lock_pages(vma, flags);
	else
		vma_set_flags(vma, flags);
	if (old & ~flags & VM_LOCKED) {
		race_window();
		mlock_design->munlock_vma(vma);
	}
	return vma_merge(vma);
}

/* As on Linux, what comes before a hole stays changed. */
static int apply_lock_flags(struct mm_struct *mm, unsigned long start, unsigned long end,
			    unsigned int lock)
{
	if (end < start)
		return -EINVAL;
	for (struct vm_area_struct *vma = find_vma(mm, start); start < end; vma = vma_next(vma)) {
		if (!vma || vma->start > start)
			return -ENOMEM;
		vma = mlock_fixup(vma, start, min(vma->end, end), lock);
		if (IS_ERR(vma))
			return PTR_ERR(vma);
		start = vma->end;
	}
	return 0;
}

static unsigned long pages_locked_in(const struct mm_struct *mm, unsigned long start,
				     unsigned long end)
{
	unsigned long bytes = 0;

	for_each_vma_in(vma, mm, start, end)
		if (vma->flags & VM_LOCKED)
			bytes += min(vma->end, end) - max(vma->start, start);
	return bytes >> PAGE_SHIFT;
}

static long sys_mlock2(unsigned long address, size_t length, int flags)
{
	struct mm_struct *mm = current->mm;
	unsigned long start = align_down(address, PAGE_SIZE);
	unsigned long end = start + align_up(length + page_offset(address), PAGE_SIZE);
	int error = -ENOMEM;

	if (flags & ~MLOCK_ONFAULT)
		return -EINVAL;
	if (!can_do_mlock())
		return -EPERM;
	down_write(&mm->mmap_lock);
	if (within_limit(mm->locked_vm + ((end - start) >> PAGE_SHIFT) -
			 pages_locked_in(mm, start, end)))
		error = apply_lock_flags(mm, start, end, flags ? VM_LOCK_FLAGS : VM_LOCKED);
	up_write(&mm->mmap_lock);
	if (error || start == end)
		return error;

	/* The pages that were there are locked; the others will be as they are faulted in. */
	error = mm_populate(mm, start, end, false);
	lru_drain();
	return error == -EFAULT ? -ENOMEM : error == -ENOMEM ? -EAGAIN : error;
}
SYSCALL(mlock2);

static long sys_mlock(unsigned long address, size_t length)
{
	return sys_mlock2(address, length, 0);
}
SYSCALL(mlock);

static long sys_munlock(unsigned long address, size_t length)
{
	struct mm_struct *mm = current->mm;
	unsigned long start = align_down(address, PAGE_SIZE);
	int error;

	down_write(&mm->mmap_lock);
	error = apply_lock_flags(mm, start,
				 start + align_up(length + page_offset(address), PAGE_SIZE), 0);
	up_write(&mm->mmap_lock);
	return error;
}
SYSCALL(munlock);

/* Whole VMAs need no splitting, so this cannot fail. */
static void apply_to_all(struct mm_struct *mm, unsigned int lock)
{
	for_each_vma(vma, mm)
		vma = mlock_fixup(vma, vma->start, vma->end, lock);
}

static long sys_mlockall(int flags)
{
	struct mm_struct *mm = current->mm;
	unsigned int lock = flags & MCL_ONFAULT ? VM_LOCK_FLAGS : VM_LOCKED;
	bool allowed;

	if (!(flags & (MCL_CURRENT | MCL_FUTURE)) ||
	    flags & ~(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT))
		return -EINVAL;
	if (!can_do_mlock())
		return -EPERM;
	down_write(&mm->mmap_lock);
	allowed = !(flags & MCL_CURRENT) || within_limit(mm->total_vm);
	if (allowed)
		mm->default_flags = flags & MCL_FUTURE ? lock : 0;
	if (allowed && flags & MCL_CURRENT)
		apply_to_all(mm, lock);
	up_write(&mm->mmap_lock);
	if (allowed && flags & MCL_CURRENT)
		mm_populate(mm, 0, USER_END, true);
	return allowed ? 0 : -ENOMEM;
}
SYSCALL(mlockall);

static long sys_munlockall(void)
{
	struct mm_struct *mm = current->mm;

	down_write(&mm->mmap_lock);
	mm->default_flags = 0;
	apply_to_all(mm, 0);
	up_write(&mm->mmap_lock);
	return 0;
}
SYSCALL(munlockall);
