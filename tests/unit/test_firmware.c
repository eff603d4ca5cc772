/*
 * What firmware says that no emulator does.
 *
 * Build with: boot/multiboot.c boot/ranges.c arch/acpi.c
 */
#include "arch/acpi.h"
#include "arch/layout.h"
#include "boot/multiboot.h"
#include "boot/ranges.h"
#include "kernel/lib/string.h"
#include "tests/unit/unit.h"

#define PAGES 100
#define ENTRIES 12

struct map {
	u32 total_size, spare, type, size, entry_size, version;
	struct {
		u64 start, length;
		u32 type;
	} entries[ENTRIES];
};

static bool is_ram(const struct boot_info *info, phys_addr_t address)
{
	for (unsigned int i = 0; i < info->nr_ram; i++)
		if (info->ram[i].start <= address && address < info->ram[i].end)
			return true;
	return false;
}

static bool is_usable(const struct map *map, phys_addr_t page)
{
	bool usable = false;

	for (int i = 0; i < ENTRIES; i++) {
		phys_addr_t start = map->entries[i].start, end = start + map->entries[i].length;

		if (map->entries[i].type == 1)
			usable |= start <= page && page + PAGE_SIZE <= end;
		else if (start < page + PAGE_SIZE && page < end)
			return false;
	}
	return usable;
}

static struct map random_map(void)
{
	struct map map = { sizeof(map), 0, 6, sizeof(map) - 8, sizeof(map.entries[0]) };

	for (int i = 0; i < ENTRIES; i++) {
		map.entries[i].start = random_below(3 * PAGES) * KiB;
		map.entries[i].length = (1 + random_below(PAGES)) * KiB;
		map.entries[i].type = random_below(4) ? 1 : 2 + random_below(4);
	}
	return map;
}

TEST(memory_maps_may_be_unsorted_unaligned_and_overlap)
{
	for (int round = 0; round < 5000; round++) {
		struct map map = random_map();
		struct boot_info info = { 0 };

		multiboot_parse(&info, &map, sizeof(map));
		for (phys_addr_t page = 0; page < PAGES * PAGE_SIZE; page += PAGE_SIZE)
			EQ(is_ram(&info, page), is_usable(&map, page));
		for (unsigned int i = 1; i < info.nr_ram; i++)
			CHECK(info.ram[i - 1].end < info.ram[i].start);
	}
}

TEST(a_ram_disk_comes_from_the_top_of_the_largest_range)
{
	struct boot_info info = { 0 };

	ram_add(&info, MiB, 9 * MiB);
	ram_add(&info, 16 * MiB, 20 * MiB);
	EQ(ram_take(&info, 6 * MiB).start, 3 * MiB);
	EQ(ram_take(&info, 6 * MiB).start, 16 * MiB);
	EQ(ram_total(&info), 2 * MiB);
}

/* Physical memory, with a root table and two more. */
enum { ROOT = 64, MADT = 128, SSDT = 256, MEMORY_SIZE = 320 };
static const u8 rsdp[36] = { 'R', 'S', 'D', ' ', 'P', 'T', 'R', ' ', [16] = ROOT };
static u8 *memory;

static const void *map_memory(phys_addr_t address, size_t size)
{
	return address <= MEMORY_SIZE && size <= MEMORY_SIZE - address ? memory + address : NULL;
}

static void put_table(size_t address, const char *name, const void *body, u32 size)
{
	memcpy(memory + address, name, 4);
	memcpy(memory + address + 4, &(u32){ 36 + size }, 4);
	memcpy(memory + address + 36, body, size);
}

static void put_tables(void)
{
	static const char madt[] = "\0\0\0\0\0\0\0\0"
				   "\0\x08\0\x06\1\0\0\0"		     /* id 6 */
				   "\0\x08\1\x07\0\0\0\0"		     /* id 7, disabled */
				   "\x09\x10\0\0\x06\0\0\0\1\0\0\0\0\0\0\0"  /* id 6 again */
				   "\x09\x10\0\0\x2c\1\0\0\1\0\0\0\0\0\0\0"; /* id 300 */
	static const char aml[] = "_S5_\x12\x06\x04\x01\x01" /* not a name's definition */
				  "\x08\\_S5_\x12\x07\x04\x0a\x07\x01\0\0";

	put_table(ROOT, "RSDT", (u32[]){ MADT, SSDT, 0x7000000 }, 12);
	put_table(MADT, "APIC", madt, sizeof(madt) - 1);
	put_table(SSDT, "SSDT", aml, sizeof(aml) - 1);
}

TEST(acpi_has_sparse_ids_and_a_root_prefixed_s5_in_an_ssdt)
{
	memory = unit_alloc(MEMORY_SIZE);
	put_tables();
	acpi_parse(&acpi, rsdp, map_memory);
	EQ(acpi.nr_cpus, 2);
	EQ(acpi.cpus[0].apic_id, 6);
	EQ(acpi.cpus[1].apic_id, 300);
	EQ(acpi.sleep_types[0], 7);
	EQ(acpi.sleep_types[1], 1);
}

TEST(corrupt_acpi_tables_are_not_read_beyond_their_ends)
{
	memory = unit_alloc(MEMORY_SIZE);
	for (int round = 0; round < 20000; round++) {
		put_tables();
		for (int i = 0; i < 6; i++)
			memory[random_below(MEMORY_SIZE)] = random_word();
		acpi = (struct acpi_info){ 0 };
		acpi_parse(&acpi, rsdp, map_memory);
		CHECK(acpi.nr_cpus <= MEMORY_SIZE / 2);
	}
}
