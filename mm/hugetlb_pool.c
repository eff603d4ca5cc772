/* The hugetlb pool. It never has fewer free pages than have been reserved. */
#include "kernel/mutex.h"
#include "kernel/options.h"
#include "kernel/task.h"
#include "mm/hugetlb.h"
#include "mm/init.h"
#include "mm/vmstat.h"

long sysctl_nr_overcommit_hugepages;

static spinlock_t pool_lock = SPINLOCK_INIT(RANK_MM_LIST);
static struct list_head free_lists[MAX_NODES];
static struct hugetlb_counts pool, on_node[MAX_NODES];
static unsigned long persistent; /* the pages beyond these are surplus */

/* Held while the pool grows. */
static struct mutex growth_lock = MUTEX_INIT(growth_lock, RANK_UNORDERED);

struct hugetlb_counts hugetlb_counts(int node)
{
	struct hugetlb_counts counts;

	spin_lock(&pool_lock);
	pool.surplus = pool.total - min(pool.total, persistent);
	counts = node < 0 ? pool : on_node[node];
	spin_unlock(&pool_lock);
	return counts;
}

static void put_free(struct folio *folio)
{
	folio->flags = BIT(PG_head) | BIT(PG_hugetlb);
	list_add(&folio->link, &free_lists[folio->node]);
	on_node[folio->node].free++;
	pool.free++;
}

/* There is one. A reservation is kept even if only another node can keep it. */
static struct folio *take_free(unsigned int node)
{
	struct folio *folio;

	while (!(folio = list_first(&free_lists[node], struct folio, link)))
		node = (node + 1) % nr_nodes();
	list_del(&folio->link);
	on_node[node].free--;
	pool.free--;
	return folio;
}

static void release_surplus(void)
{
	while (pool.total > persistent && pool.free > pool.reserved) {
		struct folio *folio = take_free(pool.total % nr_nodes());

		on_node[folio->node].total--;
		pool.total--;
		free_frames(folio, HUGE_ORDER);
	}
}

static bool grow(bool reserve)
{
	struct folio *folio = folio_alloc(GFP_USER | GFP_NORETRY, HUGE_ORDER,
					  placement_on(pool.total % nr_nodes()));

	count_event(folio ? HTLB_BUDDY_ALLOC_SUCCESS : HTLB_BUDDY_ALLOC_FAIL);
	if (!folio)
		return false;
	folio_set(folio, PG_hugetlb);
	spin_lock(&pool_lock);
	on_node[folio->node].total++;
	pool.total++;
	/* Compaction may have a passing reference, and would then free it to the pool for us. */
	while (!atomic_cmpxchg(&folio->refcount, 1, 0))
		cpu_relax();
	put_free(folio);
	pool.reserved += reserve;
	spin_unlock(&pool_lock);
	return true;
}

void hugetlb_resize_pool(unsigned long pages)
{
	/* Leave enough to run the command that undoes it. */
	unsigned long most = (total_ram_pages() - total_ram_pages() / 16) / HUGE_PAGES;

	mutex_lock(&growth_lock);
	WRITE_ONCE(persistent, min(pages, most));
	while (READ_ONCE(pool.total) < persistent && !signal_pending() && grow(false))
		cond_resched();
	spin_lock(&pool_lock);
	persistent = min(persistent, pool.total);
	release_surplus();
	spin_unlock(&pool_lock);
	mutex_unlock(&growth_lock);
}

int hugetlb_reserve(unsigned long pages)
{
	unsigned long got;
	bool possible;

	mutex_lock(&growth_lock);
	spin_lock(&pool_lock);
	got = min(pages, pool.free - pool.reserved);
	pool.reserved += got;
	possible = got == pages ||
		   pool.total + pages - got <= persistent + sysctl_nr_overcommit_hugepages;
	spin_unlock(&pool_lock);
	while (possible && got < pages && grow(true))
		got++;
	mutex_unlock(&growth_lock);
	if (got == pages)
		return 0;
	hugetlb_unreserve(got);
	return -ENOMEM;
}

void hugetlb_unreserve(unsigned long pages)
{
	spin_lock(&pool_lock);
	pool.reserved -= pages;
	release_surplus();
	spin_unlock(&pool_lock);
}

struct folio *hugetlb_take_reserved(struct placement where)
{
	struct folio *folio;

	spin_lock(&pool_lock);
	pool.reserved--;
	folio = take_free(where.preferred);
	spin_unlock(&pool_lock);
	folio->mapping = NULL;
	WRITE_ONCE(folio->refcount, 1);
	return folio;
}

void hugetlb_free(struct folio *folio)
{
	spin_lock(&pool_lock);
	put_free(folio);
	release_surplus();
	spin_unlock(&pool_lock);
}

void hugetlb_init(void)
{
	for_each_node(node)
		list_init(&free_lists[node->id]);
	hugetlb_resize_pool(boot_option_long("hugepages", 0, INT32_MAX, 0));
}
