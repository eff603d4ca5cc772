/* mmap(): turning a request into a VMA, and finding a place for it. No page is touched. */
#include "mm/mmap.h"

#include "kernel/syscall.h"
#include "kernel/task.h"
#include "mm/filemap.h"
#include "mm/hugetlb.h"
#include "mm/mappable.h"
#include "mm/mlock.h"
#include "mm/overcommit.h"
#include "mm/populate.h"
#include "mm/shmem.h"

#define LOW_AREA_START GiB /* for MAP_32BIT */
#define LOW_AREA_END (2 * GiB)
#define MAP_ABOVE4G 0x80
#define MAP_KNOWN_FLAGS                                                                \
	(MAP_SHARED_VALIDATE | MAP_FIXED | MAP_ANONYMOUS | MAP_32BIT | MAP_ABOVE4G |   \
	 MAP_GROWSDOWN | MAP_DENYWRITE | MAP_EXECUTABLE | MAP_LOCKED | MAP_NORESERVE | \
	 MAP_POPULATE | MAP_NONBLOCK | MAP_STACK | MAP_HUGETLB | 0x1fUL << MAP_HUGE_SHIFT)
#define VM_MAYACCESS (VM_MAYREAD | VM_MAYWRITE | VM_MAYEXEC)

long sysctl_mmap_min_addr = 65536;

static unsigned long lowest_address(void)
{
	return max(align_up(sysctl_mmap_min_addr, PAGE_SIZE), PAGE_SIZE);
}

/* Where @vma starts, counting the gap below a stack. */
static unsigned long guarded_start(const struct vm_area_struct *vma)
{
	return vma->start - (vma->flags & VM_GROWSDOWN ? min(vma->start, STACK_GUARD_GAP) : 0);
}

bool area_is_free(const struct mm_struct *mm, unsigned long start, unsigned long end)
{
	struct vm_area_struct *next = find_vma(mm, start);

	return start < end && end <= USER_END && (!next || end <= guarded_start(next));
}

/* The highest place in [@low, @high), or 0. */
static unsigned long search(const struct mm_struct *mm, size_t length, unsigned long alignment,
			    unsigned long low, unsigned long high)
{
	unsigned long slack = alignment - PAGE_SIZE, found;

	while ((found = range_find_gap(&mm->vmas, length + slack, low, high))) {
		found = align_down(found + slack, alignment);
		if (area_is_free(mm, found, found + length))
			break;
		high = guarded_start(find_vma(mm, found));
	}
	return found;
}

long find_unmapped_area(const struct mm_struct *mm, unsigned long hint, size_t length,
			unsigned long alignment)
{
	unsigned long found;

	if (hint) {
		hint = align_down(max(hint, lowest_address()), alignment);
		if (hint && area_is_free(mm, hint, hint + length))
			return hint;
	}
	found = search(mm, length, alignment, lowest_address(), mm->mmap_base);
	if (!found)
		found = search(mm, length, alignment, lowest_address(), USER_END);
	return found ? (long)found : -ENOMEM;
}

int check_fixed_address(unsigned long address, size_t length, unsigned long alignment)
{
	if (length > USER_END || address > USER_END - length)
		return -ENOMEM;
	if (!is_aligned(address, alignment))
		return -EINVAL;
	if (address < (unsigned long)sysctl_mmap_min_addr && !capable(CAP_SYS_RAWIO))
		return -EPERM;
	return 0;
}

static long choose_address(const struct mm_struct *mm, unsigned long address, size_t length,
			   unsigned long flags)
{
	unsigned long alignment = flags & MAP_HUGETLB ? HUGE_SIZE : PAGE_SIZE;
	long found;

	if (flags & (MAP_FIXED | MAP_FIXED_NOREPLACE)) {
		int error = check_fixed_address(address, length, alignment);
		struct vm_area_struct *next = find_vma(mm, address);

		if (!error && flags & MAP_FIXED_NOREPLACE && next && next->start < address + length)
			return -EEXIST;
		return error ? error : (long)address;
	}
	if (flags & MAP_32BIT) {
		address = align_up(address, alignment);
		if (address >= lowest_address() && address + length <= LOW_AREA_END &&
		    area_is_free(mm, address, address + length))
			return address;
		found = search(mm, length, alignment, LOW_AREA_START, LOW_AREA_END);
		return found ? found : -ENOMEM;
	}
	/* Give whole huge pages the chance to be mapped as such. */
	if (!address && flags & MAP_ANONYMOUS && is_aligned(length, HUGE_SIZE) &&
	    (found = find_unmapped_area(mm, 0, length, HUGE_SIZE)) > 0)
		return found;
	return find_unmapped_area(mm, address, length, alignment);
}

int filemap_mmap(struct address_space *mapping, struct vm_area_struct *vma)
{
	vma->mapping = mapping;
	return mapping->kind == MAPPING_HUGETLB ? hugetlb_mmap(mapping, vma) : 0;
}

int zero_mmap(struct vm_area_struct *vma)
{
	struct file *file;

	if (!(vma->flags & VM_SHARED))
		return 0;
	file = mappable_create_shmem(vma->end - vma->start);
	if (IS_ERR(file))
		return PTR_ERR(file);
	if (vma->file)
		mappable_put(vma->file);
	vma->file = file;
	vma->mapping = mappable_mapping(file);
	vma->pgoff = 0;
	return vma->flags & VM_NORESERVE ? 0 : shmem_commit(vma->mapping);
}

/* Check the request against what the file allows, and narrow @model's flags to that. */
static int check_file(struct vm_area_struct *model, unsigned long flags)
{
	struct file_rights rights = mappable_rights(model->file);
	unsigned long type = flags & MAP_TYPE;

	if (model->pgoff > (MAX_FILE_SIZE >> PAGE_SHIFT) - vma_pages(model))
		return -EOVERFLOW;
	if (type == MAP_SHARED_VALIDATE && flags & ~MAP_KNOWN_FLAGS)
		return -EOPNOTSUPP;
	if (type == MAP_SHARED || type == MAP_SHARED_VALIDATE) {
		if (model->flags & VM_WRITE && !rights.write)
			return -EACCES;
		model->flags |= VM_SHARED | VM_MAYSHARE;
		if (!rights.write)
			model->flags &= ~(VM_SHARED | VM_MAYWRITE);
	} else if (type != MAP_PRIVATE) {
		return -EINVAL;
	}
	if (!rights.read)
		return -EACCES;
	if (!rights.execute) {
		if (model->flags & VM_EXEC)
			return -EPERM;
		model->flags &= ~VM_MAYEXEC;
	}
	if (!rights.can_map)
		return -ENODEV;
	if (model->flags & VM_GROWSDOWN)
		return -EINVAL;
	if (rights.sealed && model->flags & VM_SHARED) {
		if (model->flags & VM_WRITE)
			return -EPERM;
		model->flags &= ~VM_MAYWRITE;
	}
	return 0;
}

static int check_anonymous(struct vm_area_struct *model, unsigned long flags)
{
	model->pgoff = model->start >> PAGE_SHIFT;
	if ((flags & MAP_TYPE) == MAP_PRIVATE)
		return 0;
	model->flags |= VM_SHARED | VM_MAYSHARE;
	return (flags & MAP_TYPE) != MAP_SHARED || model->flags & VM_GROWSDOWN ? -EINVAL : 0;
}

/* What stands in the way goes only once the limits are known to allow its replacement. */
static int make_room(const struct vm_area_struct *model)
{
	unsigned long replaced = 0, refunded = 0;
	unsigned long promised = model->flags & VM_ACCOUNT ? vma_pages(model) : 0;
	int error;

	for_each_vma_in(vma, model->mm, model->start, model->end) {
		unsigned long pages =
			(min(vma->end, model->end) - max(vma->start, model->start)) >> PAGE_SHIFT;

		replaced += pages;
		refunded += promised && vma->flags & VM_ACCOUNT ? pages : 0;
	}
	if (!mm_may_grow(model->mm, model->flags, vma_pages(model) - replaced) ||
	    (promised && commit_pages(promised - refunded)))
		return -ENOMEM;
	error = replaced ? do_munmap(model->mm, model->start, model->end) : 0;
	atomic_add(&committed_pages, error ? refunded - promised : refunded);
	return error;
}

int mmap_region(struct vm_area_struct *model)
{
	int error;

	if (model->mm->map_count > sysctl_max_map_count)
		return -ENOMEM;
	error = make_room(model);
	if (error)
		return error;
	if (model->file)
		error = mappable_mmap(model->file, model);
	else if (model->flags & VM_SHARED)
		error = zero_mmap(model);
	if (model->flags & VM_SPECIAL)
		model->flags &= ~VM_LOCK_FLAGS;
	if (!error && (error = vma_add(model))) {
		hugetlb_unreserve(model->reserved_huge_pages);
		if (model->ops && model->ops->close)
			model->ops->close(model);
	}
	if (error && model->flags & VM_ACCOUNT)
		uncommit_pages(vma_pages(model));
	return error;
}

static bool was_sealed_meanwhile(const struct vm_area_struct *model)
{
	if (!(model->flags & VM_SHARED) || !(model->flags & VM_MAYWRITE))
		return false;
	memory_barrier();
	return mappable_rights(model->file).sealed;
}

/* @model has its address space, file and offset. Returns the address or -errno. */
static long do_mmap(struct vm_area_struct *model, unsigned long address, size_t length,
		    unsigned long prot, unsigned long flags)
{
	long start = choose_address(model->mm, address, length, flags);
	int error;

	if (start < 0)
		return start;
	model->start = start;
	model->end = start + length;
	model->flags = (prot & VM_ACCESS) | VM_MAYACCESS | model->mm->default_flags |
		       (flags & MAP_GROWSDOWN ? VM_GROWSDOWN : 0) |
		       (flags & MAP_LOCKED ? VM_LOCKED : 0) |
		       (flags & MAP_STACK ? VM_NOHUGEPAGE : 0);
	if (flags & MAP_LOCKED && !can_do_mlock())
		return -EPERM;
	if (!mlock_may_grow(model->mm, model->flags, vma_pages(model)))
		return -EAGAIN;
	error = model->file ? check_file(model, flags) : check_anonymous(model, flags);
	if (error)
		return error;

	if (flags & MAP_NORESERVE &&
	    (sysctl_overcommit_memory != OVERCOMMIT_NEVER || flags & MAP_HUGETLB))
		model->flags |= VM_NORESERVE;
	if ((model->flags & (VM_WRITE | VM_SHARED | VM_NORESERVE)) == VM_WRITE &&
	    !(flags & MAP_HUGETLB))
		model->flags |= VM_ACCOUNT;
	error = mmap_region(model);
	if (!error && was_sealed_meanwhile(model)) {
		do_munmap(model->mm, model->start, model->end);
		return -EPERM;
	}
	return error ? error : start;
}

static bool is_hugetlb_file(struct file *file)
{
	struct address_space *mapping = mappable_mapping(file);

	return mapping && mapping->kind == MAPPING_HUGETLB;
}

long vm_mmap(struct file *file, unsigned long address, size_t length, unsigned long prot,
	     unsigned long flags, unsigned long offset)
{
	struct vm_area_struct model = { .mm = current->mm, .pgoff = offset >> PAGE_SHIFT };
	unsigned long page_size = flags >> MAP_HUGE_SHIFT & MAP_HUGE_MASK;
	long start;

	if (file && is_hugetlb_file(file))
		flags |= MAP_HUGETLB;
	else if (flags & MAP_HUGETLB && (file || (page_size && page_size != ilog2(HUGE_SIZE))))
		return -EINVAL;
	if (!length)
		return -EINVAL;
	if (length > USER_END)
		return -ENOMEM;
	length = align_up(length, flags & MAP_HUGETLB ? HUGE_SIZE : PAGE_SIZE);
	if (file)
		model.file = mappable_get(file);
	else if (flags & MAP_HUGETLB && IS_ERR(model.file = mappable_create_hugetlb(length)))
		return PTR_ERR(model.file);

	down_write(&model.mm->mmap_lock);
	start = do_mmap(&model, address, length, prot, flags);
	flags |= model.mm->default_flags & VM_LOCKED ? MAP_LOCKED : 0;
	up_write(&model.mm->mmap_lock);
	if (model.file)
		mappable_put(model.file);
	if (start >= 0 &&
	    (flags & MAP_LOCKED || (flags & (MAP_POPULATE | MAP_NONBLOCK)) == MAP_POPULATE))
		mm_populate(model.mm, start, start + length, true);
	return start;
}

static long sys_mmap(unsigned long address, size_t length, unsigned long prot, unsigned long flags,
		     int fd, unsigned long offset)
{
	struct file *file = NULL;
	long result;

	if (page_offset(offset))
		return -EINVAL;
	if (!(flags & MAP_ANONYMOUS) && !(file = mappable_from_fd(fd)))
		return -EBADF;
	result = vm_mmap(file, address, length, prot, flags, offset);
	if (file)
		mappable_put(file);
	return result;
}
SYSCALL(mmap);

long vm_map_special(unsigned long address, size_t length, unsigned int flags,
		    const struct vm_operations *ops)
{
	struct vm_area_struct model = { .mm = current->mm,
					.flags = flags | VM_DONTEXPAND,
					.ops = ops };
	long start;
	int error = 0;

	down_write(&model.mm->mmap_lock);
	start = address ? (long)address : find_unmapped_area(model.mm, 0, length, PAGE_SIZE);
	if (start >= 0) {
		model.start = start;
		model.end = start + length;
		error = mmap_region(&model);
	}
	up_write(&model.mm->mmap_lock);
	return error ? error : start;
}
