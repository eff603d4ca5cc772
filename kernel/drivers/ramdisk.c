/* The memory manager does not know of this memory, so to it these are disks like any other. */
#include "kernel/drivers/ramdisk.h"

#include "arch/ioremap.h"
#include "arch/layout.h"
#include "boot/bootinfo.h"
#include "kernel/block.h"
#include "kernel/lib/printf.h"
#include "kernel/lib/string.h"
#include "kernel/log.h"

#define RAMDISK_MAJOR 1

static struct ramdisk {
	struct block_device device;
	void *memory;
} ramdisks[NR_RAMDISKS];

static void submit(struct block_request *request)
{
	struct ramdisk *disk = container_of(request->device, struct ramdisk, device);
	void *at = disk->memory + request->sector * SECTOR_SIZE;

	for (unsigned int i = 0; i < request->nr_segments; i++) {
		const struct block_segment *segment = &request->segments[i];

		if (request->op == BLOCK_READ)
			memcpy(phys_to_virt(segment->address), at, segment->length);
		else
			memcpy(at, phys_to_virt(segment->address), segment->length);
		at += segment->length;
	}
	block_complete(request, 0);
}

void ramdisk_init(void)
{
	for (unsigned int i = 0; i < NR_RAMDISKS; i++) {
		const struct boot_range *range = &boot_info.ramdisks[i];
		size_t size = range->end - range->start;
		struct ramdisk *disk = &ramdisks[i];

		if (!size)
			continue;
		disk->memory = ioremap(range->start, size, CACHE_NORMAL);
		if (!disk->memory) {
			log_error("ram%u: no memory to map it\n", i);
			continue;
		}
		disk->device = (struct block_device){ .major = RAMDISK_MAJOR,
						      .minor = i,
						      .sectors = size / SECTOR_SIZE,
						      .submit = submit };
		snprintf(disk->device.name, sizeof(disk->device.name), "ram%u", i);
		block_register(&disk->device);
	}
}
