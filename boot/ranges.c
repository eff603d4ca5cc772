/* Making a clean list of RAM out of firmware maps that are unsorted, unaligned and overlap. */
#include "boot/ranges.h"

#include "arch/layout.h"
#include "kernel/lib/string.h"

#define ADDRESS_LIMIT BIT(46) /* more would not fit in the direct map */

static bool insert_range(struct boot_info *info, unsigned int index, struct boot_range range)
{
	if (info->nr_ram == MAX_RAM_RANGES)
		return false;
	memmove(info->ram + index + 1, info->ram + index, (info->nr_ram - index) * sizeof(range));
	info->ram[index] = range;
	info->nr_ram++;
	return true;
}

static void delete_range(struct boot_info *info, unsigned int index)
{
	info->nr_ram--;
	memmove(info->ram + index, info->ram + index + 1,
		(info->nr_ram - index) * sizeof(info->ram[0]));
}

/* Afterwards no range has @address inside it. */
static void split_at(struct boot_info *info, phys_addr_t address)
{
	for (unsigned int i = 0; i < info->nr_ram; i++) {
		struct boot_range upper = info->ram[i];

		if (upper.start < address && address < upper.end) {
			info->ram[i].end = upper.start = address;
			insert_range(info, i + 1, upper);
			return;
		}
	}
}

static void merge_neighbours(struct boot_info *info)
{
	for (unsigned int i = info->nr_ram; i > 1; i--) {
		struct boot_range *lower = &info->ram[i - 2], *upper = &info->ram[i - 1];

		if (lower->end == upper->start && lower->node == upper->node) {
			lower->end = upper->end;
			delete_range(info, i - 1);
		}
	}
}

void ram_remove(struct boot_info *info, phys_addr_t start, phys_addr_t end)
{
	if (start >= end)
		return;
	start = align_down(start, PAGE_SIZE);
	end = align_up(min(end, ADDRESS_LIMIT), PAGE_SIZE);
	split_at(info, end);
	split_at(info, start);
	for (unsigned int i = info->nr_ram; i-- > 0;)
		if (info->ram[i].start >= start && info->ram[i].end <= end)
			delete_range(info, i);
}

void ram_add(struct boot_info *info, phys_addr_t start, phys_addr_t end)
{
	unsigned int index = 0;

	start = align_up(min(start, ADDRESS_LIMIT), PAGE_SIZE);
	end = align_down(min(end, ADDRESS_LIMIT), PAGE_SIZE);
	if (start >= end)
		return;
	ram_remove(info, start, end);
	while (index < info->nr_ram && info->ram[index].start < start)
		index++;
	insert_range(info, index, (struct boot_range){ start, end, 0 });
	merge_neighbours(info);
}

bool ram_set_node(struct boot_info *info, phys_addr_t start, phys_addr_t end, unsigned int node)
{
	bool found = false;

	start = align_down(start, PAGE_SIZE);
	end = align_down(end, PAGE_SIZE);
	split_at(info, start);
	split_at(info, end);
	for (unsigned int i = 0; i < info->nr_ram; i++) {
		if (info->ram[i].start >= start && info->ram[i].end <= end) {
			info->ram[i].node = node;
			found = true;
		}
	}
	merge_neighbours(info);
	return found;
}

struct boot_range ram_take(struct boot_info *info, u64 bytes)
{
	struct boot_range taken = { 0 };

	for (unsigned int i = 0; i < info->nr_ram; i++)
		if (info->ram[i].end - info->ram[i].start > taken.end - taken.start)
			taken = info->ram[i];
	taken.start = taken.end - min(bytes, taken.end - taken.start);
	ram_remove(info, taken.start, taken.end);
	return taken;
}

u64 ram_total(const struct boot_info *info)
{
	u64 total = 0;

	for (unsigned int i = 0; i < info->nr_ram; i++)
		total += info->ram[i].end - info->ram[i].start;
	return total;
}

phys_addr_t ram_limit(const struct boot_info *info, u64 bytes)
{
	phys_addr_t limit = 0;

	for (unsigned int i = 0; i < info->nr_ram && bytes; i++) {
		u64 taken = min(bytes, info->ram[i].end - info->ram[i].start);

		limit = info->ram[i].start + taken;
		bytes -= taken;
	}
	return align_down(limit, PAGE_SIZE);
}
