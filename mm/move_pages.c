/* Migration between nodes at a program's request: move_pages(), migrate_pages() and mbind(). */
#include "arch/uaccess.h"
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "mm/mempolicy.h"
#include "mm/migrate.h"
#include "mm/pagewalk.h"
#include "mm/populate.h"

#define REQUESTS_AT_ONCE 32

struct mover {
	struct migration migration;
	struct mempolicy destination;
	bool strictly_there; /* rather fail than fall back to another node */
	nodemask_t from;
	unsigned int flags; /* MPOL_MF_* */
	struct list_head isolated;
	unsigned long left_behind;
};

static struct folio *alloc_at_destination(struct migration *migration, const struct folio *folio)
{
	struct mover *mover = container_of(migration, struct mover, migration);
	unsigned int order = folio_is_huge(folio) ? HUGE_ORDER : 0;

	return folio_alloc(GFP_NOFS | GFP_MOVABLE | GFP_NORETRY |
				   (mover->strictly_there ? GFP_THISNODE : 0),
			   order, policy_placement(mover->destination, folio->index >> order));
}

static void mover_init(struct mover *mover, const char *cause, unsigned int flags)
{
	*mover = (struct mover){ .migration = { alloc_at_destination, cause, true },
				 .flags = flags };
	list_init(&mover->isolated);
	lru_drain_all();
}

static void aim_at(struct mover *mover, unsigned int node)
{
	mover->destination = (struct mempolicy){ MPOL_BIND, BIT(node), 0 };
	mover->strictly_there = true;
}

static bool may_move(const struct mover *mover, const struct folio *folio)
{
	return mover->flags & MPOL_MF_MOVE_ALL ||
	       (mover->flags & MPOL_MF_MOVE && !folio_maybe_shared(folio));
}

static bool isolate(struct mover *mover, struct folio *folio)
{
	bool isolated = folio_isolate_lru(folio);

	if (isolated)
		list_add_tail(&folio->link, &mover->isolated);
	return isolated;
}

static int collect_entries(struct page_walk *walk, pte_t *slot, unsigned long address,
			   unsigned long end)
{
	struct mover *mover = walk->private;
	struct folio *previous = NULL;

	for_each_entry(walk, slot, address, end) {
		struct folio *folio =
			pte_maps_folio(pte_get(slot)) ? pte_folio(pte_get(slot)) : NULL;

		if (!folio || folio == previous || !(mover->from & BIT(folio->node)))
			continue;
		previous = folio;
		if (may_move(mover, folio))
			mover->left_behind += !isolate(mover, folio);
		else
			mover->left_behind += !(mover->flags & MPOL_MF_MOVE);
	}
	return 0;
}

static int move_collected(struct page_walk *walk)
{
	struct mover *mover = walk->private;

	mover->left_behind += migrate_pages(&mover->isolated, &mover->migration);
	return fatal_signal_pending() ? -EINTR : 0;
}

static long move_range(struct mover *mover, struct mm_struct *mm, unsigned long start,
		       unsigned long end)
{
	struct page_walk walk = { .visit = collect_entries,
				  .between = move_collected,
				  .private = mover };

	for_each_vma_in(vma, mm, start, end)
		if (walk_page_range(&walk, vma, max(start, vma->start), min(end, vma->end)))
			return -EINTR;
	return mover->left_behind;
}

long move_misplaced(struct mm_struct *mm, unsigned long start, unsigned long end,
		    struct mempolicy policy, unsigned int flags)
{
	struct mover mover;

	mover_init(&mover, "mbind()", flags);
	mover.destination = policy;
	mover.from = ~(policy.nodes ? policy.nodes : BIT(local_node_id()));
	return move_range(&mover, mm, start, end);
}

static struct mm_struct *mm_of_pid(int pid)
{
	struct task *task = find_task_or_current(pid);
	struct mm_struct *mm;

	if (!task)
		return ERR_PTR(-ESRCH);
	mm = may_inspect(task) ? get_task_mm(task) : ERR_PTR(-EPERM);
	task_put(task);
	return mm ? mm : ERR_PTR(-EINVAL);
}

/* The nth node of the old set goes to the nth of the new. Nodes in both keep their pages. */
static long move_between(struct mm_struct *mm, nodemask_t old, nodemask_t fresh)
{
	nodemask_t targets = 0;
	struct mover mover;
	long result = 0;

	mover_init(&mover, "migrate_pages()",
		   capable(CAP_SYS_NICE) ? MPOL_MF_MOVE_ALL : MPOL_MF_MOVE);
	down_read(&mm->mmap_lock);
	for (nodemask_t rest = old & ~fresh; rest && result >= 0;
	     rest &= rest - 1, targets &= targets - 1) {
		if (!targets)
			targets = fresh & ~old ? fresh & ~old : fresh;
		mover.from = rest & -rest;
		aim_at(&mover, __builtin_ctz(targets));
		result = move_range(&mover, mm, 0, USER_END);
	}
	up_read(&mm->mmap_lock);
	return result;
}

static long sys_migrate_pages(int pid, unsigned long max_node, const unsigned long __user *old_mask,
			      const unsigned long __user *new_mask)
{
	struct mm_struct *mm;
	u64 old, fresh;
	long result = nodemask_from_user(&old, old_mask, max_node);

	if (result || (result = nodemask_from_user(&fresh, new_mask, max_node)))
		return result;
	mm = mm_of_pid(pid);
	if (IS_ERR(mm))
		return PTR_ERR(mm);
	if (fresh & ~(u64)all_nodes() && !capable(CAP_SYS_NICE))
		result = -EPERM;
	else if (!(fresh & all_nodes()))
		result = -EINVAL;
	else
		result = move_between(mm, old & all_nodes(), fresh & all_nodes());
	mm_put(mm);
	return result;
}
SYSCALL(migrate_pages);

/* The folio at @address with a reference, or the error to report for it. */
static struct folio *folio_at(struct mm_struct *mm, unsigned long address)
{
	struct folio *folio;
	pte_t entry;

	if (!vma_lookup(mm, address))
		return ERR_PTR(-EFAULT);
	folio = follow_folio(mm, align_down(address, PAGE_SIZE), &entry);
	return folio ? folio : ERR_PTR(pte_special(entry) ? -EFAULT : -ENOENT);
}

static int node_at(struct mm_struct *mm, unsigned long address)
{
	struct folio *folio = folio_at(mm, address);
	int node = IS_ERR(folio) ? PTR_ERR(folio) : folio->node;

	if (!IS_ERR(folio))
		folio_put(folio);
	return node;
}

/* Isolate the page at @address for a move to @node. Returns 0 or the error to report for it. */
static int request_move(struct mover *mover, struct mm_struct *mm, unsigned long address,
			unsigned int node)
{
	struct folio *folio = folio_at(mm, address);
	int error = 0;

	if (IS_ERR(folio))
		return PTR_ERR(folio);
	if (folio->node != node && !may_move(mover, folio))
		error = -EACCES;
	else if (folio->node != node)
		isolate(mover, folio);
	folio_put(folio);
	return error;
}

struct requests {
	unsigned long addresses[REQUESTS_AT_ONCE];
	int nodes[REQUESTS_AT_ONCE], status[REQUESTS_AT_ONCE];
	unsigned int count;
};

static int serve_moves(struct mover *mover, struct mm_struct *mm, struct requests *requests)
{
	for (unsigned int i = 0; i < requests->count; i++) {
		unsigned int node = requests->nodes[i];

		if (node >= nr_nodes())
			return -ENODEV;
		aim_at(mover, node);
		requests->status[i] = request_move(mover, mm, requests->addresses[i], node);
		if (i + 1 == requests->count || requests->nodes[i + 1] != requests->nodes[i])
			mover->left_behind += migrate_pages(&mover->isolated, &mover->migration);
	}
	for (unsigned int i = 0; i < requests->count; i++) {
		bool arrived = node_at(mm, requests->addresses[i]) == requests->nodes[i];

		if (!requests->status[i])
			requests->status[i] = arrived ? requests->nodes[i] : -EBUSY;
	}
	return 0;
}

/* With no @mover, only say where the pages are. */
static int serve(struct mover *mover, struct mm_struct *mm, struct requests *requests)
{
	int error = 0;

	down_read(&mm->mmap_lock);
	if (mover)
		error = serve_moves(mover, mm, requests);
	for (unsigned int i = 0; !mover && i < requests->count; i++)
		requests->status[i] = node_at(mm, requests->addresses[i]);
	up_read(&mm->mmap_lock);
	return error;
}

static long sys_move_pages(int pid, unsigned long count, const unsigned long __user *addresses,
			   const int __user *wanted, int __user *status, int flags)
{
	struct requests requests;
	struct mm_struct *mm;
	struct mover mover;
	int error = 0;

	if (flags & ~(MPOL_MF_MOVE | MPOL_MF_MOVE_ALL))
		return -EINVAL;
	if (flags & MPOL_MF_MOVE_ALL && !capable(CAP_SYS_NICE))
		return -EPERM;
	mm = mm_of_pid(pid);
	if (IS_ERR(mm))
		return PTR_ERR(mm);
	mover_init(&mover, "move_pages()", flags | MPOL_MF_MOVE);
	for (unsigned long done = 0; done < count && !error; done += requests.count) {
		requests.count = min(count - done, (unsigned long)REQUESTS_AT_ONCE);
		if (copy_from_user(requests.addresses, addresses + done,
				   requests.count * sizeof(*addresses)) ||
		    (wanted && copy_from_user(requests.nodes, wanted + done,
					      requests.count * sizeof(*wanted))))
			error = -EFAULT;
		else if (fatal_signal_pending())
			error = -EINTR;
		else if (!(error = serve(wanted ? &mover : NULL, mm, &requests)))
			error = copy_to_user(status + done, requests.status,
					     requests.count * sizeof(*status));
		cond_resched();
	}
	mm_put(mm);
	return error ? error : (long)mover.left_behind;
}
SYSCALL(move_pages);
