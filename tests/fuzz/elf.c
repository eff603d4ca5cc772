/* Build with: kernel/lib/elf.c */
#include "kernel/lib/elf.h"
#include "tests/fuzz/fuzz.h"

/* What exec relies on once the checks have passed. */
static void check_layout(const struct elf_header *header, const struct elf_segment *segments,
			 const struct elf_layout *layout)
{
	CHECK(layout->start < layout->end && layout->end <= ELF_MAX_ADDRESS);
	CHECK(is_aligned(layout->start | layout->end, ELF_PAGE_SIZE));
	CHECK(layout->alignment >= ELF_PAGE_SIZE && __builtin_popcountl(layout->alignment) == 1);
	CHECK(layout->interpreter_size <= ELF_MAX_INTERPRETER);
	CHECK(layout->segments_address < layout->end);
	for (const struct elf_segment *s = segments; s < segments + header->nr_segments; s++) {
		if (s->type != PT_LOAD)
			continue;
		CHECK(s->address >= layout->start && s->address <= layout->end);
		CHECK(s->memory_size <= layout->end - s->address && s->file_size <= s->memory_size);
		CHECK(s->offset < ELF_MAX_ADDRESS);
		CHECK(!s->file_size || s->offset % ELF_PAGE_SIZE == s->address % ELF_PAGE_SIZE);
	}
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	struct elf_header header;
	struct elf_layout layout;

	if (size < sizeof(header))
		return 0;
	memcpy(&header, data, sizeof(header));

	size_t bytes = header.nr_segments * sizeof(struct elf_segment);

	if (!elf_header_valid(&header) || header.segments_offset + bytes > size)
		return 0;

	struct elf_segment *segments = memcpy(malloc(bytes), data + header.segments_offset, bytes);

	if (elf_scan_segments(&header, segments, &layout))
		check_layout(&header, segments, &layout);
	free(segments);
	return 0;
}
