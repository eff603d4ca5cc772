#include "mm/anon_vma.h"

#include "kernel/lib/errno.h"
#include "mm/inject.h"
#include "mm/slab.h"

DEFINE_SLAB_CACHE_WITH(anon_vma_cache, struct anon_vma, SLAB_TYPE_STABLE);
DEFINE_SLAB_CACHE(anon_vma_chain_cache, struct anon_vma_chain);

/* Lets one of several faulting threads give a VMA its anon_vma. */
static spinlock_t prepare_lock = SPINLOCK_INIT(RANK_I_MMAP);

static struct anon_vma *anon_vma_alloc(struct anon_vma *parent)
{
	struct anon_vma *anon_vma = slab_alloc(&anon_vma_cache, GFP_KERNEL);

	if (!anon_vma)
		return NULL;
	anon_vma->root = parent ? parent->root : anon_vma;
	anon_vma->parent = parent;
	anon_vma->vmas.root = NULL;
	anon_vma->nr_owners = anon_vma->nr_children = 0;
	spin_lock_init(&anon_vma->lock, RANK_ANON_VMA);
	if (parent)
		atomic_inc(&anon_vma->root->refcount);
	WRITE_ONCE(anon_vma->refcount, 1);
	return anon_vma;
}

void anon_vma_put(struct anon_vma *anon_vma)
{
	struct anon_vma *root = anon_vma->root;

	if (atomic_dec(&anon_vma->refcount))
		return;
	slab_free(&anon_vma_cache, anon_vma);
	if (root != anon_vma)
		anon_vma_put(root);
}

/*
 * Nothing clears folio->anon_vma when the anon_vma goes. But its memory stays an anon_vma, with a
 * count of 0 while it is free, and it cannot go while a VMA maps the folio.
 */
struct anon_vma *folio_get_anon_vma(const struct folio *folio)
{
	struct anon_vma *anon_vma = READ_ONCE(folio->anon_vma);

	if (!folio_mapped(folio))
		return NULL;
	race_window();
	if (!atomic_inc_not_zero(&anon_vma->refcount))
		return NULL;
	if (folio_mapped(folio))
		return anon_vma;
	anon_vma_put(anon_vma);
	return NULL;
}

static void chain_link(struct anon_vma_chain *chain, struct vm_area_struct *vma,
		       struct anon_vma *anon_vma)
{
	assert_locked(&anon_vma->root->lock);
	chain->vma = vma;
	chain->anon_vma = anon_vma;
	list_add_tail(&chain->link, &vma->anon_chain);
	interval_insert(&anon_vma->vmas, &chain->interval, vma->pgoff, vma->pgoff + vma_pages(vma));
}

static void take_ownership(struct vm_area_struct *vma, struct anon_vma *anon_vma)
{
	anon_vma->nr_owners++;
	WRITE_ONCE(vma->anon_vma, anon_vma);
}

/* Pieces that mprotect() cut apart can only be merged again if they have the same anon_vma. */
static struct anon_vma *neighbours_anon_vma(const struct vm_area_struct *vma)
{
	struct vm_area_struct *next = vma_next(vma), *prev = vma_prev(vma);

	if (next && vmas_continue(vma, next) && !((vma->flags ^ next->flags) & ~VM_ACCESS) &&
	    anon_chain_is_single(next))
		return next->anon_vma;
	if (prev && vmas_continue(prev, vma) && !((vma->flags ^ prev->flags) & ~VM_ACCESS) &&
	    anon_chain_is_single(prev))
		return prev->anon_vma;
	return NULL;
}

int anon_vma_create(struct vm_area_struct *vma)
{
	struct anon_vma_chain *chain = slab_alloc(&anon_vma_chain_cache, GFP_KERNEL);
	struct anon_vma *anon_vma = neighbours_anon_vma(vma), *fresh = NULL;

	if (chain && !anon_vma)
		anon_vma = fresh = anon_vma_alloc(NULL);
	spin_lock(&prepare_lock);
	if (chain && anon_vma && !vma->anon_vma) {
		anon_vma_lock(anon_vma);
		chain_link(chain, vma, anon_vma);
		take_ownership(vma, anon_vma);
		anon_vma_unlock(anon_vma);
		chain = NULL;
		fresh = NULL;
	}
	spin_unlock(&prepare_lock);
	kfree(chain);
	if (fresh)
		anon_vma_put(fresh);
	return vma->anon_vma ? 0 : -ENOMEM;
}

static int join(struct vm_area_struct *vma, struct anon_vma *anon_vma)
{
	struct anon_vma_chain *chain = slab_alloc(&anon_vma_chain_cache, GFP_KERNEL);

	if (!chain)
		return -ENOMEM;
	anon_vma_lock(anon_vma);
	chain_link(chain, vma, anon_vma);
	anon_vma_unlock(anon_vma);
	return 0;
}

static int join_all(struct vm_area_struct *copy, const struct vm_area_struct *vma)
{
	list_for_each(struct anon_vma_chain, chain, &vma->anon_chain, link) {
		if (join(copy, chain->anon_vma)) {
			anon_vma_unlink(copy);
			return -ENOMEM;
		}
	}
	return 0;
}

int anon_vma_clone(struct vm_area_struct *copy, const struct vm_area_struct *vma)
{
	if (!vma->anon_vma)
		return 0;
	if (join_all(copy, vma))
		return -ENOMEM;
	anon_vma_lock(vma->anon_vma);
	take_ownership(copy, vma->anon_vma);
	anon_vma_unlock(vma->anon_vma);
	return 0;
}

/*
 * A process that keeps forking and exiting would grow its chain without end. So a child takes
 * over the anon_vma of a dead ancestor, if that had only one line of descendants.
 */
static bool inherit_anon_vma(struct vm_area_struct *child, struct anon_vma *family)
{
	anon_vma_lock(family);
	list_for_each(struct anon_vma_chain, chain, &child->anon_chain, link) {
		struct anon_vma *anon_vma = chain->anon_vma;

		if (anon_vma->parent && !anon_vma->nr_owners && anon_vma->nr_children < 2) {
			take_ownership(child, anon_vma);
			break;
		}
	}
	anon_vma_unlock(family);
	return child->anon_vma;
}

int anon_vma_fork(struct vm_area_struct *child, const struct vm_area_struct *parent)
{
	struct anon_vma *own;

	if (!parent->anon_vma)
		return 0;
	if (join_all(child, parent))
		return -ENOMEM;
	if (inherit_anon_vma(child, parent->anon_vma))
		return 0;

	own = anon_vma_alloc(parent->anon_vma);
	if (!own || join(child, own)) {
		if (own)
			anon_vma_put(own);
		anon_vma_unlink(child);
		return -ENOMEM;
	}
	anon_vma_lock(own);
	take_ownership(child, own);
	own->parent->nr_children++;
	anon_vma_unlock(own);
	return 0;
}

void anon_vma_unlink(struct vm_area_struct *vma)
{
	struct anon_vma_chain *first = list_first(&vma->anon_chain, struct anon_vma_chain, link);
	struct anon_vma *root;

	if (!first)
		return;
	root = first->anon_vma->root;
	anon_vma_lock(root);
	if (vma->anon_vma)
		vma->anon_vma->nr_owners--;
	vma->anon_vma = NULL;
	list_for_each(struct anon_vma_chain, chain, &vma->anon_chain, link) {
		struct anon_vma *anon_vma = chain->anon_vma;

		interval_remove(&anon_vma->vmas, &chain->interval);
		if (anon_vma->vmas.root)
			chain->anon_vma = NULL;
		else if (anon_vma->parent)
			anon_vma->parent->nr_children--;
	}
	anon_vma_unlock(root);

	/* Those that are still named have lost their last VMA. */
	list_for_each_safe(struct anon_vma_chain, chain, &vma->anon_chain, link) {
		if (chain->anon_vma)
			anon_vma_put(chain->anon_vma);
		slab_free(&anon_vma_chain_cache, chain);
	}
	list_init(&vma->anon_chain);
}

void anon_vma_resized(struct vm_area_struct *vma)
{
	list_for_each(struct anon_vma_chain, chain, &vma->anon_chain, link)
		interval_move(&chain->anon_vma->vmas, &chain->interval, vma->pgoff,
			      vma->pgoff + vma_pages(vma));
}
