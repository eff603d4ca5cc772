/* Checking the headers of an x86_64 ELF executable, before anything in them is believed. */
#pragma once

#include "kernel/lib/types.h"

#define ELF_PAGE_SIZE 4096UL
#define ELF_MAX_SEGMENTS 64
#define ELF_MAX_INTERPRETER 4096
/* No segment reaches beyond this, in memory or in the file, so sums of two cannot overflow. */
#define ELF_MAX_ADDRESS (1UL << 47)

enum { ET_EXEC = 2, ET_DYN = 3 };
enum { PT_LOAD = 1, PT_INTERP = 3, PT_GNU_STACK = 0x6474e551 };
enum { PF_X = 1, PF_W = 2, PF_R = 4 };

struct elf_header {
	u8 magic[4], word_size, byte_order, identity[10];
	u16 type, machine;
	u32 version;
	u64 entry, segments_offset, sections_offset;
	u32 flags;
	u16 header_size, segment_size, nr_segments, section_size, nr_sections, names_section;
};

/* A program header. */
struct elf_segment {
	u32 type, flags;
	u64 offset, address, physical_address, file_size, memory_size, alignment;
};

/* What the program headers come to. Addresses are as linked. */
struct elf_layout {
	u64 start, end;	      /* the pages that the loadable segments span */
	u64 alignment;	      /* a power of two, at least a page */
	u64 segments_address; /* where the program headers appear in memory, or 0 */
	u64 interpreter_offset, interpreter_size; /* of its path in the file; size 0 for none */
	bool executable_stack;
};

/* Is this the header of a program that can run here, with a sane table of segments? */
bool elf_header_valid(const struct elf_header *header);

/* Check the segments of a valid @header and fill in @layout. False if they cannot be loaded. */
bool elf_scan_segments(const struct elf_header *header, const struct elf_segment *segments,
		       struct elf_layout *layout);
