/* The kinds of advice that work on the LRU lists. Each takes part of one VMA, under mmap_lock. */
#pragma once

#include "mm/vma.h"

int madvise_cold(struct vm_area_struct *vma, unsigned long start, unsigned long end);
int madvise_pageout(struct vm_area_struct *vma, unsigned long start, unsigned long end);
int madvise_free(struct vm_area_struct *vma, unsigned long start, unsigned long end);
