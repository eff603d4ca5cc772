/* From what the boot loader and the firmware say to the memory that mm_init() is given. */
#include "boot/boot.h"

#include "arch/acpi.h"
#include "arch/layout.h"
#include "boot/multiboot.h"
#include "boot/ranges.h"
#include "kernel/log.h"
#include "kernel/options.h"
#include "kernel/panic.h"

#define LARGE_PAGE (2 * MiB)
#define LARGE_FLAGS 0x83    /* present, writable, large */
#define FIRST_WINDOW_SLOT 4 /* in boot_directory, above the image */
#define NR_SLOTS 512
#define MIN_MEMORY (16 * MiB)

struct boot_info boot_info;

static u32 node_domains[MAX_NODES];

void *boot_map(phys_addr_t address, size_t size)
{
	static unsigned int next_slot = FIRST_WINDOW_SLOT;
	size_t offset = address % LARGE_PAGE, nr_slots = div_round_up(offset + size, LARGE_PAGE);
	unsigned int first = next_slot;

	if (address < 4 * GiB && size <= 4 * GiB - address)
		return phys_to_virt(address);
	if (nr_slots > NR_SLOTS - first)
		return NULL;
	for (size_t i = 0; i < nr_slots; i++)
		boot_directory[next_slot++] = (address - offset + i * LARGE_PAGE) | LARGE_FLAGS;
	return (void *)KERNEL_BASE + first * LARGE_PAGE + offset;
}

static const void *map_for_acpi(phys_addr_t address, size_t size)
{
	return boot_map(address, size);
}

void boot_read_loader(phys_addr_t multiboot_info, phys_addr_t kernel_phys)
{
	const u32 *size = phys_to_virt(multiboot_info);

	boot_info.kernel_phys = kernel_phys;
	multiboot_parse(&boot_info, size, *size);
}

static void reserve(phys_addr_t start, phys_addr_t end)
{
	if (start < end)
		boot_info.reserved[boot_info.nr_reserved++] =
			(struct boot_range){ align_down(start, PAGE_SIZE),
					     align_up(end, PAGE_SIZE) };
}

static bool in_initrd(phys_addr_t page)
{
	return page + PAGE_SIZE > boot_info.initrd_start && page < boot_info.initrd_end;
}

/* The other CPUs start in real mode, so their first code needs a page under 1 MiB. */
static phys_addr_t find_low_page(void)
{
	for (unsigned int i = 0; i < boot_info.nr_ram; i++) {
		const struct boot_range *range = &boot_info.ram[i];

		for (phys_addr_t page = range->start; page < min(range->end, MiB);
		     page += PAGE_SIZE)
			if (page && !in_initrd(page))
				return page;
	}
	return 0;
}

/* Add or remove what the boot loader has filled. */
static void edit_loaded_ram(void (*edit)(struct boot_info *, phys_addr_t, phys_addr_t))
{
	edit(&boot_info, boot_info.kernel_phys, image_to_phys(__kernel_end));
	edit(&boot_info, boot_info.initrd_start, align_up(boot_info.initrd_end, PAGE_SIZE));
}

/*
 * ramdisk= asks for two disks of up to that size, for swap and for files. They get what mem= leaves
 * over, or if that is less, half of the machine; and of too little, swap gets the larger share.
 */
static void set_aside_ramdisks(u64 memory_wanted)
{
	u64 size = boot_option_size("ramdisk", MiB, 0), total = ram_total(&boot_info);
	u64 room = max(total - min(memory_wanted, total), total / 2);
	u64 swap_size = min(size, room / 4 * 3), files_size = min(size, room - swap_size);

	edit_loaded_ram(ram_remove);
	boot_info.ramdisks[0] = ram_take(&boot_info, align_down(swap_size, MiB));
	boot_info.ramdisks[1] = ram_take(&boot_info, align_down(files_size, MiB));
	edit_loaded_ram(ram_add);
}

/* mem= keeps the lowest memory, and whatever the boot loader has put above that. */
static void limit_memory(void)
{
	u64 wanted = boot_option_size("mem", MIN_MEMORY, UINT64_MAX);

	set_aside_ramdisks(wanted);
	ram_remove(&boot_info, ram_limit(&boot_info, wanted), UINT64_MAX);
	edit_loaded_ram(ram_add);
}

/* Returns nr_nodes if @domain has no node. */
static unsigned int domain_to_node(u32 domain)
{
	unsigned int node = 0;

	while (node < boot_info.nr_nodes && node_domains[node] != domain)
		node++;
	return node;
}

/* Only domains that have memory become nodes. What the firmware leaves out goes to node 0. */
static void assign_nodes(void)
{
	for (unsigned int i = 0; i < acpi.nr_affinities; i++) {
		const struct acpi_memory_affinity *affinity = &acpi.affinities[i];
		unsigned int node = domain_to_node(affinity->domain);

		if (node < MAX_NODES &&
		    ram_set_node(&boot_info, affinity->start, affinity->end, node) &&
		    node == boot_info.nr_nodes)
			node_domains[boot_info.nr_nodes++] = affinity->domain;
	}
	boot_info.nr_nodes = max(boot_info.nr_nodes, 1U);
}

unsigned int boot_cpu_node(u32 apic_id)
{
	for (unsigned int i = 0; i < acpi.nr_cpus; i++)
		if (acpi.cpus[i].apic_id == apic_id)
			return domain_to_node(acpi.cpus[i].domain) % boot_info.nr_nodes;
	return 0;
}

void boot_plan_memory(void)
{
	if (!boot_info.nr_ram)
		panic("the boot loader gave no memory map");
	acpi_parse(&acpi, boot_info.rsdp, map_for_acpi);
	boot_info.low_page = find_low_page();
	limit_memory();
	assign_nodes();
	reserve(0, MiB);
	reserve(boot_info.kernel_phys, image_to_phys(__kernel_end));
	reserve(boot_info.initrd_start, boot_info.initrd_end);

	for (unsigned int i = 0; i < boot_info.nr_ram; i++)
		log_info("RAM: 0x%010lx-0x%010lx on node %u\n", boot_info.ram[i].start,
			 boot_info.ram[i].end - 1, boot_info.ram[i].node);
	log_info("kernel at %#lx, initramfs at %#lx (%lu KiB)\n", boot_info.kernel_phys,
		 boot_info.initrd_start, (boot_info.initrd_end - boot_info.initrd_start) / KiB);
}
