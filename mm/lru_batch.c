/*
 * Per-CPU batches. Work for the LRU lists waits in these, so that the lruvec's lock is taken once
 * for many folios. A batch holds a reference to each. The lists lag behind until it is drained.
 */
#include "mm/memcontrol.h"
#include "mm/mlock.h"
#include "mm/trace.h"

/* In the order in which they drain: a folio has to be on a list before it can be moved. */
enum batch_kind { BATCH_ADD, BATCH_LAZYFREE, BATCH_MLOCK, NR_BATCH_KINDS };

struct folio_batch {
	unsigned int count;
	struct folio *folios[FOLIO_BATCH_SIZE];
};

static struct cpu_batches {
	spinlock_t lock;
	struct folio_batch of[NR_BATCH_KINDS];
} __cacheline_aligned cpu_batches[MAX_CPUS];

cpumask_t cpus_with_mlock_batch;

static void add_one(struct lruvec *lruvec, struct folio *folio)
{
	/* mlock does not wait for the batch, so the folio may have arrived already. */
	if (likely(folio->lru_state == LRU_PENDING))
		lruvec_place(lruvec, folio);
}

/* Clean anonymous pages that may be dropped are much like a file's, and join that list. */
static void lazyfree_one(struct lruvec *lruvec, struct folio *folio)
{
	if (folio->lru_state != LRU_ON || folio->lru == LRU_UNEVICTABLE ||
	    !folio_test(folio, PG_swapbacked) || folio->flags & (BIT(PG_swapcache) | BIT(PG_ksm)))
		return;
	lruvec_del(lruvec, folio);
	atomic_and(&folio->flags, ~(u32)(BIT(PG_swapbacked) | BIT(PG_referenced)));
	lruvec_add(lruvec, folio, LRU_INACTIVE_FILE);
	folio_count_events(folio, PGLAZYFREE, folio_nr_pages(folio));
	trace_folio(TRACE_LAZYFREE, folio, "MADV_FREE", 0);
}

static inline void apply(struct folio_batch *batch, void (*action)(struct lruvec *, struct folio *))
{
	struct lruvec *locked = NULL;

	if (!batch->count)
		return;
	for (unsigned int i = 0; i < batch->count; i++) {
		locked = lruvec_relock(locked, batch->folios[i]);
		action(locked, batch->folios[i]);
	}
	lruvec_unlock(locked);
	folios_put(batch->folios, batch->count);
	WRITE_ONCE(batch->count, 0);
}

static void drain_locked(struct cpu_batches *batches)
{
	apply(&batches->of[BATCH_ADD], add_one);
	apply(&batches->of[BATCH_LAZYFREE], lazyfree_one);
	if (batches->of[BATCH_MLOCK].count) {
		apply(&batches->of[BATCH_MLOCK], mlock_count_up);
		atomic_and(&cpus_with_mlock_batch, ~BIT(batches - cpu_batches));
	}
}

static inline void enqueue(enum batch_kind kind, struct folio *folio)
{
	struct cpu_batches *batches = &cpu_batches[cpu_id()];
	struct folio_batch *batch = &batches->of[kind];

	folio_get(folio);
	spin_lock(&batches->lock);
	if (kind == BATCH_MLOCK && !batch->count)
		atomic_or(&cpus_with_mlock_batch, BIT(cpu_id()));
	batch->folios[batch->count++] = folio;
	if (batch->count == FOLIO_BATCH_SIZE || folio_is_huge(folio))
		drain_locked(batches);
	spin_unlock(&batches->lock);
}

void folio_add_lru(struct folio *folio)
{
	debug_assert(folio->lru_state == LRU_OFF && folio->lruvec);
	folio->lru_state = LRU_PENDING;
	enqueue(BATCH_ADD, folio);
}

void folio_mark_lazyfree(struct folio *folio)
{
	enqueue(BATCH_LAZYFREE, folio);
}

void mlock_enqueue(struct folio *folio)
{
	enqueue(BATCH_MLOCK, folio);
}

static void drain_cpu(unsigned int cpu)
{
	spin_lock(&cpu_batches[cpu].lock);
	drain_locked(&cpu_batches[cpu]);
	spin_unlock(&cpu_batches[cpu].lock);
}

void lru_drain(void)
{
	drain_cpu(cpu_id());
}

void lru_drain_all(void)
{
	for_each_cpu(cpu)
		drain_cpu(cpu);
}

static unsigned int view_batch(const struct folio_batch *batch, unsigned long *pfns)
{
	for (unsigned int i = 0; i < batch->count; i++)
		pfns[i] = folio_pfn(batch->folios[i]);
	return batch->count;
}

void lru_view_batches(unsigned int cpu, struct batch_view *view)
{
	struct cpu_batches *batches = &cpu_batches[cpu];

	spin_lock(&batches->lock);
	view->nr_lru = view_batch(&batches->of[BATCH_ADD], view->lru_pfns);
	view->nr_lazyfree = view_batch(&batches->of[BATCH_LAZYFREE], view->lazyfree_pfns);
	view->nr_mlock = view_batch(&batches->of[BATCH_MLOCK], view->mlock_pfns);
	spin_unlock(&batches->lock);
}

void lru_batches_init(void)
{
	for (unsigned int cpu = 0; cpu < MAX_CPUS; cpu++)
		spin_lock_init(&cpu_batches[cpu].lock, RANK_BATCH);
}
