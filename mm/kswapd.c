/* Each node's kswapd is woken at the low watermark, and reclaims until the high one. */
#include "kernel/lib/printf.h"
#include "kernel/task.h"
#include "mm/evict.h"

/* After so many runs that freed nothing it rests, until direct reclaim shows that there is hope. */
#define HOPELESS_RUNS 16

void wakeup_kswapd(struct node *node)
{
	if (node->kswapd_failures < HOPELESS_RUNS && !READ_ONCE(node->kswapd_wanted) &&
	    !atomic_xchg(&node->kswapd_wanted, true))
		wake_up(&node->kswapd_wait);
}

/* Tells whether it freed anything. */
static bool balance_node(struct node *node)
{
	struct scan_control sc;

	scan_control_init(&sc, GFP_KERNEL);
	sc.by_kswapd = true;
	count_event(PAGEOUTRUN);
	while (!node_above(node, WMARK_HIGH, 0)) {
		unsigned long freed = sc.nr_reclaimed, started = freed + sc.nr_laundry;

		sc.nr_to_reclaim = started + 2 * RECLAIM_BATCH;
		shrink_nodes(&sc, BIT(node->id));
		if (sc.nr_reclaimed + sc.nr_laundry > started)
			continue;
		finish_laundry(&sc, 0);
		if (sc.nr_reclaimed == freed)
			break;
	}
	finish_laundry(&sc, 0);
	return sc.nr_reclaimed || node_above(node, WMARK_HIGH, 0);
}

static void kswapd(void *argument)
{
	struct node *node = argument;

	for (;;) {
		wait_event_idle(&node->kswapd_wait, READ_ONCE(node->kswapd_wanted));
		node->kswapd_failures = balance_node(node) ? 0 : node->kswapd_failures + 1;
		WRITE_ONCE(node->kswapd_wanted, false);
	}
}

void kswapd_start(void)
{
	for_each_node(node) {
		char name[TASK_COMM_LEN];

		snprintf(name, sizeof(name), "kswapd%u", node->id);
		assert(!IS_ERR(kthread_run(kswapd, node, name)));
	}
}
