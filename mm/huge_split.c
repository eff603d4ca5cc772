/* Splitting a huge folio into small ones: it is unmapped, taken apart, and mapped again. */
#include "kernel/lib/errno.h"
#include "kernel/sched.h"
#include "mm/anon_vma.h"
#include "mm/huge_memory.h"
#include "mm/migrate.h"
#include "mm/mlock.h"

#define HEAD_ONLY_FLAGS (BIT(PG_head) | BIT(PG_maybe_shared))

/* Partly mapped folios, oldest first. Their unmapped pages are lost until they are split. */
static spinlock_t deferred_lock = SPINLOCK_INIT(RANK_MM_LIST);
static LIST_HEAD(deferred_queue);

static bool is_partly_mapped(const struct folio *folio)
{
	return folio_mapped(folio) && READ_ONCE(folio->mapcount) < (int)HUGE_PAGES;
}

void deferred_split_folio(struct folio *folio)
{
	if (!is_partly_mapped(folio) || !list_empty(folio_deferred_link(folio)))
		return;
	spin_lock(&deferred_lock);
	if (folio_is_huge(folio) && list_empty(folio_deferred_link(folio))) {
		list_add_tail(folio_deferred_link(folio), &deferred_queue);
		count_event(THP_DEFERRED_SPLIT_PAGE);
	}
	spin_unlock(&deferred_lock);
}

void deferred_split_cancel(struct folio *folio)
{
	spin_lock(&deferred_lock);
	list_del_init(folio_deferred_link(folio));
	spin_unlock(&deferred_lock);
}

/* Each tail becomes a folio like the head: locked, isolated, and with one reference. */
static void take_apart(struct folio *head)
{
	u32 flags = READ_ONCE(head->flags) & ~HEAD_ONLY_FLAGS;

	deferred_split_cancel(head);
	for (struct folio *tail = head + 1; tail < head + HUGE_PAGES; tail++) {
		tail->anon_vma = head->anon_vma;
		tail->index = head->index + (tail - head);
		tail->swap_slot = 0;
		tail->lruvec = head->lruvec;
		tail->lru = head->lru;
		WRITE_ONCE(tail->flags, flags);
		WRITE_ONCE(tail->refcount, 1);
	}
	atomic_and(&head->flags, ~(u32)HEAD_ONLY_FLAGS);
}

/* Put @count isolated folios on their lists. The caller keeps its references. */
static void place_all(struct folio *first, unsigned long count)
{
	spin_lock(&first->lruvec->lock);
	for (struct folio *folio = first; folio < first + count; folio++)
		lruvec_place(first->lruvec, folio);
	spin_unlock(&first->lruvec->lock);
}

/* Pages that nothing maps any more are freed by this. */
static void release_tails(struct folio *head, struct list_head *isolated)
{
	for (struct folio *tail = head + HUGE_PAGES - 1; tail > head; tail--) {
		folio_unlock(tail);
		if (isolated)
			list_add(&tail->link, isolated);
		else
			folio_put(tail);
	}
}

static bool only_mappings_hold(const struct folio *folio)
{
	return READ_ONCE(folio->refcount) == READ_ONCE(folio->mapcount) + 1;
}

int split_folio(struct folio *folio, struct list_head *isolated)
{
	struct deferred_flush flush = { 0 };
	struct anon_vma *anon_vma;
	bool split;

	assert_folio_locked(folio);
	if (!only_mappings_hold(folio) || (!isolated && !folio_isolate_lru(folio))) {
		count_event(THP_SPLIT_PAGE_FAILED);
		return -EBUSY;
	}
	if (!isolated)
		folio_put(folio);

	/* Its pages will be locked one by one, as they are mapped again. */
	folio_clear_mlocked(folio, UNEVICTABLE_PGS_MUNLOCKED, "split");
	anon_vma = folio_get_anon_vma(folio);
	if (anon_vma)
		try_to_migrate(folio, true, &flush);
	flush_deferred(&flush);
	mlock_clear(folio); /* mlock() may have come between */
	split = READ_ONCE(folio->refcount) == 1;
	if (split) {
		trace_folio(TRACE_SPLIT, folio,
			    isolated ? "reclaim or migration" : "only part of it is wanted", 0);
		take_apart(folio);
	}
	count_event(split ? THP_SPLIT_PAGE : THP_SPLIT_PAGE_FAILED);
	if (!isolated)
		place_all(folio, split ? HUGE_PAGES : 1);
	if (anon_vma) {
		remove_migration_entries(folio, folio_pfn(folio), HUGE_PAGES);
		anon_vma_put(anon_vma);
	}
	if (split)
		release_tails(folio, isolated);
	return split ? 0 : -EBUSY;
}

/* Take the oldest folio within @top off the queue, with a reference. */
static struct folio *take_deferred(const struct mem_cgroup *top)
{
	struct folio *found = NULL;

	spin_lock(&deferred_lock);
	list_for_each(struct folio, first_tail, &deferred_queue, link) {
		struct folio *folio = first_tail - 1;

		if (memcg_is_within(folio_memcg(folio), top) && folio_try_get(folio)) {
			list_del_init(folio_deferred_link(folio));
			found = folio;
			break;
		}
	}
	spin_unlock(&deferred_lock);
	return found;
}

unsigned long deferred_split_scan(struct mem_cgroup *top, unsigned long wanted)
{
	unsigned long freed = 0;
	struct folio *folio;
	bool busy = false;

	while (freed < wanted && !busy && !list_empty(&deferred_queue) &&
	       (folio = take_deferred(top))) {
		busy = !folio_trylock(folio);
		if (!busy) {
			/* After a fork() there may be more of them than the map count shows. */
			long unmapped = max((long)HUGE_PAGES - READ_ONCE(folio->mapcount), 0L);

			if (folio_is_huge(folio) && !(busy = split_folio(folio, NULL)))
				freed += unmapped;
			folio_unlock(folio);
		}
		if (busy && folio_is_huge(folio))
			deferred_split_folio(folio);
		folio_put(folio);
		cond_resched();
	}
	return freed;
}
