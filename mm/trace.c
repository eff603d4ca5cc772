/*
 * The trace ring. Events are numbered in the order in which they happen, and the newest overwrites
 * the oldest: recording never waits for a reader, and never allocates.
 */
#include "mm/trace.h"

#include "kernel/lib/string.h"
#include "kernel/task.h"
#include "mm/lru.h"
#include "mm/page_alloc.h"
#include "mm/vmalloc.h"

bool tracing;
const char *trace_causes[NR_TRACE_CAUSES];

static spinlock_t ring_lock; /* nothing is taken under it, so it needs no rank */
static struct trace_entry *ring;
static unsigned long capacity, lost;
/* Numbers of events. They go on from ring to ring, so that an old cursor does no harm. */
static unsigned long first, first_unread, next;

/* There are far fewer causes than slots, so this ends. */
static unsigned int cause_number(const char *cause)
{
	unsigned int slot = (unsigned long)cause % NR_TRACE_CAUSES;

	while (trace_causes[slot] && trace_causes[slot] != cause)
		slot = (slot + 1) % NR_TRACE_CAUSES;
	WRITE_ONCE(trace_causes[slot], cause);
	return slot;
}

/* Many events are recorded while the folio is new or isolated, and so on no list just yet. */
static unsigned int list_after(enum trace_event event, const struct folio *folio,
			       unsigned long detail)
{
	bool active = lru_is_active(folio->lru);

	if (event == TRACE_FREE || folio_test(folio, PG_hugetlb))
		return TRACE_NO_LIST;
	if (event == TRACE_MIGRATE)
		return pfn_frame(detail)->lru;
	if (folio->lru == LRU_UNEVICTABLE)
		return LRU_UNEVICTABLE;
	if (event == TRACE_ACTIVATE || event == TRACE_DEACTIVATE)
		active = event == TRACE_ACTIVATE;
	if (event == TRACE_EVICT || folio->mapping)
		return folio_lru_for(folio, active);
	return evictable_lru(false, active); /* about to become anonymous */
}

void trace_record(enum trace_event event, const struct folio *folio, const char *cause,
		  unsigned long detail)
{
	struct trace_entry entry = {
		.detail = detail,
		.pfn = folio_pfn(folio),
		.free_pages = total_free_pages(),
		.pid = current->process->pid,
		.event = event,
		.cpu = cpu_id(),
		.list = list_after(event, folio, detail),
		.huge = folio_is_huge(folio),
	};

	memcpy(entry.comm, current->comm, sizeof(entry.comm));
	spin_lock(&ring_lock);
	if (tracing) {
		entry.ns = clock_ns();
		entry.cause = cause_number(cause);
		if (next - first_unread == capacity) {
			first_unread++;
			lost++;
		}
		ring[next++ % capacity] = entry;
	}
	spin_unlock(&ring_lock);
}

static void replace_ring(struct trace_entry *entries, unsigned long count)
{
	struct trace_entry *old;

	spin_lock(&ring_lock);
	old = ring;
	ring = entries;
	capacity = count;
	first = first_unread = next;
	lost = 0;
	WRITE_ONCE(tracing, count > 0);
	spin_unlock(&ring_lock);
	if (old)
		vfree(old);
}

int trace_start(unsigned long count)
{
	struct trace_entry *entries = vmalloc(count * sizeof(*entries));

	if (!entries)
		return -ENOMEM;
	replace_ring(entries, count);
	return 0;
}

void trace_stop(void)
{
	spin_lock(&ring_lock);
	WRITE_ONCE(tracing, false);
	spin_unlock(&ring_lock);
}

void trace_discard(void)
{
	replace_ring(NULL, 0);
}

unsigned int trace_read(unsigned long *cursor, struct trace_entry *entries, unsigned int room)
{
	unsigned int count = 0;
	unsigned long at;

	spin_lock(&ring_lock);
	at = max(*cursor, first);
	if (room && next - at > capacity) {
		entries[count++] = (struct trace_entry){
			.ns = ring[next % capacity].ns,
			.detail = next - capacity - at,
			.event = TRACE_LOST,
			.list = TRACE_NO_LIST,
		};
		at = next - capacity;
	}
	while (count < room && at < next)
		entries[count++] = ring[at++ % capacity];
	first_unread = max(first_unread, at);
	spin_unlock(&ring_lock);
	*cursor = at;
	return count;
}

struct trace_counts trace_counts(void)
{
	struct trace_counts counts;

	spin_lock(&ring_lock);
	counts = (struct trace_counts){ capacity, next - first, lost };
	spin_unlock(&ring_lock);
	return counts;
}
