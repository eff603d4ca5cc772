/* The vDSO's ELF file, built by arch/vdso/vdso.mk. */
	.section .rodata
	.globl vdso_image, vdso_image_end
vdso_image:
	.incbin "obj/vdso.so"
vdso_image_end:
