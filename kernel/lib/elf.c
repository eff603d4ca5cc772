/* ELF checks. They look only at the buffers that they are given, so the host can fuzz them. */
#include "kernel/lib/elf.h"

#include "kernel/lib/string.h"

enum { ELF_64_BIT = 2, ELF_LITTLE_ENDIAN = 1, EM_X86_64 = 62 };

bool elf_header_valid(const struct elf_header *header)
{
	return !memcmp(header->magic, "\177ELF", sizeof(header->magic)) &&
	       header->word_size == ELF_64_BIT && header->byte_order == ELF_LITTLE_ENDIAN &&
	       header->machine == EM_X86_64 &&
	       (header->type == ET_EXEC || header->type == ET_DYN) &&
	       header->segment_size == sizeof(struct elf_segment) && header->nr_segments > 0 &&
	       header->nr_segments <= ELF_MAX_SEGMENTS && header->segments_offset < ELF_MAX_ADDRESS;
}

static bool range_valid(u64 start, u64 size)
{
	return start < ELF_MAX_ADDRESS && size <= ELF_MAX_ADDRESS - start;
}

static bool loadable(const struct elf_segment *segment)
{
	if (!range_valid(segment->address, segment->memory_size) ||
	    !range_valid(segment->offset, segment->file_size) ||
	    segment->file_size > segment->memory_size)
		return false;
	/* A file can only be mapped in whole pages. */
	return !segment->file_size || is_aligned(segment->address - segment->offset, ELF_PAGE_SIZE);
}

static void add_loadable(const struct elf_header *header, const struct elf_segment *segment,
			 struct elf_layout *layout)
{
	u64 end = segment->address + segment->memory_size;
	u64 headers_at = header->segments_offset - segment->offset;
	u64 alignment = segment->alignment;

	layout->start = min(layout->start, align_down(segment->address, ELF_PAGE_SIZE));
	layout->end = max(layout->end, align_up(end, ELF_PAGE_SIZE));
	if (alignment > layout->alignment && alignment <= GiB && is_aligned(alignment, alignment))
		layout->alignment = alignment;
	if (headers_at < segment->file_size)
		layout->segments_address = segment->address + headers_at;
}

bool elf_scan_segments(const struct elf_header *header, const struct elf_segment *segments,
		       struct elf_layout *layout)
{
	*layout = (struct elf_layout){ .start = ELF_MAX_ADDRESS, .alignment = ELF_PAGE_SIZE };

	for (unsigned int n = 0; n < header->nr_segments; n++) {
		const struct elf_segment *segment = &segments[n];

		if (segment->type == PT_LOAD) {
			if (!loadable(segment))
				return false;
			add_loadable(header, segment, layout);
		} else if (segment->type == PT_INTERP && !layout->interpreter_size) {
			if (segment->file_size < 2 || segment->file_size > ELF_MAX_INTERPRETER ||
			    !range_valid(segment->offset, segment->file_size))
				return false;
			layout->interpreter_offset = segment->offset;
			layout->interpreter_size = segment->file_size;
		} else if (segment->type == PT_GNU_STACK) {
			layout->executable_stack = segment->flags & PF_X;
		}
	}
	return layout->start < layout->end;
}
