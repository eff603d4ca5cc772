/*
 * How an anonymous folio finds the VMAs that may map it.
 *
 * A folio points to the anon_vma of the VMA where it was made. After fork() the child may map it
 * too, so the child's VMA is linked into all its parent's anon_vmas, and gets one of its own for
 * the pages that it makes from then on:
 *
 *	anon_vma A: parent, child	pages from before the fork, and the parent's later ones
 *	anon_vma B: child		the child's copies: a walk from one visits only the child
 *
 * One family of anon_vmas shares the lock of its root.
 */
#pragma once

#include "mm/folio.h"
#include "mm/vma.h"

struct anon_vma {
	struct anon_vma *root, *parent;
	int refcount; /* one while it has VMAs, one for each walker, and in a root for each other */
	spinlock_t lock;

	/* Under the root's lock. */
	struct tree vmas;	/* of struct anon_vma_chain, by page index */
	unsigned int nr_owners; /* VMAs that make their new pages here */
	unsigned int nr_children;
};

/* One VMA's membership of one anon_vma. */
struct anon_vma_chain {
	struct vm_area_struct *vma;
	struct anon_vma *anon_vma;
	struct list_head link; /* in vma->anon_chain, the root first */
	struct interval interval;
};

static inline void anon_vma_lock(struct anon_vma *anon_vma)
{
	spin_lock(&anon_vma->root->lock);
}

static inline void anon_vma_unlock(struct anon_vma *anon_vma)
{
	spin_unlock(&anon_vma->root->lock);
}

int anon_vma_create(struct vm_area_struct *vma);

/* Call before mapping a private page. mmap_lock for reading is enough. 0 or -ENOMEM. */
static inline int anon_vma_prepare(struct vm_area_struct *vma)
{
	return likely(READ_ONCE(vma->anon_vma)) ? 0 : anon_vma_create(vma);
}

/* Link @copy wherever @vma is: in the same address space, or in a child's. 0 or -ENOMEM. */
int anon_vma_clone(struct vm_area_struct *copy, const struct vm_area_struct *vma);
int anon_vma_fork(struct vm_area_struct *child, const struct vm_area_struct *parent);

void anon_vma_unlink(struct vm_area_struct *vma);

/* @vma's bounds have changed. Its anon_vma is locked. */
void anon_vma_resized(struct vm_area_struct *vma);

/* Has it no pages that it could share with an ancestor? */
static inline bool anon_chain_is_single(const struct vm_area_struct *vma)
{
	return vma->anon_vma && vma->anon_chain.next == vma->anon_chain.prev;
}

/* The anon_vma of a locked folio, with a reference, or NULL if the folio is no longer mapped. */
struct anon_vma *folio_get_anon_vma(const struct folio *folio);
void anon_vma_put(struct anon_vma *anon_vma);
