/*
 * hugetlb: a pool of huge pages that are set aside, and never split, swapped or reclaimed.
 * mmap() reserves the pages that a mapping could need, so that its faults cannot fail.
 */
#pragma once

#include "mm/filemap.h"
#include "mm/page_alloc.h"

struct vm_area_struct;
struct vm_fault;

/* In huge pages. Those that are reserved count as free. */
struct hugetlb_counts {
	unsigned long total, free, reserved, surplus;
};

/* For one node, where nothing is reserved or surplus, or with -1 for all. */
struct hugetlb_counts hugetlb_counts(int node);

/* nr_hugepages: comes as near as memory allows. Pages in use beyond it become surplus. */
void hugetlb_resize_pool(unsigned long pages);

extern long sysctl_nr_overcommit_hugepages;

/* Reserve pages [@first, @end) of a file, in huge pages, as SHM_HUGETLB does. 0 or -ENOMEM. */
int hugetlb_reserve_file(struct address_space *mapping, unsigned long first, unsigned long end);

/* The rest is for mm/ alone. */
int hugetlb_mmap(struct address_space *mapping, struct vm_area_struct *vma);
void hugetlb_vma_split(struct vm_area_struct *low, struct vm_area_struct *high);
int hugetlb_fault(struct vm_fault *fault);
struct folio *hugetlb_fill(struct address_space *mapping, unsigned long index, unsigned int how);
/* The pool. A page is taken only against a reservation, which that uses up. */
int hugetlb_reserve(unsigned long pages);
void hugetlb_unreserve(unsigned long pages);
struct folio *hugetlb_take_reserved(struct placement where);
void hugetlb_free(struct folio *folio);
void hugetlb_init(void);
