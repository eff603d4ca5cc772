# The vDSO is a shared library of its own, which arch/vdso_image.S includes in the kernel.

VDSO_CFLAGS := $(filter-out -mcmodel=% -fno-pic -fno-pie -fsanitize=% -O% -g,$(KERNEL_CFLAGS)) \
	-O2 -fpic

$(BUILD)/obj/vdso.o: arch/vdso/clock.c $(BUILD)/obj/flags
	@echo "  CC      $<"
	@$(KERNEL_CC) $(VDSO_CFLAGS) -MMD -MP -c -o $@ $<

$(BUILD)/obj/vdso.so: $(BUILD)/obj/vdso.o arch/vdso/vdso.ld
	@$(KERNEL_LD) -shared -s -T arch/vdso/vdso.ld -soname linux-vdso.so.1 --hash-style=both \
		--no-undefined --build-id=none -z max-page-size=4096 -z noexecstack -o $@ $<

$(BUILD)/obj/arch/vdso_image.S.o: $(BUILD)/obj/vdso.so

-include $(BUILD)/obj/vdso.d
