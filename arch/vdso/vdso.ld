/* One read-only page that needs no relocation: headers, symbols, code, and last the clock. */
PHDRS {
	text PT_LOAD FILEHDR PHDRS FLAGS(5);
	dynamic PT_DYNAMIC FLAGS(4);
}

SECTIONS {
	. = SIZEOF_HEADERS;
	.hash : { *(.hash) } :text
	.gnu.hash : { *(.gnu.hash) }
	.dynsym : { *(.dynsym) }
	.dynstr : { *(.dynstr) }
	.gnu.version : { *(.gnu.version) }
	.gnu.version_d : { *(.gnu.version_d) }
	.dynamic : { *(.dynamic) } :text :dynamic
	.text : { *(.text .text.* .rodata .rodata.*) } :text

	/* CLOCK_OFFSET in kernel/vdso.c, which checks that the file ends before it. */
	vdso_clock = ADDR(.hash) - SIZEOF_HEADERS + 4096 - 64;

	/DISCARD/ : { *(.comment .note .note.* .eh_frame .llvm_addrsig) }
}

/* C libraries look for these names, with this version. */
VERSION {
	LINUX_2.6 {
		global: __vdso_*;
		local: *;
	};
}
