/*
 * Choosing what to evict: which groups, which of their lists, and how much of each. Pages age from
 * the tail of an active list to the head of the inactive one, and are evicted from its tail.
 */
#include "mm/vmscan.h"

#include "kernel/task.h"
#include "mm/evict.h"
#include "mm/rmap.h"
#include "mm/shrinker.h"
#include "mm/trace.h"
#include "mm/vmalloc.h"

/* Enough to keep a disk busy while the next batch is being unmapped. */
#define LAUNDRY_LIMIT (4 * RECLAIM_BATCH)

long sysctl_swappiness = 60;

static spinlock_t records_lock = SPINLOCK_INIT(RANK_MM_LIST);
static struct scan_record records[NR_SCAN_RECORDS];
unsigned long nr_scan_decisions, scan_rule_counts[NR_SCAN_RULES];

/* Take about @wanted pages from the tail of a list. Returns how many that came to. */
static unsigned long isolate_lru_folios(struct lruvec *lruvec, enum lru_list lru,
					unsigned long wanted, struct list_head *isolated)
{
	unsigned long taken = 0;
	struct folio *folio;

	spin_lock(&lruvec->lock);
	for (unsigned long tried = 0; tried < wanted && taken < wanted &&
				      (folio = list_last(&lruvec->lists[lru], struct folio, link));
	     tried++) {
		if (!folio_try_get(folio)) {
			list_move(&folio->link, &lruvec->lists[lru]);
			continue;
		}
		lruvec_del(lruvec, folio);
		list_add_tail(&folio->link, isolated);
		taken += folio_nr_pages(folio);
	}
	lruvec->recent_scanned[lru_is_file(lru)] += taken;
	spin_unlock(&lruvec->lock);
	return taken;
}

static void note_rotated(struct lruvec *lruvec, enum lru_list lru, unsigned long pages)
{
	spin_lock(&lruvec->lock);
	lruvec->recent_rotated[lru_is_file(lru)] += pages;
	spin_unlock(&lruvec->lock);
}

static void shrink_inactive_list(struct lruvec *lruvec, enum lru_list lru, unsigned long wanted,
				 struct scan_control *sc)
{
	enum vm_event by_whom = sc->by_kswapd ? PGSCAN_KSWAPD : PGSCAN_DIRECT;
	LIST_HEAD(isolated);
	unsigned long taken = isolate_lru_folios(lruvec, lru, wanted, &isolated);

	count_events(by_whom, sc->cgroup_reclaim ? 0 : taken);
	memcg_count_events(lruvec->memcg, by_whom, taken);
	count_events(lru_is_file(lru) ? PGSCAN_FILE : PGSCAN_ANON, taken);

	sc->nr_rotated = 0;
	shrink_folio_list(&isolated, sc);
	note_rotated(lruvec, lru, sc->nr_rotated);
	finish_laundry(sc, LAUNDRY_LIMIT);
}

/* Used or not, a page moves down, and has to prove itself again there. Only program text stays. */
static void shrink_active_list(struct lruvec *lruvec, enum lru_list lru, unsigned long wanted)
{
	LIST_HEAD(isolated);
	unsigned long taken = isolate_lru_folios(lruvec, lru, wanted, &isolated), rotated = 0;

	count_events(PGREFILL, taken);
	memcg_count_events(lruvec->memcg, PGREFILL, taken);
	list_for_each(struct folio, folio, &isolated, link) {
		struct references references = { 0 };

		if (folio_evictable(folio) && folio_trylock(folio)) {
			references = folio_referenced(folio);
			folio_unlock(folio);
		}
		/* A page that is used only through read() has no accessed bit to show it. */
		if (folio_mapped(folio) ? references.count : folio_test(folio, PG_referenced))
			rotated += folio_nr_pages(folio);
		if ((references.executable && lru_is_file(lru)) ||
		    (!folio_evictable(folio) && unevictable_list_enabled))
			continue;
		folio->lru = folio_lru_for(folio, false);
		folio_set(folio, PG_workingset);
		folio_count_events(folio, PGDEACTIVATE, folio_nr_pages(folio));
		trace_folio(TRACE_DEACTIVATE, folio, "the inactive list needs pages", 0);
	}
	note_rotated(lruvec, lru, rotated);
	putback_lru_list(&isolated);
}

static void record_decision(const struct lruvec *lruvec, const struct scan_control *sc,
			    const struct scan_inputs *inputs, const struct scan_count *count)
{
	spin_lock(&records_lock);
	nr_scan_decisions++;
	scan_rule_counts[count->rule]++;
	records[nr_scan_decisions % NR_SCAN_RECORDS] = (struct scan_record){
		nr_scan_decisions, lruvec->node, lruvec->memcg->id, sc->by_kswapd, *inputs, *count,
	};
	spin_unlock(&records_lock);
}

bool scan_record_get(unsigned long sequence, struct scan_record *record)
{
	spin_lock(&records_lock);
	*record = records[sequence % NR_SCAN_RECORDS];
	spin_unlock(&records_lock);
	return sequence && record->sequence == sequence;
}

static struct scan_count plan_scan(struct lruvec *lruvec, const struct scan_control *sc)
{
	struct mem_cgroup *memcg = lruvec->memcg;
	struct scan_count count;
	struct scan_inputs inputs = {
		.priority = sc->priority,
		.swappiness = sc->swappiness >= 0 ? sc->swappiness : memcg_swappiness(memcg),
		.may_swap = memcg_swap_room(memcg),
		.cgroup_reclaim = sc->cgroup_reclaim,
		.file_is_tiny = sc->file_is_tiny,
		.cache_trim_mode = sc->cache_trim_mode,
		.online = memcg->online,
		.protection = sc->break_low ? memcg->effective_min :
					      max(memcg->effective_min, memcg->effective_low),
		.cgroup_size = READ_ONCE(memcg->usage),
	};

	spin_lock(&lruvec->lock);
	for_each_evictable_lru(lru)
		inputs.size[lru] = lruvec->size[lru];
	for (int file = 0; file < 2; file++) {
		inputs.recent_scanned[file] = lruvec->recent_scanned[file];
		inputs.recent_rotated[file] = lruvec->recent_rotated[file];
	}
	count = get_scan_count(&inputs);
	for (int file = 0; file < 2; file++) {
		lruvec->recent_scanned[file] >>= count.halve[file];
		lruvec->recent_rotated[file] >>= count.halve[file];
	}
	spin_unlock(&lruvec->lock);
	record_decision(lruvec, sc, &inputs, &count);
	return count;
}

static bool has_enough(const struct scan_control *sc)
{
	return sc->nr_reclaimed + sc->nr_laundry >= sc->nr_to_reclaim;
}

/* The lists advance in step, so that the proportions hold wherever this stops. */
static void shrink_lruvec(struct lruvec *lruvec, struct scan_control *sc)
{
	struct scan_count count = plan_scan(lruvec, sc);
	unsigned long rounds = div_round_up(
		max(max(count.nr[0], count.nr[1]), max(count.nr[2], count.nr[3])), RECLAIM_BATCH);

	for (; rounds; rounds--) {
		for_each_evictable_lru(lru) {
			unsigned long wanted = div_round_up(count.nr[lru], rounds);

			count.nr[lru] -= wanted;
			if (!wanted || !lruvec->size[lru])
				continue;
			if (!lru_is_active(lru))
				shrink_inactive_list(lruvec, lru, wanted, sc);
			else if (sc->may_deactivate[lru_is_file(lru)])
				shrink_active_list(lruvec, lru, wanted);
			else
				sc->skipped_deactivate = true;
		}
		cond_resched();
		if (has_enough(sc))
			break;
	}
}

/* It should match the active list; from a gigabyte on, be sqrt(10 * gigabytes) times shorter. */
static bool inactive_is_low(unsigned long inactive, unsigned long active)
{
	unsigned long gigabytes = (inactive + active) * PAGE_SIZE / GiB, ratio = 1;

	while ((ratio + 1) * (ratio + 1) <= 10 * gigabytes)
		ratio++;
	return inactive * ratio < active;
}

/* What get_scan_count() needs to know of the target as a whole. */
static void survey_node(const struct node *node, struct scan_control *sc)
{
	unsigned long size[NR_LRU_LISTS] = { 0 };
	bool refaulting[2] = { false }, low[2];

	for_each_memcg(memcg, sc->target) {
		struct lruvec *lruvec = &memcg->lruvecs[node->id];

		for_each_evictable_lru(lru)
			size[lru] += READ_ONCE(lruvec->size[lru]);
		for (int file = 0; file < 2; file++)
			refaulting[file] |= READ_ONCE(lruvec->refaulting[file]);
	}
	/* Refaults mean that a new working set is forming: the active one may be stale. */
	for (int file = 0; file < 2; file++) {
		low[file] = inactive_is_low(size[evictable_lru(file, false)],
					    size[evictable_lru(file, true)]);
		sc->may_deactivate[file] = low[file] || refaulting[file] || sc->force_deactivate;
	}
	sc->cache_trim_mode =
		size[LRU_INACTIVE_FILE] >> sc->priority && !low[true] && !sc->force_deactivate;
	sc->file_is_tiny =
		!sc->cgroup_reclaim && size[LRU_INACTIVE_ANON] >> sc->priority && !low[false] &&
		node->zone.free_pages + size[LRU_INACTIVE_FILE] + size[LRU_ACTIVE_FILE] <=
			node->zone.watermark[WMARK_HIGH];
}

/* memory.min is never broken. memory.low is, in a second pass, when nothing else can be had. */
static bool is_protected(struct mem_cgroup *memcg, struct scan_control *sc)
{
	unsigned long usage = READ_ONCE(memcg->usage);

	if (memcg == sc->target || !usage)
		return false;
	if (usage <= memcg->effective_min)
		return true;
	if (usage > memcg->effective_low)
		return false;
	if (sc->break_low)
		memcg_count(memcg, MEMCG_LOW);
	sc->skipped_low = !sc->break_low;
	return !sc->break_low;
}

static bool has_evictable_pages(const struct lruvec *lruvec)
{
	for_each_evictable_lru(lru)
		if (READ_ONCE(lruvec->size[lru]))
			return true;
	return false;
}

static void shrink_node(const struct node *node, struct scan_control *sc)
{
	survey_node(node, sc);
	for_each_memcg(memcg, sc->target) {
		struct lruvec *lruvec = &memcg->lruvecs[node->id];

		memcg_update_protection(sc->target, memcg);
		if (has_evictable_pages(lruvec) && !is_protected(memcg, sc))
			shrink_lruvec(lruvec, sc);
		if (has_enough(sc))
			lruvec->refaulting[false] = lruvec->refaulting[true] = false;
	}
}

static void shrink_by_priority(struct scan_control *sc, nodemask_t allowed)
{
	for (int priority = DEF_PRIORITY; priority >= 0 && !has_enough(sc); priority--) {
		sc->priority = priority;
		/* Before the pressure gets serious, see to what is hiding in batches and caches. */
		if (priority == DEF_PRIORITY / 2) {
			lru_drain_all();
			if (!sc->cgroup_reclaim)
				kernel_stacks_shrink();
		}
		for_each_node(node)
			if (allowed & BIT(node->id))
				shrink_node(node, sc);
		if (!sc->cgroup_reclaim && sc->gfp & GFP_FS)
			shrink_slab(priority);
	}
}

void shrink_nodes(struct scan_control *sc, nodemask_t allowed)
{
	unsigned long before = sc->nr_reclaimed + sc->nr_laundry;

	sc->force_deactivate = sc->skipped_deactivate = sc->break_low = sc->skipped_low = false;
	current->mm_state.reclaiming = true;
	lru_drain();
	sc->nr_reclaimed += deferred_split_scan(sc->target, sc->nr_to_reclaim - before);
	for (;;) {
		shrink_by_priority(sc, allowed);
		if (sc->nr_reclaimed + sc->nr_laundry > before)
			break;
		if (sc->skipped_deactivate && !sc->force_deactivate)
			sc->force_deactivate = true;
		else if (sc->skipped_low && !sc->break_low)
			sc->break_low = true;
		else
			break;
	}
	current->mm_state.reclaiming = false;
}

unsigned long try_to_free_pages(gfp_t gfp, nodemask_t allowed)
{
	struct scan_control sc;

	scan_control_init(&sc, gfp);
	sc.nr_to_reclaim = RECLAIM_BATCH;
	count_event(ALLOCSTALL_NORMAL);
	shrink_nodes(&sc, allowed);
	finish_laundry(&sc, 0);
	for_each_node(node)
		if (sc.nr_reclaimed && allowed & BIT(node->id))
			node->kswapd_failures = 0;
	return sc.nr_reclaimed;
}

unsigned long try_to_free_memcg_pages(struct mem_cgroup *memcg, unsigned long pages, gfp_t gfp,
				      int swappiness)
{
	struct scan_control sc;

	scan_control_init(&sc, gfp);
	sc.target = memcg;
	sc.cgroup_reclaim = true;
	sc.swappiness = swappiness;
	sc.nr_to_reclaim = max(pages, SWAP_CLUSTER_MAX);
	shrink_nodes(&sc, all_nodes());
	finish_laundry(&sc, 0);
	return sc.nr_reclaimed;
}
