/* Making and removing mappings in the current address space. */
#pragma once

#include "mm/vma.h"

#define PROT_NONE 0x0
#define PROT_READ 0x1
#define PROT_WRITE 0x2
#define PROT_EXEC 0x4
#define PROT_SEM 0x8
#define PROT_GROWSDOWN 0x01000000
#define PROT_GROWSUP 0x02000000

#define MAP_SHARED 0x1
#define MAP_PRIVATE 0x2
#define MAP_SHARED_VALIDATE 0x3
#define MAP_TYPE 0xf
#define MAP_FIXED 0x10
#define MAP_ANONYMOUS 0x20
#define MAP_32BIT 0x40
#define MAP_GROWSDOWN 0x100
#define MAP_DENYWRITE 0x800
#define MAP_EXECUTABLE 0x1000
#define MAP_LOCKED 0x2000
#define MAP_NORESERVE 0x4000
#define MAP_POPULATE 0x8000
#define MAP_NONBLOCK 0x10000
#define MAP_STACK 0x20000
#define MAP_HUGETLB 0x40000
#define MAP_FIXED_NOREPLACE 0x100000
#define MAP_HUGE_SHIFT 26
#define MAP_HUGE_MASK 0x3fUL

/* Kept free below a VMA that grows down. */
#define STACK_GUARD_GAP MiB

extern long sysctl_mmap_min_addr;

/* mmap() and munmap() for the kernel's callers. The first returns an address or -errno. */
long vm_mmap(struct file *file, unsigned long address, size_t length, unsigned long prot,
	     unsigned long flags, unsigned long offset);
int vm_munmap(unsigned long address, size_t length);

/* Map the frames that @ops finds, with VM_* @flags, at @address if not 0. Address or -errno. */
long vm_map_special(unsigned long address, size_t length, unsigned int flags,
		    const struct vm_operations *ops);

/* Give a new program its stack, which ends at USER_END and already holds @used bytes. */
int vm_map_stack(size_t used, bool executable);

/* For a file's mmap(): make @vma map the pages of @mapping. Returns 0 or -errno. */
int filemap_mmap(struct address_space *mapping, struct vm_area_struct *vma);

/* For /dev/zero's mmap(): make @vma anonymous memory, private or shared. */
int zero_mmap(struct vm_area_struct *vma);

/* The rest need mmap_lock for writing. */
int do_munmap(struct mm_struct *mm, unsigned long start, unsigned long end);

/* Where to put @length bytes, at @hint if that is free. Returns an address or -ENOMEM. */
long find_unmapped_area(const struct mm_struct *mm, unsigned long hint, size_t length,
			unsigned long alignment);

/* Is [@start, @end) clear of VMAs and of a stack's guard gap? */
bool area_is_free(const struct mm_struct *mm, unsigned long start, unsigned long end);

/* May the caller map @length bytes at exactly @address? Returns 0 or -errno. */
int check_fixed_address(unsigned long address, size_t length, unsigned long alignment);

/* Map what @model describes, in place of whatever is there. Returns 0 or -errno. */
int mmap_region(struct vm_area_struct *model);

/* Unmap and free @vma and those after it that start below @end. */
void remove_vmas(struct vm_area_struct *vma, unsigned long end);

/* Grow the stack above @address down to it. Returns that VMA, or NULL. */
struct vm_area_struct *expand_stack(struct mm_struct *mm, unsigned long address);
