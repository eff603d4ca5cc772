/* Waiting for folios, and the end of their lives. */
#include "mm/folio.h"

#include "kernel/wait.h"
#include "mm/huge_memory.h"
#include "mm/hugetlb.h"
#include "mm/ksm.h"
#include "mm/memcontrol.h"
#include "mm/mlock.h"
#include "mm/page_alloc.h"
#include "mm/trace.h"

/* A descriptor has no room for a wait queue, so folios share a few. */
static struct wait_queue wait_queues[64];

unsigned long zero_pfn;

void folio_waits_init(void)
{
	for (unsigned int i = 0; i < ARRAY_SIZE(wait_queues); i++)
		wait_queue_init(&wait_queues[i]);
}

static struct wait_queue *queue_of(const struct folio *folio)
{
	return &wait_queues[folio_pfn(folio) % ARRAY_SIZE(wait_queues)];
}

void folio_wait(struct folio *folio, enum folio_flag flag)
{
	if (folio_test(folio, flag))
		wait_event(queue_of(folio),
			   !(atomic_or(&folio->flags, BIT(PG_waiters)) & BIT(flag)));
}

/*
 * The folio may have been freed and reused by now, so this only reads it. PG_waiters stays set
 * until then, which costs a needless wake-up at worst.
 */
void folio_wake_waiters(struct folio *folio)
{
	wake_up(queue_of(folio));
}

void folio_zero(struct folio *folio)
{
	for (long i = 0; i < folio_nr_pages(folio); i++)
		clear_page(folio_address(folio + i));
}

void folio_copy(struct folio *to, const struct folio *from)
{
	for (long i = 0; i < folio_nr_pages(to); i++)
		copy_page(folio_address(to + i), folio_address(from + i));
}

static void take_off_lru(struct folio **folios, unsigned int count)
{
	struct lruvec *locked = NULL;

	for (unsigned int i = 0; i < count; i++) {
		if (folios[i]->lru_state != LRU_ON)
			continue;
		locked = lruvec_relock(locked, folios[i]);
		lruvec_del(locked, folios[i]);
	}
	lruvec_unlock(locked);
}

/* See to all that is not an ordinary small folio. Tells whether that has freed it. */
static bool release_unusual(struct folio *folio)
{
	if (folio_test(folio, PG_mlocked))
		mlock_clear(folio);
	if (folio_test(folio, PG_ksm))
		ksm_folio_freed(folio);
	if (folio_test(folio, PG_hugetlb)) {
		hugetlb_free(folio);
		return true;
	}
	if (!folio_is_huge(folio))
		return false;
	deferred_split_cancel(folio);
	if (folio->lruvec)
		memcg_uncharge(folio_memcg(folio), HUGE_PAGES);
	free_frames(folio, HUGE_ORDER);
	return true;
}

void folios_release(struct folio **folios, unsigned int count)
{
	unsigned int small = 0;

	take_off_lru(folios, count);
	for (unsigned int i = 0; i < count; i++) {
		struct folio *folio = folios[i];

		debug_assert(
			!(folio->flags & (BIT(PG_locked) | BIT(PG_writeback) | BIT(PG_swapcache))));
		trace_folio(TRACE_FREE, folio, "last reference", 0);
		if (unlikely(folio->flags & (BIT(PG_mlocked) | BIT(PG_ksm) | BIT(PG_head))) &&
		    release_unusual(folio))
			continue;
		if (folio->lruvec && !memcg_is_root(folio_memcg(folio)))
			memcg_uncharge(folio_memcg(folio), 1);
		folios[small++] = folio;
	}
	free_frame_array(folios, small);
}

void folios_put(struct folio **folios, unsigned int count)
{
	unsigned int dead = 0;

	for (unsigned int i = 0; i < count; i++)
		if (!atomic_dec(&folios[i]->refcount))
			folios[dead++] = folios[i];
	if (dead)
		folios_release(folios, dead);
}
