/* The boot information is a size, a spare word, and tags that each start on a multiple of 8. */
#include "boot/multiboot.h"

#include "boot/ranges.h"
#include "kernel/lib/string.h"

enum tag_type {
	TAG_END = 0,
	TAG_CMDLINE = 1,
	TAG_MODULE = 3,
	TAG_MEMORY_MAP = 6,
	TAG_FRAMEBUFFER = 8,
	TAG_OLD_RSDP = 14,
	TAG_NEW_RSDP = 15,
};

enum { FRAMEBUFFER_RGB = 1, FRAMEBUFFER_TEXT = 2 };
enum { MEMORY_AVAILABLE = 1 };

struct tag {
	u32 type, size;
} __packed;

struct module_tag {
	u32 start, end;
} __packed;

struct memory_map_tag {
	u32 entry_size, version;
} __packed;

struct memory_entry {
	u64 start, length;
	u32 type;
} __packed;

struct framebuffer_tag {
	u64 address;
	u32 pitch, width, height;
	u8 bits_per_pixel, type;
	u16 reserved;
	struct color_field red, green, blue; /* absent in text mode */
} __packed;

/* Apply either the available entries or all the others. */
static void apply_memory_map(struct boot_info *info, const void *body, size_t size, bool available)
{
	const struct memory_map_tag *map = body;

	if (size < sizeof(*map) || map->entry_size < sizeof(struct memory_entry))
		return;
	for (size_t at = sizeof(*map); at + map->entry_size <= size; at += map->entry_size) {
		const struct memory_entry *entry = body + at;
		phys_addr_t end = entry->start + min((u64)entry->length, ~entry->start);

		if (available && entry->type == MEMORY_AVAILABLE)
			ram_add(info, entry->start, end);
		if (!available && entry->type != MEMORY_AVAILABLE)
			ram_remove(info, entry->start, end);
	}
}

static void parse_module(struct boot_info *info, const struct module_tag *module, size_t size)
{
	if (size < sizeof(*module) || info->initrd_end || module->start >= module->end)
		return;
	info->initrd_start = module->start;
	info->initrd_end = module->end;
}

static bool color_fits(struct color_field field)
{
	return field.bits && field.bits <= 16 && field.shift + field.bits <= 32;
}

static void parse_framebuffer(struct boot_info *info, const void *body, size_t size)
{
	struct framebuffer_tag tag = { 0 };
	unsigned int bytes_per_pixel;

	memcpy(&tag, body, min(size, sizeof(tag)));
	bytes_per_pixel = div_round_up(tag.bits_per_pixel, 8);
	if (bytes_per_pixel < 2 || bytes_per_pixel > 4 || !tag.width || !tag.height ||
	    tag.pitch < (u64)tag.width * bytes_per_pixel)
		return;
	if (tag.type != FRAMEBUFFER_TEXT && (tag.type != FRAMEBUFFER_RGB || !color_fits(tag.red) ||
					     !color_fits(tag.green) || !color_fits(tag.blue)))
		return;
	info->framebuffer = (struct boot_framebuffer){
		.address = tag.address,
		.width = tag.width,
		.height = tag.height,
		.pitch = tag.pitch,
		.bytes_per_pixel = bytes_per_pixel,
		.is_text = tag.type == FRAMEBUFFER_TEXT,
		.red = tag.red,
		.green = tag.green,
		.blue = tag.blue,
	};
}

static void parse_tag(struct boot_info *info, enum tag_type type, const void *body, size_t size)
{
	switch (type) {
	case TAG_CMDLINE:
		memcpy(info->cmdline, body, min(size, sizeof(info->cmdline) - 1));
		break;
	case TAG_MODULE:
		parse_module(info, body, size);
		break;
	case TAG_MEMORY_MAP:
		/* Where entries overlap, the one that forbids wins. */
		apply_memory_map(info, body, size, true);
		apply_memory_map(info, body, size, false);
		break;
	case TAG_FRAMEBUFFER:
		parse_framebuffer(info, body, size);
		break;
	case TAG_OLD_RSDP:
	case TAG_NEW_RSDP:
		if (type == TAG_NEW_RSDP || !info->rsdp[0])
			memcpy(info->rsdp, body, min(size, sizeof(info->rsdp)));
		break;
	default:
		break;
	}
}

void multiboot_parse(struct boot_info *info, const void *data, size_t size)
{
	for (size_t at = 8; at + sizeof(struct tag) <= size;) {
		const struct tag *tag = data + at;

		if (tag->type == TAG_END || tag->size < sizeof(*tag) || tag->size > size - at)
			return;
		parse_tag(info, tag->type, tag + 1, tag->size - sizeof(*tag));
		at += align_up(tag->size, 8);
	}
}
