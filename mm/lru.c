/* Moving folios between the LRU lists, and on and off them. */
#include "mm/lru.h"

#include "mm/filemap.h"
#include "mm/memcontrol.h"
#include "mm/mlock.h"
#include "mm/trace.h"
#include "mm/workingset.h"

#define PUTBACK_BATCH 32

bool unevictable_list_enabled, unevictable_list_linked;

void lruvec_init(struct lruvec *lruvec, struct mem_cgroup *memcg, unsigned int node)
{
	*lruvec = (struct lruvec){ .memcg = memcg, .node = node, .lock = SPINLOCK_INIT(RANK_LRU) };
	for_each_lru(lru)
		list_init(&lruvec->lists[lru]);
}

inline bool folio_evictable(const struct folio *folio)
{
	return !folio_test(folio, PG_mlocked) && !folio_is_pinned(folio);
}

/*
 * Whoever makes a folio evictable looks for it under the lruvec's lock afterwards. Deciding here,
 * under that lock, therefore cannot strand it.
 */
void lruvec_place(struct lruvec *lruvec, struct folio *folio)
{
	bool was_unevictable = folio->lru == LRU_UNEVICTABLE;

	if (unlikely(!folio_evictable(folio)) && unevictable_list_enabled) {
		lruvec_add(lruvec, folio, LRU_UNEVICTABLE);
		if (was_unevictable)
			return;
		count_events(UNEVICTABLE_PGS_CULLED, folio_nr_pages(folio));
		trace_folio(TRACE_CULL, folio,
			    folio_test(folio, PG_mlocked) ? "mlocked" : "pinned file", 0);
		return;
	}
	lruvec_add(lruvec, folio, folio_lru_for(folio, lru_is_active(folio->lru)));
	if (unlikely(was_unevictable)) {
		count_events(UNEVICTABLE_PGS_RESCUED, folio_nr_pages(folio));
		trace_folio(TRACE_RESCUE, folio, "evictable again", 0);
	}
}

bool folio_isolate_lru(struct folio *folio)
{
	struct lruvec *lruvec;
	bool listed;

	if (READ_ONCE(folio->lru_state) != LRU_ON)
		return false;
	lruvec = lruvec_relock(NULL, folio);
	listed = folio->lru_state == LRU_ON;
	if (listed) {
		lruvec_del(lruvec, folio);
		folio_get(folio);
	}
	lruvec_unlock(lruvec);
	return listed;
}

void folio_putback_lru(struct folio *folio)
{
	struct lruvec *lruvec = lruvec_relock(NULL, folio);

	lruvec_place(lruvec, folio);
	lruvec_unlock(lruvec);
	folio_put(folio);
}

void putback_lru_list(struct list_head *isolated)
{
	while (!list_empty(isolated)) {
		struct folio *folios[PUTBACK_BATCH], *folio;
		struct lruvec *locked = NULL;
		unsigned int count = 0;

		while (count < PUTBACK_BATCH &&
		       (folio = list_first(isolated, struct folio, link))) {
			list_del(&folio->link);
			locked = lruvec_relock(locked, folio);
			lruvec_place(locked, folio);
			folios[count++] = folio;
		}
		lruvec_unlock(locked);
		folios_put(folios, count);
	}
}

/* Make an evictable folio active or inactive, on its list or in its batch. Tells if it changed. */
static bool set_active(struct folio *folio, bool active)
{
	struct lruvec *lruvec = lruvec_relock(NULL, folio);
	bool changes = folio->lru_state != LRU_OFF && folio->lru != LRU_UNEVICTABLE &&
		       lru_is_active(folio->lru) != active;

	if (changes && folio->lru_state == LRU_ON) {
		lruvec_del(lruvec, folio);
		lruvec_add(lruvec, folio, folio_lru_for(folio, active));
	} else if (changes) {
		folio->lru = folio_lru_for(folio, active);
	}
	lruvec_unlock(lruvec);
	return changes;
}

void folio_mark_accessed(struct folio *folio)
{
	enum lru_list lru = READ_ONCE(folio->lru);

	if (!folio_test(folio, PG_referenced)) {
		folio_set(folio, PG_referenced);
	} else if (folio->lruvec && !lru_is_active(lru) && lru != LRU_UNEVICTABLE &&
		   set_active(folio, true)) {
		folio_clear(folio, PG_referenced);
		workingset_activation(folio);
		folio_count_events(folio, PGACTIVATE, folio_nr_pages(folio));
		trace_folio(TRACE_ACTIVATE, folio, "used twice", 0);
	}
}

void folio_deactivate(struct folio *folio)
{
	folio_clear(folio, PG_referenced);
	if (!lru_is_active(READ_ONCE(folio->lru)) || !set_active(folio, false))
		return;
	folio_set(folio, PG_workingset);
	folio_count_events(folio, PGDEACTIVATE, folio_nr_pages(folio));
	trace_folio(TRACE_DEACTIVATE, folio, "MADV_COLD", 0);
}

void folio_rescue(struct folio *folio)
{
	struct lruvec *lruvec = lruvec_relock(NULL, folio);

	if (folio_on_unevictable_list(folio) && folio_evictable(folio)) {
		lruvec_del(lruvec, folio);
		lruvec_place(lruvec, folio);
	}
	lruvec_unlock(lruvec);
}
