/*
 * A VMA is a run of pages that have the same permissions and the same backing. Neighbours that
 * could be one VMA are merged, and a change to part of one splits it.
 *
 * The reverse map reads VMAs without mmap_lock, so their bounds change under its locks too.
 */
#pragma once

#include "arch/pgtable.h"
#include "kernel/lib/interval_tree.h"
#include "mm/mm_struct.h"
#include "mm/readahead.h"
#include "mm/task_state.h"

#define VM_READ 0x1U
#define VM_WRITE 0x2U
#define VM_EXEC 0x4U
#define VM_SHARED 0x8U /* stores reach the file */
#define VM_MAYREAD 0x10U
#define VM_MAYWRITE 0x20U
#define VM_MAYEXEC 0x40U
#define VM_MAYSHARE 0x80U /* MAP_SHARED, perhaps of a file that is open only for reading */
#define VM_GROWSDOWN 0x100U
#define VM_PFNMAP 0x400U /* maps frames that have no descriptors */
#define VM_LOCKED 0x2000U
#define VM_IO 0x4000U /* a device's memory; mlock also sets it for a moment, see mm/mlock.c */
#define VM_SEQ_READ 0x8000U
#define VM_RAND_READ 0x10000U
#define VM_DONTCOPY 0x20000U
#define VM_DONTEXPAND 0x40000U
#define VM_LOCKONFAULT 0x80000U
#define VM_ACCOUNT 0x100000U /* counts in Committed_AS */
#define VM_NORESERVE 0x200000U
#define VM_HUGETLB 0x400000U
#define VM_WIPEONFORK 0x2000000U
#define VM_DONTDUMP 0x4000000U
#define VM_MIXEDMAP 0x10000000U
#define VM_HUGEPAGE 0x20000000U
#define VM_NOHUGEPAGE 0x40000000U
#define VM_MERGEABLE 0x80000000U

#define VM_ACCESS (VM_READ | VM_WRITE | VM_EXEC)
#define VM_LOCK_FLAGS (VM_LOCKED | VM_LOCKONFAULT)
/* Their pages are not on the LRU lists. They are never merged or marked VM_LOCKED. */
#define VM_SPECIAL (VM_IO | VM_PFNMAP | VM_DONTEXPAND | VM_MIXEDMAP)

struct address_space;
struct vm_area_struct;

/* All are optional. */
struct vm_operations {
	const char *name; /* in /proc/PID/maps, for a VMA without a file */
	/* For a special VMA: the frame at page @index, or a negative number for SIGBUS. */
	long (*find_frame)(struct vm_area_struct *vma, unsigned long index);
	/* A VMA has been made by split, fork or mremap; one is going. */
	void (*open)(struct vm_area_struct *vma);
	void (*close)(struct vm_area_struct *vma);
};

struct vm_area_struct {
	union {
		struct range range; /* in mm->vmas */
		struct {
			unsigned long start, end;
		};
	};
	struct mm_struct *mm;
	unsigned int flags;
	struct mempolicy policy;
	bool just_cut;	     /* by vma_isolate(), and vma_merge() has yet to see it */
	unsigned long pgoff; /* of the first page: in the file, or its address when it was made */

	/* For private pages; see mm/anon_vma.h. NULL until the first. */
	struct anon_vma *anon_vma;
	struct list_head anon_chain;

	struct file *file;	       /* a reference, or NULL */
	struct address_space *mapping; /* where the file's pages are; NULL if special */
	struct interval file_interval; /* in mapping->i_mmap */
	struct readahead readahead;
	const struct vm_operations *ops;
	void *private;			   /* for ops */
	unsigned long reserved_huge_pages; /* of a private hugetlb mapping */
};

static inline struct vm_area_struct *range_vma(struct range *range)
{
	return (struct vm_area_struct *)range;
}

/* The first VMA that ends above @address, or NULL. */
static inline struct vm_area_struct *find_vma(const struct mm_struct *mm, unsigned long address)
{
	return range_vma(range_find(&mm->vmas, address));
}

/* The VMA that holds @address, or NULL. */
static inline struct vm_area_struct *vma_lookup(const struct mm_struct *mm, unsigned long address)
{
	struct vm_area_struct *vma = find_vma(mm, address);

	return vma && vma->start <= address ? vma : NULL;
}

static inline struct vm_area_struct *vma_next(const struct vm_area_struct *vma)
{
	return range_vma(vma->range.next);
}

static inline struct vm_area_struct *vma_prev(const struct vm_area_struct *vma)
{
	return range_vma(vma->range.prev);
}

#define for_each_vma(name, mm) \
	for (struct vm_area_struct *name = range_vma((mm)->vmas.first); name; name = vma_next(name))

/* Those that overlap [@from, @to). */
#define for_each_vma_in(name, mm, from, to)                                                \
	for (struct vm_area_struct *name = find_vma(mm, from); name && name->start < (to); \
	     name = vma_next(name))

static inline unsigned long vma_pages(const struct vm_area_struct *vma)
{
	return (vma->end - vma->start) >> PAGE_SHIFT;
}

/* A page keeps its index through splits, merges and mremap(); the reverse map depends on that. */
static inline unsigned long vma_index(const struct vm_area_struct *vma, unsigned long address)
{
	return vma->pgoff + ((address - vma->start) >> PAGE_SHIFT);
}

static inline unsigned long vma_address(const struct vm_area_struct *vma, unsigned long index)
{
	return vma->start + ((index - vma->pgoff) << PAGE_SHIFT);
}

static inline bool vma_is_anonymous(const struct vm_area_struct *vma)
{
	return !vma->mapping && !(vma->flags & VM_SPECIAL);
}

/* The bits of a read-only entry in @vma. */
static inline u64 vma_protection(const struct vm_area_struct *vma)
{
	return user_protection(vma->flags & VM_ACCESS, vma->flags & VM_EXEC);
}

/* The same, but writable if @vma is: for a page that is not shared copy-on-write. */
static inline u64 vma_full_protection(const struct vm_area_struct *vma)
{
	return vma_protection(vma) | (vma->flags & VM_WRITE ? PTE_WRITE : 0);
}

extern long sysctl_max_map_count;

/* The rest need mmap_lock for writing. */

/* Fill the free range that @model describes: grow a neighbour, or add a copy. 0 or -ENOMEM. */
int vma_add(const struct vm_area_struct *model);

/* A copy of @vma for another place or address space, with no anon_vma yet; or NULL. */
struct vm_area_struct *vma_dup(const struct vm_area_struct *vma, struct mm_struct *mm);

/* Add @vma to its address space, just after @prev, and to its file's reverse map. */
void vma_link(struct vm_area_struct *vma, struct vm_area_struct *prev);
/* The last VMA below the free @address, or NULL. */
struct vm_area_struct *vma_below(const struct mm_struct *mm, unsigned long address);

/* Keep all walks of the reverse map away from @vma. */
void vma_lock_rmap(struct vm_area_struct *vma);
void vma_unlock_rmap(struct vm_area_struct *vma);

static inline void vma_opened(struct vm_area_struct *vma)
{
	if (vma->ops && vma->ops->open)
		vma->ops->open(vma);
}

/* Take it out of the address space and the reverse maps. It maps nothing any more. */
void vma_unlink(struct vm_area_struct *vma);
void vma_free(struct vm_area_struct *vma);

/* Move its ends. The pages that stay keep their indices. */
void vma_resize(struct vm_area_struct *vma, unsigned long start, unsigned long end);

/* Cut @vma at @address, and return the upper part or an ERR_PTR. */
struct vm_area_struct *vma_split(struct vm_area_struct *vma, unsigned long address);

/* Split off what lies outside [@start, @end), and return the rest or an ERR_PTR. */
struct vm_area_struct *vma_isolate(struct vm_area_struct *vma, unsigned long start,
				   unsigned long end);

/* Join @vma with whichever neighbours it can be joined with, and return the result. */
struct vm_area_struct *vma_merge_except(struct vm_area_struct *vma,
					const struct vm_area_struct *apart);

static inline struct vm_area_struct *vma_merge(struct vm_area_struct *vma)
{
	return vma_merge_except(vma, NULL);
}

/* Are they adjacent parts of the same thing? Flags and anon_vmas are not compared. */
bool vmas_continue(const struct vm_area_struct *low, const struct vm_area_struct *high);

/* Changes the flags, and the address space's totals with them. */
void vma_set_flags(struct vm_area_struct *vma, unsigned int flags);

/* Add @pages with @flags to VmSize, VmLck, VmData, VmExe and VmStk. */
void mm_account(struct mm_struct *mm, unsigned int flags, long pages);

/* Do RLIMIT_AS and RLIMIT_DATA allow that? */
bool mm_may_grow(const struct mm_struct *mm, unsigned int flags, unsigned long pages);

/* Does the whole of [@start, @end) lie in VMAs? mmap_lock for reading is enough. */
bool range_is_mapped(const struct mm_struct *mm, unsigned long start, unsigned long end);
