/*
 * The buddy allocator, and the slab allocator on top of it, under random use.
 *
 * Build with: -include tests/unit/host.h mm/buddy.c mm/slab.c
 */
#include "kernel/lib/string.h"
#include "mm/page_alloc.h"
#include "mm/slab.h"
#include "mm/vmalloc.h"
#include "mm/vmstat.h"
#include "tests/unit/unit.h"

enum { HOLE_START = 700, HOLE_END = 733, PRESENT = HOST_FRAMES - (HOLE_END - HOLE_START) };
enum { HELD = 400, STEPS = 20000 };

char host_ram[HOST_FRAMES * PAGE_SIZE] __aligned(PAGE_SIZE);
char host_descriptors[HOST_FRAMES * sizeof(struct folio)] __aligned(64);
struct cpu_counters cpu_counters[MAX_CPUS];

static struct zone zone;
static bool taken[HOST_FRAMES], out_of_pages;

static void mark(const struct folio *block, unsigned int order, bool now_taken)
{
	CHECK(is_aligned(folio_pfn(block), BIT(order)));
	for (unsigned long pfn = folio_pfn(block); pfn < folio_pfn(block) + BIT(order); pfn++) {
		EQ(taken[pfn], !now_taken);
		taken[pfn] = now_taken;
	}
}

static struct folio *take(unsigned int order, bool movable)
{
	spin_lock(&zone.lock);
	struct folio *block = buddy_alloc(&zone, order, movable);

	spin_unlock(&zone.lock);
	if (block)
		mark(block, order, true);
	return block;
}

/* What the allocators need from the rest of the kernel. */

void free_frames(struct folio *first, unsigned int order)
{
	mark(first, order, false);
	first->flags = 0;
	spin_lock(&zone.lock);
	buddy_free(&zone, first, order);
	spin_unlock(&zone.lock);
}

void *page_alloc(gfp_t gfp)
{
	if (out_of_pages)
		return NULL;
	return memset(folio_address(take(0, false)), gfp & GFP_ZERO ? 0 : 0xaa, PAGE_SIZE);
}

void *vmalloc(size_t size)
{
	return NULL;
}

void vfree(const void *pointer)
{
	panic("nothing came from vmalloc()");
}

void spin_lock_contended(spinlock_t *lock)
{
	panic("a lock was taken twice");
}

static int locks_held;

void lockorder_check(enum lock_kind kind, enum lock_rank rank)
{
}

void lockorder_acquired(enum lock_kind kind, enum lock_rank rank)
{
	locks_held++;
}

void lockorder_released(enum lock_kind kind, enum lock_rank rank)
{
	locks_held--;
}

void lockorder_check_sleep(void)
{
	EQ(locks_held, 0);
}

static void set_up(void)
{
	pageblock_unmovable = unit_alloc(HOST_FRAMES / HUGE_PAGES);
	buddy_init(&zone);
	memset(taken, true, sizeof(taken));
	for (unsigned long pfn = 0; pfn < HOST_FRAMES; pfn++)
		if (pfn < HOLE_START || pfn >= HOLE_END)
			free_frames(pfn_frame(pfn), 0);
}

/* The free blocks that the frames from @pfn on make, if every pair of free halves is joined. */
static void count_blocks(unsigned long pfn, unsigned int order, unsigned long *blocks)
{
	if (!memchr(&taken[pfn], true, BIT(order))) {
		blocks[order]++;
	} else if (order) {
		count_blocks(pfn, order - 1, blocks);
		count_blocks(pfn + BIT(order - 1), order - 1, blocks);
	}
}

static void check_free_lists(void)
{
	unsigned long blocks[MAX_ORDER + 1] = {}, pages = 0;

	for (unsigned long pfn = 0; pfn < HOST_FRAMES; pfn += HUGE_PAGES)
		count_blocks(pfn, MAX_ORDER, blocks);
	for (unsigned int order = 0; order <= MAX_ORDER; order++) {
		unsigned long listed = 0;

		for (int movable = false; movable <= true; movable++) {
			list_for_each(struct folio, block, &zone.free_lists[movable][order], link) {
				CHECK(!taken[folio_pfn(block)]);
				EQ(pfn_is_movable(folio_pfn(block)), movable);
				listed++;
			}
		}
		EQ(listed, blocks[order]);
		EQ(zone.nr_free[order], blocks[order]);
		pages += listed << order;
	}
	EQ(zone.free_pages, pages);
}

TEST(single_frames_join_into_the_largest_blocks)
{
	set_up();
	EQ(zone.nr_free[MAX_ORDER], HOST_FRAMES / HUGE_PAGES - 1);
	check_free_lists();
}

TEST(blocks_never_overlap_and_free_halves_are_always_joined)
{
	static struct folio *blocks[HELD];
	static unsigned int orders[HELD];

	set_up();
	for (int step = 0; step < STEPS; step++) {
		int n = random_below(HELD);

		if (blocks[n]) {
			free_frames(blocks[n], orders[n]);
			blocks[n] = NULL;
		} else {
			orders[n] = random_below(random_below(2) ? 3 : MAX_ORDER + 1);
			blocks[n] = take(orders[n], random_below(2));
			for (unsigned int order = orders[n]; order <= MAX_ORDER; order++)
				CHECK(blocks[n] || !zone.nr_free[order]);
		}
		if (step % 8 == 0)
			check_free_lists();
	}
}

TEST(batches_give_every_frame_once_and_none_from_the_hole)
{
	LIST_HEAD(frames);
	unsigned int count, total = 0;

	set_up();
	spin_lock(&zone.lock);
	while ((count = buddy_alloc_frames(&zone, random_below(7), random_below(2), &frames)))
		total += count;
	spin_unlock(&zone.lock);
	EQ(total, PRESENT);
	list_for_each(struct folio, frame, &frames, link)
		mark(frame, 0, true);
	check_free_lists();
}

TEST(the_kernels_pages_stay_in_one_pageblock)
{
	unsigned long spoiled = 0;

	set_up();
	for (int n = 0; n < 200; n++) {
		spoiled |= BIT(folio_pfn(take(0, false)) / HUGE_PAGES);
		for (int user_pages = 0; user_pages < 10; user_pages++)
			take(0, true);
	}
	EQ(__builtin_popcountl(spoiled), 1);
}

TEST(objects_keep_their_bytes_and_every_page_comes_back)
{
	static u8 *objects[HELD];
	static size_t sizes[HELD];

	set_up();
	for (int step = 0; step < STEPS + HELD; step++) {
		int n = step < STEPS ? random_below(HELD) : step - STEPS;

		out_of_pages = !random_below(8);
		if (objects[n]) {
			for (size_t at = 0; at < sizes[n]; at++)
				EQ(objects[n][at], (u8)n);
			kfree(objects[n]);
			objects[n] = NULL;
		} else if (step < STEPS) {
			sizes[n] = 1 + random_below(BIT(random_below(PAGE_SHIFT + 1)));
			objects[n] = kzalloc(sizes[n], GFP_KERNEL);
			CHECK(objects[n] ? is_aligned((size_t)objects[n], 16) : out_of_pages);
			for (size_t at = 0; objects[n] && at < sizes[n]; at++) {
				EQ(objects[n][at], 0);
				objects[n][at] = n;
			}
		}
	}
	slab_shrink_all();
	EQ(zone.free_pages, PRESENT);
	check_free_lists();
}

struct pair {
	long first, second;
};

DEFINE_SLAB_CACHE_WITH(stable_cache, struct pair, SLAB_TYPE_STABLE);

TEST(a_type_stable_object_outlives_its_freeing)
{
	set_up();
	struct pair *pair = slab_alloc(&stable_cache, GFP_KERNEL);

	EQ(pair->second, 0);
	pair->second = 42;
	slab_free(&stable_cache, pair);
	slab_shrink_all();
	CHECK(taken[folio_pfn(virt_to_frame(pair))]);
	EQ(pair->second, 42);
}
