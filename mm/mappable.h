/* All that the memory manager knows of open files. The VFS defines these. */
#pragma once

#include "kernel/lib/types.h"

struct address_space;
struct file;
struct vm_area_struct;

/* The file at descriptor @fd with a reference, or NULL if there is none or it is O_PATH. */
struct file *mappable_from_fd(int fd);
struct file *mappable_get(struct file *file);
void mappable_put(struct file *file); /* may sleep */

struct file_rights {
	bool read, write; /* how it was opened; O_APPEND does not count */
	bool execute;	  /* not on a noexec mount */
	bool can_map;	  /* it has an mmap() */
	bool sealed;	  /* F_SEAL_WRITE or F_SEAL_FUTURE_WRITE */
	bool owned;	  /* the caller owns it or may write to it, so may see what is cached */
};

struct file_rights mappable_rights(struct file *file);

/* Its page cache, or NULL. */
struct address_space *mappable_mapping(struct file *file);

/* Call the file's mmap() on @vma, whose bounds, flags, pgoff and file are set. */
int mappable_mmap(struct file *file, struct vm_area_struct *vma);

/* A store through a shared mapping has dirtied a page: set the time. Must not sleep. */
void mappable_modified(struct file *file);

/* For msync() and MADV_REMOVE. They are called without mmap_lock, and return 0 or -errno. */
int mappable_sync(struct file *file);
int mappable_punch_hole(struct file *file, off_t start, off_t length);

/*
 * A nameless shmem or hugetlb file of @size bytes, open for reading and writing, for shared
 * anonymous memory and MAP_HUGETLB; or an ERR_PTR. The caller holds mmap_lock, so take no inode
 * lock. Nothing is reserved or committed for it.
 */
struct file *mappable_create_shmem(off_t size);
struct file *mappable_create_hugetlb(off_t size);
