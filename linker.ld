/*
 * The kernel's image: code, read-only data, then data and zeroes, each starting on a page so
 * that it can have its own permissions. Every input section is placed here or discarded.
 *
 * The boot loader may put the image at any multiple of 2 MiB; it always runs at VIRTUAL_START.
 */
ENTRY(start)

LOAD_START = 0x200000;
VIRTUAL_START = 0xffffffff80000000 + LOAD_START;

PHDRS {
	text PT_LOAD FLAGS(5);
	rodata PT_LOAD FLAGS(4);
	data PT_LOAD FLAGS(6);
}

SECTIONS {
	. = VIRTUAL_START;

	.text : AT(LOAD_START) {
		__kernel_start = .;
		KEEP(*(.multiboot))
		*(.text.unlikely .text.unlikely.*)
		*(.text .text.*)
		. = ALIGN(4096);
		__text_end = .;
	} :text

	.rodata : {
		*(.rodata .rodata.*)
		. = ALIGN(8);
		__syscalls_start = .;
		KEEP(*(.syscalls))
		__syscalls_end = .;
		. = ALIGN(8);
		__fixups_start = .;
		KEEP(*(.fixups))
		__fixups_end = .;
		__symbols = .;
		KEEP(*(.symbols))
		. = ALIGN(4096);
		__rodata_end = .;
	} :rodata

	.data : {
		*(.data .data.*)
		__data_end = .;
	} :data

	.bss : {
		*(.bss .bss.*)
		. = ALIGN(4096);
		__kernel_end = .;
	} :data

	/* The same places as the boot loader counts them, for the multiboot2 header. */
	__load_start = LOAD_START;
	__load_entry = ABSOLUTE(start) - VIRTUAL_START + LOAD_START;
	__load_data_end = ABSOLUTE(__data_end) - VIRTUAL_START + LOAD_START;
	__load_end = ABSOLUTE(__kernel_end) - VIRTUAL_START + LOAD_START;

	/* The linker makes these whether or not they are needed. */
	.got : { *(.got .got.plt .igot.plt .plt .iplt) } :data
	.rela : { *(.rela.*) } :data

	.debug_abbrev 0 : { *(.debug_abbrev) }
	.debug_addr 0 : { *(.debug_addr) }
	.debug_aranges 0 : { *(.debug_aranges) }
	.debug_frame 0 : { *(.debug_frame) }
	.debug_info 0 : { *(.debug_info) }
	.debug_line 0 : { *(.debug_line) }
	.debug_line_str 0 : { *(.debug_line_str) }
	.debug_loc 0 : { *(.debug_loc) }
	.debug_loclists 0 : { *(.debug_loclists) }
	.debug_macro 0 : { *(.debug_macro) }
	.debug_names 0 : { *(.debug_names) }
	.debug_ranges 0 : { *(.debug_ranges) }
	.debug_rnglists 0 : { *(.debug_rnglists) }
	.debug_str 0 : { *(.debug_str) }
	.debug_str_offsets 0 : { *(.debug_str_offsets) }
	.symtab 0 : { *(.symtab) }
	.strtab 0 : { *(.strtab) }
	.shstrtab 0 : { *(.shstrtab) }

	/DISCARD/ : { *(.comment .note .note.* .eh_frame .sframe .llvm_addrsig) }
}

ASSERT(SIZEOF(.got) + SIZEOF(.rela) == 0, "the kernel must need no relocation at run time")
ASSERT(__kernel_end - __kernel_start <= 6M, "boot/start.S maps only 6 MiB of the image")
