/*
 * From the boot loader's memory map to working allocators. The kernel's page tables and the
 * frame descriptors are cut from the list of free ranges; what remains goes to the buddy system.
 */
#include "mm/init.h"

#include "arch/pgtable.h"
#include "arch/tlb.h"
#include "kernel/log.h"
#include "mm/huge_memory.h"
#include "mm/hugetlb.h"
#include "mm/inspect.h"
#include "mm/ksm.h"
#include "mm/memcontrol.h"
#include "mm/mlock.h"
#include "mm/page_alloc.h"
#include "mm/vmscan.h"
#include "mm/workingset.h"
#include "mm/writeback.h"

#define KERNEL_DATA \
	(PTE_PRESENT | PTE_WRITE | PTE_GLOBAL | PTE_ACCESSED | PTE_DIRTY | no_exec_bit())
#define ANYWHERE (~0UL)

struct node nodes[MAX_NODES];
unsigned long max_pfn;

static struct boot_range unused[2 * MAX_RAM_RANGES + MAX_RESERVED_RANGES];
static unsigned int nr_unused;

static void remove_unused(phys_addr_t start, phys_addr_t end)
{
	for (struct boot_range *range = unused; range < unused + nr_unused; range++) {
		if (start == end || end <= range->start || start >= range->end)
			continue;
		if (start > range->start && end < range->end) {
			assert(nr_unused < ARRAY_SIZE(unused));
			unused[nr_unused++] = (struct boot_range){ end, range->end, range->node };
		}
		if (start > range->start)
			range->end = start;
		else
			range->start = min(end, range->end);
	}
}

/* Zeroed memory below @limit, as high as there is; 0 if there is none. */
static phys_addr_t early_try_alloc(size_t size, unsigned long alignment, phys_addr_t limit)
{
	phys_addr_t best = 0;

	for (struct boot_range *range = unused; range < unused + nr_unused; range++) {
		phys_addr_t end = min(range->end, limit);

		if (end >= size && align_down(end - size, alignment) >= range->start)
			best = max(best, align_down(end - size, alignment));
	}
	if (!best)
		return 0;
	remove_unused(best, best + size);
	for (size_t offset = 0; offset < size; offset += PAGE_SIZE)
		clear_page(phys_to_virt(best + offset));
	return best;
}

static void *early_alloc(size_t size, phys_addr_t limit)
{
	phys_addr_t address = early_try_alloc(align_up(size, PAGE_SIZE), PAGE_SIZE, limit);

	if (!address)
		panic("too little memory to start the memory manager");
	return phys_to_virt(address);
}

/* The kernel's entry at @level for @address, or a large one above it. Tables are made as needed. */
static pte_t *kernel_slot(unsigned long address, enum table_level level)
{
	pte_t *slot = (pte_t *)phys_to_virt(kernel_mmu.root) + level_index(LEVEL_PGD, address);

	for (enum table_level at = LEVEL_PGD; at > level && !pte_huge(*slot); at--) {
		if (pte_none(*slot))
			*slot = make_table_entry(early_alloc(PAGE_SIZE, BOOT_MAP_END));
		slot = table_slot(*slot, at - 1, address);
	}
	return slot;
}

/* Map [@start, @end) at @address in the largest pages that fit. What is mapped already stays. */
static void map_kernel(unsigned long address, phys_addr_t start, phys_addr_t end, u64 bits)
{
	while (start < end) {
		enum table_level level = cpu_features.gigabyte_pages ? LEVEL_PUD : LEVEL_PMD;
		pte_t *slot;

		while (level > LEVEL_PTE && (!is_aligned(address | start, level_size(level)) ||
					     end - start < level_size(level) ||
					     pte_is_table(*kernel_slot(address, level))))
			level--;
		slot = kernel_slot(address, level);
		if (pte_none(*slot))
			slot->bits = start | bits | (level > LEVEL_PTE ? PTE_HUGE : 0);
		address += level_size(level);
		start += level_size(level);
	}
}

static void map_image(const char *start, const char *end, u64 bits)
{
	phys_addr_t phys = boot_info.kernel_phys + (start - __kernel_start);

	map_kernel((unsigned long)start, phys, phys + (end - start), bits);
	map_kernel(DIRECT_MAP_BASE + phys, phys, phys + (end - start), bits | no_exec_bit());
}

static void map_direct(const struct boot_range *ranges, unsigned int count)
{
	for (const struct boot_range *range = ranges; range < ranges + count; range++)
		map_kernel(DIRECT_MAP_BASE + range->start, range->start, range->end, KERNEL_DATA);
}

/* No page is both writable and executable, not even under two addresses. */
static void build_kernel_tables(void)
{
	kernel_mmu.root = virt_to_phys(early_alloc(PAGE_SIZE, BOOT_MAP_END));
	map_image(__kernel_start, __text_end, KERNEL_DATA & ~(PTE_WRITE | PTE_NO_EXEC));
	map_image(__text_end, __rodata_end, KERNEL_DATA & ~PTE_WRITE);
	map_image(__rodata_end, __kernel_end, KERNEL_DATA);
	map_direct(boot_info.ram, boot_info.nr_ram);
	map_direct(boot_info.reserved, boot_info.nr_reserved);
	/* Address spaces copy the top level, so it must not change later. */
	kernel_slot(VMALLOC_START, LEVEL_PUD);
	mmu_load(&kernel_mmu);
}

/* Descriptors cover whole pageblocks, so that a block's buddy always has one. */
static void map_descriptors(const struct boot_range *range)
{
	unsigned long next =
		(unsigned long)pfn_frame(align_down(range->start, HUGE_SIZE) >> PAGE_SHIFT);
	unsigned long end = (unsigned long)pfn_frame(align_up(range->end, HUGE_SIZE) >> PAGE_SHIFT);

	while (next < end) {
		size_t size = HUGE_SIZE;
		phys_addr_t memory = 0;

		if (is_aligned(next, size) && end - next >= size &&
		    pte_none(*kernel_slot(next, LEVEL_PMD)))
			memory = early_try_alloc(size, size, ANYWHERE);
		if (!memory) {
			size = PAGE_SIZE;
			if (pte_none(*kernel_slot(next, LEVEL_PTE)))
				memory = virt_to_phys(early_alloc(size, ANYWHERE));
		}
		if (memory)
			map_kernel(next, memory, memory + size, KERNEL_DATA);
		next += size;
	}
}

static const struct boot_range *ram_range_of(unsigned long pfn)
{
	for (unsigned int i = 0; i < boot_info.nr_ram; i++)
		if (pfn < boot_info.ram[i].end >> PAGE_SHIFT)
			return pfn >= boot_info.ram[i].start >> PAGE_SHIFT ? &boot_info.ram[i] :
									     NULL;
	return NULL;
}

bool pfn_valid(unsigned long pfn)
{
	return ram_range_of(pfn);
}

static void add_to_zone(const struct boot_range *range)
{
	struct zone *zone = &nodes[range->node].zone;

	if (!zone->present_pages)
		zone->start_pfn = range->start >> PAGE_SHIFT;
	zone->end_pfn = max_pfn = range->end >> PAGE_SHIFT;
	zone->present_pages += (range->end - range->start) >> PAGE_SHIFT;
}

static void release_frames(unsigned int node, unsigned long pfn, unsigned long end)
{
	struct zone *zone = &nodes[node].zone;

	spin_lock(&zone->lock);
	zone->managed_pages += end - pfn;
	buddy_free_run(zone, node, pfn, end);
	spin_unlock(&zone->lock);
}

void mm_free_initramfs(void)
{
	unsigned long end = boot_info.initrd_end >> PAGE_SHIFT;

	for (unsigned long pfn = bytes_to_pages(boot_info.initrd_start); pfn < end; pfn++)
		if (pfn >= MiB / PAGE_SIZE && pfn_valid(pfn))
			release_frames(ram_range_of(pfn)->node, pfn, pfn + 1);
	watermarks_update();
}

unsigned long total_ram_pages(void)
{
	unsigned long pages = 0;

	for_each_node(node)
		pages += node->zone.managed_pages;
	return pages;
}

void mm_init(void)
{
	for (; nr_unused < boot_info.nr_ram; nr_unused++)
		unused[nr_unused] = boot_info.ram[nr_unused];
	for (unsigned int i = 0; i < boot_info.nr_reserved; i++)
		remove_unused(boot_info.reserved[i].start, boot_info.reserved[i].end);
	build_kernel_tables();

	for (unsigned int i = 0; i < boot_info.nr_ram; i++) {
		map_descriptors(&boot_info.ram[i]);
		add_to_zone(&boot_info.ram[i]);
	}
	pageblock_unmovable = early_alloc(max_pfn / HUGE_PAGES + 1, ANYWHERE);
	zero_pfn = virt_to_phys(early_alloc(PAGE_SIZE, ANYWHERE)) >> PAGE_SHIFT;

	for_each_node(node) {
		node->id = node - nodes;
		buddy_init(&node->zone);
		wait_queue_init(&node->kswapd_wait);
	}
	for (struct boot_range *range = unused; range < unused + nr_unused; range++)
		release_frames(range->node, range->start >> PAGE_SHIFT, range->end >> PAGE_SHIFT);

	page_alloc_init();
	folio_waits_init();
	memcg_init();
	mlock_init();
	log_info("memory: %lu KiB free\n", total_ram_pages() * PAGE_SIZE / KiB);
}

void mm_start(void)
{
	hugetlb_init();
	workingset_init();
	kswapd_start();
	flusher_start();
	khugepaged_start();
	ksm_start();
}
