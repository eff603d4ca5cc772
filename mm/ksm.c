/*
 * ksmd goes round the mergeable pages and takes their checksums. When it sees one for the second
 * time in a round, that page becomes a KSM page, and equal ones are then replaced by it.
 *
 * Unlike other anonymous pages, a KSM page is mapped at unrelated places. Its reverse map is a
 * list of them, under the folio's lock.
 */
#include "mm/ksm.h"

#include "kernel/lib/string.h"
#include "kernel/mutex.h"
#include "kernel/task.h"
#include "mm/anon_vma.h"
#include "mm/fault.h"
#include "mm/mlock.h"
#include "mm/populate.h"
#include "mm/rmap.h"
#include "mm/slab.h"
#include "mm/swap_cache.h"

#define MAX_SITES 256 /* keeps a walk of the reverse map short */
#define SCAN_GFP (GFP_KERNEL | GFP_NORETRY)

/* In a tree, by checksum. */
struct sighting {
	struct tree_node node;
	u64 checksum;
	unsigned long pfn;
};

struct ksm_site {
	struct list_head link;
	struct anon_vma *anon_vma; /* a reference */
	unsigned long index;
};

/* It lives as long as its folio, and holds no reference to that. */
struct ksm_page {
	/* Under ksm_lock. */
	struct sighting sighting;
	bool takes_more; /* and so is in the stable tree */
	struct list_head link;

	struct list_head sites;
	unsigned int nr_sites;
};

struct ksm_settings ksm_settings = { .pages_to_scan = 100, .sleep_millisecs = 20 };

static spinlock_t ksm_lock = SPINLOCK_INIT(RANK_MM_LIST);
static struct tree stable_tree;
static LIST_HEAD(ksm_pages);

/* Held by ksmd while it scans. */
static struct mutex scan_lock = MUTEX_INIT(scan_lock, RANK_UNORDERED);
static struct tree unstable_tree; /* seen once in this round */
static struct ksm_counts counts;
static unsigned long nr_sightings;

static struct wait_queue ksmd_wait = WAIT_QUEUE_INIT(ksmd_wait);
static bool woken;

static u64 page_checksum(const u64 *words)
{
	u64 sum = 0;

	for (unsigned int i = 0; i < PAGE_SIZE / sizeof(*words); i++)
		sum = ((sum << 29 | sum >> 35) ^ words[i]) * 0x9e3779b97f4a7c15;
	return sum;
}

static struct sighting *sighting_of(const struct tree_node *node)
{
	return container_of(node, struct sighting, node);
}

static u64 sighting_checksum(const struct tree_node *node)
{
	return sighting_of(node)->checksum;
}

static struct sighting *find_sighting(const struct tree *tree, u64 checksum)
{
	struct tree_node *node = tree_find_from(tree, checksum, sighting_checksum);

	return node && sighting_checksum(node) == checksum ? sighting_of(node) : NULL;
}

void rmap_walk_ksm(struct folio *folio, struct rmap_walk *walk)
{
	assert_folio_locked(folio);
	list_for_each(struct ksm_site, site, &folio->ksm->sites, link)
		if (!rmap_walk_anon_vma(site->anon_vma, site->index, walk))
			break;
}

static void add_site(struct ksm_page *ksm, struct ksm_site *site, struct anon_vma *anon_vma,
		     unsigned long index)
{
	atomic_inc(&anon_vma->refcount);
	*site = (struct ksm_site){ .anon_vma = anon_vma, .index = index };
	list_add_tail(&site->link, &ksm->sites);
	ksm->nr_sites++;
}

static void stop_taking_more(struct ksm_page *ksm)
{
	spin_lock(&ksm_lock);
	if (ksm->takes_more)
		tree_remove(&stable_tree, &ksm->sighting.node);
	ksm->takes_more = false;
	spin_unlock(&ksm_lock);
}

void ksm_folio_moved(struct folio *folio, struct folio *old)
{
	spin_lock(&ksm_lock);
	folio->ksm->sighting.pfn = folio_pfn(folio);
	folio_set(folio, PG_ksm);
	folio_clear(old, PG_ksm);
	spin_unlock(&ksm_lock);
}

void ksm_folio_freed(struct folio *folio)
{
	struct ksm_page *ksm = folio->ksm;

	stop_taking_more(ksm);
	spin_lock(&ksm_lock);
	list_del(&ksm->link);
	spin_unlock(&ksm_lock);
	list_for_each_safe(struct ksm_site, site, &ksm->sites, link) {
		anon_vma_put(site->anon_vma);
		kfree(site);
	}
	kfree(ksm);
}

/* The KSM page with @checksum that can take another site, locked and with a reference; or NULL. */
static struct folio *lock_stable_page(u64 checksum)
{
	struct sighting *sighting;
	struct folio *folio;

	spin_lock(&ksm_lock);
	sighting = find_sighting(&stable_tree, checksum);
	folio = sighting && folio_try_get(pfn_frame(sighting->pfn)) ? pfn_frame(sighting->pfn) :
								      NULL;
	spin_unlock(&ksm_lock);
	if (!folio)
		return NULL;
	folio_lock(folio);
	if (folio_test(folio, PG_ksm)) {
		if (folio->ksm->nr_sites < MAX_SITES && !folio_test(folio, PG_swapcache))
			return folio;
		stop_taking_more(folio->ksm);
	}
	folio_unlock_put(folio);
	return NULL;
}

/* The locked entry that maps the small @folio at @address, or NULL. */
static pte_t *lock_mapping(struct vm_area_struct *vma, unsigned long address,
			   const struct folio *folio)
{
	pte_t *slot = pte_slot(pmd_find(vma->mm, address), address);

	spin_lock(table_lock(slot));
	if (pte_maps_folio(pte_get(slot)) && pte_folio(pte_get(slot)) == folio)
		return slot;
	spin_unlock(table_lock(slot));
	return NULL;
}

/* While we hold its lock and a reference, a write fault will copy the page rather than reuse it. */
static bool freeze_contents(struct vm_area_struct *vma, unsigned long address, struct folio *folio)
{
	pte_t *slot = lock_mapping(vma, address, folio);

	if (!slot)
		return false;
	pte_clear_bits(slot, PTE_WRITE);
	tlb_flush_page(&vma->mm->mmu, address);
	spin_unlock(table_lock(slot));
	return READ_ONCE(folio->refcount) == READ_ONCE(folio->mapcount) + 1;
}

/* Tells whether @folio has lost its mapping to @shared. Both are locked. */
static bool replace_page(struct vm_area_struct *vma, unsigned long address, struct folio *folio,
			 struct folio *shared)
{
	struct ksm_site *site = kmalloc(sizeof(*site), SCAN_GFP);
	pte_t *slot = NULL;

	if (site && freeze_contents(vma, address, folio) &&
	    !memcmp(folio_address(folio), folio_address(shared), PAGE_SIZE))
		slot = lock_mapping(vma, address, folio);
	if (!slot) {
		kfree(site);
		return false;
	}
	add_site(shared->ksm, site, vma->anon_vma, vma_index(vma, address));
	trace_folio(TRACE_MERGE, folio, "ksmd found an equal page", folio_pfn(shared));
	pte_take(slot);
	tlb_flush_page(&vma->mm->mmu, address);
	folio_get(shared);
	folio_add_rmap(shared, 1);
	mlock_vma_folio(shared, vma, 1);
	pte_set(slot, make_pte(folio_pfn(shared), vma_protection(vma) | PTE_DIRTY));
	folio_remove_rmap(folio, 1);
	spin_unlock(table_lock(slot));
	folio_put(folio);
	return true;
}

static void promote(struct vm_area_struct *vma, unsigned long address, struct folio *folio)
{
	struct ksm_page *ksm = kzalloc(sizeof(*ksm), SCAN_GFP);
	struct ksm_site *site = kmalloc(sizeof(*site), SCAN_GFP);
	bool frozen = ksm && site && freeze_contents(vma, address, folio);
	struct anon_vma *anon_vma = frozen ? folio_get_anon_vma(folio) : NULL;

	if (!anon_vma) {
		kfree(ksm);
		kfree(site);
		return;
	}
	list_init(&ksm->sites);
	add_site(ksm, site, anon_vma, folio->index);
	anon_vma_put(anon_vma);
	ksm->sighting = (struct sighting){ .checksum = page_checksum(folio_address(folio)),
					   .pfn = folio_pfn(folio) };
	ksm->takes_more = true;
	folio->ksm = ksm;
	folio_set(folio, PG_ksm);
	spin_lock(&ksm_lock);
	tree_insert(&stable_tree, &ksm->sighting.node, sighting_checksum);
	list_add_tail(&ksm->link, &ksm_pages);
	spin_unlock(&ksm_lock);
}

/* Has another page had @checksum in this round? If not, remember that this one has. */
static bool seen_before(u64 checksum, unsigned long pfn)
{
	struct sighting *sighting = find_sighting(&unstable_tree, checksum);

	if (sighting)
		return sighting->pfn != pfn;
	sighting = kmalloc(sizeof(*sighting), SCAN_GFP);
	if (sighting) {
		*sighting = (struct sighting){ .checksum = checksum, .pfn = pfn };
		tree_insert(&unstable_tree, &sighting->node, sighting_checksum);
		nr_sightings++;
	}
	return false;
}

/* Not if its contents may vanish, nor if someone may yet come for it through its swap slot. */
static bool can_merge(struct folio *folio)
{
	return !folio_is_lazyfree(folio) &&
	       (!folio_test(folio, PG_swapcache) || folio_free_swap(folio));
}

static void scan_page(struct vm_area_struct *vma, unsigned long address, struct folio *folio)
{
	unsigned long pfn = folio_pfn(folio) +
			    (folio_is_huge(folio) ? vma_index(vma, address) - folio->index : 0);
	u64 checksum = page_checksum(folio_address(pfn_frame(pfn)));
	struct folio *shared = lock_stable_page(checksum);
	bool replaced = false;

	if ((shared || seen_before(checksum, pfn)) && folio_trylock(folio)) {
		if (folio_is_huge(folio))
			split_folio(folio, NULL); /* its pages are merged as they come up again */
		else if (shared && can_merge(folio))
			replaced = replace_page(vma, address, folio, shared);
		else if (!shared && can_merge(folio))
			promote(vma, address, folio);
		folio_unlock(folio);
	}
	if (shared)
		folio_unlock_put(shared);
	if (replaced && vma->flags & VM_LOCKED)
		mlock_design->munlock(folio);
}

/* Returns how much of @budget is left. */
static long scan_mm(struct mm_struct *mm, struct mm_cursor *cursor, long budget)
{
	down_read(&mm->mmap_lock);
	for_each_vma_in(vma, mm, cursor->address, USER_END) {
		struct folio *folio;

		cursor->address = max(cursor->address, vma->start);
		while (vma->flags & VM_MERGEABLE && budget && !mm_is_abandoned(mm) &&
		       (folio = next_mapped_folio(vma, &cursor->address, vma->end))) {
			if (folio_is_anon(folio) && !folio_test(folio, PG_ksm))
				scan_page(vma, cursor->address, folio);
			folio_put(folio);
			cursor->address += PAGE_SIZE;
			counts.pages_scanned++;
			budget--;
			cond_resched();
		}
		if (!budget)
			break;
	}
	up_read(&mm->mmap_lock);
	if (budget)
		mm_cursor_advance(cursor);
	return budget;
}

static void forget_sightings(void)
{
	for (struct tree_node *node; (node = unstable_tree.root);) {
		tree_remove(&unstable_tree, node);
		kfree(sighting_of(node));
	}
	counts.pages_unshared = nr_sightings;
	nr_sightings = 0;
}

static void scan(struct mm_cursor *cursor)
{
	lru_drain_all();
	for (long budget = ksm_settings.pages_to_scan; budget > 0;) {
		struct mm_struct *mm = mm_cursor_get(cursor);

		if (!mm) {
			forget_sightings();
			counts.full_scans++;
			return;
		}
		budget = scan_mm(mm, cursor, budget);
		mm_put(mm);
	}
}

static void ksmd(void *unused)
{
	struct mm_cursor cursor = { 0 };

	for (;;) {
		u64 pause = clamp(READ_ONCE(ksm_settings.sleep_millisecs), 1L, (long)UINT32_MAX) *
			    NSEC_PER_MSEC;

		wait_event_idle_timeout(&ksmd_wait, READ_ONCE(woken), pause);
		WRITE_ONCE(woken, false);
		wait_event_idle(&ksmd_wait, READ_ONCE(ksm_settings.run) == KSM_RUN);
		park_if_asked();
		mutex_lock(&scan_lock);
		if (ksm_settings.run == KSM_RUN)
			scan(&cursor);
		mutex_unlock(&scan_lock);
	}
}

int ksm_unmerge_range(struct vm_area_struct *vma, unsigned long address, unsigned long end)
{
	struct folio *folio;
	int error = 0;

	while (!error && (folio = next_mapped_folio(vma, &address, end))) {
		bool merged = folio_test(folio, PG_ksm);

		folio_put(folio);
		if (merged)
			error = fatal_signal_pending() ? -EINTR :
							 handle_mm_fault(vma, address, true);
		else
			address += PAGE_SIZE;
		cond_resched();
	}
	return error;
}

static int unmerge_all(void)
{
	int error = 0;

	for_each_mm(mm) {
		down_read(&mm->mmap_lock);
		for_each_vma(vma, mm)
			if (!error && vma->flags & VM_MERGEABLE)
				error = ksm_unmerge_range(vma, vma->start, vma->end);
		up_read(&mm->mmap_lock);
	}
	forget_sightings();
	counts.pages_unshared = 0;
	return error;
}

int ksm_set_run(long run)
{
	int error;

	mutex_lock(&scan_lock);
	error = run == KSM_UNMERGE ? unmerge_all() : 0;
	WRITE_ONCE(ksm_settings.run, error ? KSM_STOP : run);
	mutex_unlock(&scan_lock);
	ksm_wake();
	return error;
}

struct ksm_counts ksm_counts(void)
{
	struct ksm_counts result = counts;

	spin_lock(&ksm_lock);
	list_for_each(struct ksm_page, ksm, &ksm_pages, link) {
		int mapcount = READ_ONCE(pfn_frame(ksm->sighting.pfn)->mapcount);

		result.pages_shared += mapcount > 0;
		result.pages_sharing += max(mapcount - 1, 0);
	}
	spin_unlock(&ksm_lock);
	return result;
}

void ksm_wake(void)
{
	WRITE_ONCE(woken, true);
	wake_up(&ksmd_wait);
}

void ksm_start(void)
{
	assert(!IS_ERR(kthread_run(ksmd, NULL, "ksmd")));
}
