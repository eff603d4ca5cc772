#include "mm/vmalloc.h"

#include "arch/ioremap.h"
#include "arch/pgtable.h"
#include "arch/tlb.h"
#include "kernel/lib/range_tree.h"
#include "mm/init.h"
#include "mm/page_alloc.h"
#include "mm/slab.h"
#include "mm/vmstat.h"

#define MAX_SPARE_STACKS 16
#define STACK_PAGES ((long)(KERNEL_STACK_SIZE / PAGE_SIZE))

/* The first page of the range is the guard. */
struct vm_area {
	struct range range;
	struct list_head frames; /* its own; a device's mapping has none */
};

DEFINE_SLAB_CACHE(vm_area_cache, struct vm_area);

static spinlock_t areas_lock = SPINLOCK_INIT(RANK_MM_LIST);
static struct range_tree areas;
static unsigned long used_pages;

/*
 * Freeing an area interrupts every CPU, so stacks are kept for reuse, and freed many at a time.
 * A spare stack begins with its link.
 */
static spinlock_t spare_stacks_lock = SPINLOCK_INIT(RANK_DEVICE);
static LIST_HEAD(spare_stacks);
static unsigned int nr_spare_stacks;

/* The entry for @address. Tables are made if @create, and then stay for good. */
static pte_t *kernel_pte(unsigned long address, bool create)
{
	pte_t *slot = (pte_t *)phys_to_virt(kernel_mmu.root) + level_index(LEVEL_PGD, address);

	for (enum table_level level = LEVEL_PGD; level > LEVEL_PTE; level--) {
		if (pte_none(pte_get(slot))) {
			pte_t *table = create ? page_alloc(GFP_KERNEL | GFP_ZERO) : NULL;

			if (!table)
				return NULL;
			if (!pte_replace(slot, PTE_NONE, make_table_entry(table)))
				page_free(table);
		}
		slot = table_slot(pte_get(slot), level - 1, address);
	}
	return slot;
}

static bool map_page(unsigned long address, unsigned long pfn, u64 cache_bits)
{
	pte_t *slot = kernel_pte(address, true);
	u64 bits = PTE_PRESENT | PTE_WRITE | PTE_GLOBAL | PTE_ACCESSED | PTE_DIRTY | no_exec_bit();

	if (slot)
		pte_set(slot, pte_with_pfn((pte_t){ bits | cache_bits }, pfn));
	return slot;
}

static struct vm_area *area_alloc(unsigned long pages)
{
	struct vm_area *area = slab_alloc(&vm_area_cache, GFP_KERNEL);
	unsigned long size = (pages + 1) << PAGE_SHIFT;

	if (!area)
		return NULL;
	list_init(&area->frames);
	spin_lock(&areas_lock);
	area->range.start = range_find_gap(&areas, size, VMALLOC_START, VMALLOC_END);
	area->range.end = area->range.start + size;
	if (area->range.start)
		range_insert(&areas, &area->range);
	spin_unlock(&areas_lock);
	if (area->range.start)
		return area;
	slab_free(&vm_area_cache, area);
	return NULL;
}

static void area_unmap(struct vm_area *area)
{
	for (unsigned long address = area->range.start; address < area->range.end;
	     address += PAGE_SIZE) {
		pte_t *slot = kernel_pte(address, false);

		if (slot)
			pte_take(slot);
	}
}

/* No TLB may hold @area any longer. */
static void area_release(struct vm_area *area)
{
	list_for_each_safe(struct folio, frame, &area->frames, link) {
		free_frames(frame, 0);
		atomic_dec(&used_pages);
	}
	spin_lock(&areas_lock);
	range_remove(&areas, &area->range);
	spin_unlock(&areas_lock);
	slab_free(&vm_area_cache, area);
}

static void area_free(struct vm_area *area)
{
	area_unmap(area);
	tlb_flush_kernel(area->range.start, area->range.end);
	area_release(area);
}

void *vmalloc(size_t size)
{
	unsigned long pages = bytes_to_pages(size);
	struct vm_area *area = pages <= total_ram_pages() / 2 ? area_alloc(pages) : NULL;

	if (!area)
		return NULL;
	for (unsigned long i = 1; i <= pages; i++) {
		struct folio *frame =
			alloc_frames(GFP_KERNEL | GFP_ZERO, 0, placement_on(local_node_id()));

		if (frame) {
			list_add_tail(&frame->link, &area->frames);
			atomic_inc(&used_pages);
		}
		if (!frame || !map_page(area->range.start + i * PAGE_SIZE, folio_pfn(frame), 0)) {
			area_free(area);
			return NULL;
		}
	}
	return (void *)(area->range.start + PAGE_SIZE);
}

static struct vm_area *area_of(const void *pointer)
{
	struct range *range;

	spin_lock(&areas_lock);
	range = range_find(&areas, (unsigned long)pointer);
	spin_unlock(&areas_lock);
	assert(range && (unsigned long)pointer - range->start - PAGE_SIZE < PAGE_SIZE);
	return container_of(range, struct vm_area, range);
}

void vfree(const void *pointer)
{
	if (pointer)
		area_free(area_of(pointer));
}

static u64 cache_bits(enum cache_mode mode)
{
	if (mode == CACHE_NORMAL)
		return 0;
	if (mode == CACHE_WRITE_COMBINE && cpu_features.pat)
		return PTE_WRITE_THROUGH;
	return PTE_WRITE_THROUGH | PTE_NO_CACHE;
}

void *ioremap(phys_addr_t address, size_t size, enum cache_mode mode)
{
	unsigned long pages = bytes_to_pages(page_offset(address) + size);
	struct vm_area *area = area_alloc(pages);
	unsigned long base;

	if (!area)
		return NULL;
	base = area->range.start + PAGE_SIZE;
	for (unsigned long i = 0; i < pages; i++) {
		if (!map_page(base + i * PAGE_SIZE, (address >> PAGE_SHIFT) + i,
			      cache_bits(mode))) {
			area_free(area);
			return NULL;
		}
	}
	return (void *)(base + page_offset(address));
}

unsigned long vmalloc_used_pages(void)
{
	return READ_ONCE(used_pages);
}

static void *take_spare_stack(void)
{
	unsigned long flags = spin_lock_irqsave(&spare_stacks_lock);
	struct list_head *stack = nr_spare_stacks ? spare_stacks.next : NULL;

	if (stack) {
		list_del(stack);
		nr_spare_stacks--;
	}
	spin_unlock_irqrestore(&spare_stacks_lock, flags);
	return stack;
}

static void count_stack(const void *stack, long pages)
{
	pte_t first = pte_get(kernel_pte((unsigned long)stack, false));

	node_stat_add(pfn_frame(pte_pfn(first))->node, NR_KERNEL_STACK, pages);
}

void *kernel_stack_alloc(void)
{
	void *stack = take_spare_stack();

	if (!stack)
		stack = vmalloc(KERNEL_STACK_SIZE);
	if (stack)
		count_stack(stack, STACK_PAGES);
	return stack;
}

void kernel_stack_free(void *stack)
{
	unsigned long flags;

	count_stack(stack, -STACK_PAGES);
	flags = spin_lock_irqsave(&spare_stacks_lock);
	list_add(stack, &spare_stacks);
	nr_spare_stacks++;
	spin_unlock_irqrestore(&spare_stacks_lock, flags);
	if (READ_ONCE(nr_spare_stacks) > MAX_SPARE_STACKS && irqs_enabled())
		kernel_stacks_shrink();
}

void kernel_stacks_shrink(void)
{
	while (READ_ONCE(nr_spare_stacks)) {
		struct vm_area *batch[MAX_SPARE_STACKS + 1];
		unsigned int count = 0;
		void *stack;

		while (count < ARRAY_SIZE(batch) && (stack = take_spare_stack())) {
			batch[count] = area_of(stack);
			area_unmap(batch[count++]);
		}
		tlb_flush_kernel(VMALLOC_START, VMALLOC_END);
		while (count)
			area_release(batch[--count]);
	}
}
