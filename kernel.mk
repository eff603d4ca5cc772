# How the kernel is built. The Makefile includes this; `make -f kernel.mk` works too.
#
#   DEBUG=1          -Og, assertions, lock-order checks and UBSan, in build-debug/
#   WERROR=1         warnings are errors
#   CC=clang         clang and lld
#   CROSS_COMPILE=   the prefix of an x86_64 toolchain, such as x86_64-linux-gnu-

DEBUG ?= 0
BUILD ?= $(if $(filter 1,$(DEBUG)),build-debug,build)

KERNEL_CC := $(if $(filter default,$(origin CC)),$(CROSS_COMPILE)gcc,$(CC))
KERNEL_NM := $(CROSS_COMPILE)nm
ifneq ($(findstring clang,$(KERNEL_CC)),)
KERNEL_CC += --target=x86_64-linux-gnu
KERNEL_LD := ld.lld
else
KERNEL_LD := $(CROSS_COMPILE)ld
# Left to itself gcc copies structures with "rep", which is slow to start and slower to emulate.
KERNEL_TUNING := -mstringop-strategy=libcall -fno-tree-loop-distribute-patterns
endif

# Distributions choose different defaults, so nothing that matters is left to them.
KERNEL_CFLAGS := -std=gnu11 -g -I. -ffreestanding -fbuiltin -nostdinc $(KERNEL_TUNING) \
	-isystem $(shell $(KERNEL_CC) -print-file-name=include 2>/dev/null) \
	-m64 -march=x86-64 -mcmodel=kernel -mno-red-zone -mgeneral-regs-only \
	-fno-pic -fno-pie -fno-common -fno-stack-protector -fno-stack-clash-protection \
	-fcf-protection=none -fno-asynchronous-unwind-tables -fno-omit-frame-pointer \
	-fno-strict-aliasing -fno-delete-null-pointer-checks -U_FORTIFY_SOURCE \
	-Wall -Wextra -Wno-unused-parameter -Wno-sign-compare -Wno-missing-field-initializers \
	-Wmissing-prototypes -Wundef -Wvla -Wframe-larger-than=2048
ifeq ($(DEBUG),1)
KERNEL_CFLAGS += -DDEBUG=1 -Og -fno-optimize-sibling-calls \
	-fsanitize=shift,integer-divide-by-zero,unreachable,signed-integer-overflow \
	-fsanitize=bounds,bool,enum,builtin
else
KERNEL_CFLAGS += -DDEBUG=0 -O2 -momit-leaf-frame-pointer
endif
ifeq ($(WERROR),1)
KERNEL_CFLAGS += -Werror
endif
KERNEL_LDFLAGS := -static -nostdlib -z max-page-size=4096 -z noexecstack --build-id=none \
	--orphan-handling=error

KERNEL_SOURCES := $(sort $(wildcard $(foreach folder,boot arch mm mm/* kernel kernel/* kernel/*/* \
	$(if $(filter 1,$(DEBUG)),tests/kernel), \
	$(folder)/*.c $(folder)/*.S)))
KERNEL_OBJECTS := $(KERNEL_SOURCES:%=$(BUILD)/obj/%.o)

# The symbol table comes last in the read-only data, so filling it in moves no function:
# link once with an empty one, to learn the addresses, and then again.
$(BUILD)/tenure.elf: $(BUILD)/obj/unnamed.elf boot/symbols.awk
	@echo "  LD      $@"
	@$(KERNEL_NM) -n $< | awk -f boot/symbols.awk | \
		$(KERNEL_CC) -c -x assembler -o $(BUILD)/obj/symbols.o -
	@$(KERNEL_LD) $(KERNEL_LDFLAGS) -T linker.ld -o $@ $(KERNEL_OBJECTS) $(BUILD)/obj/symbols.o

$(BUILD)/obj/unnamed.elf: $(KERNEL_OBJECTS) linker.ld
	@$(KERNEL_LD) $(KERNEL_LDFLAGS) -T linker.ld -o $@ $(KERNEL_OBJECTS)

$(BUILD)/obj/%.o: % $(BUILD)/obj/flags
	@echo "  CC      $<"
	@mkdir -p $(@D)
	@$(KERNEL_CC) $(KERNEL_CFLAGS) -Wa,-I$(BUILD) -MMD -MP -c -o $@ $<

# Rewritten only when the compiler or its flags change, which then rebuilds everything.
$(BUILD)/obj/flags: FORCE
	@mkdir -p $(@D)
	@echo '$(KERNEL_CC) $(KERNEL_CFLAGS)' | cmp -s - $@ || echo '$(KERNEL_CC) $(KERNEL_CFLAGS)' >$@

.PHONY: FORCE
.DELETE_ON_ERROR:

-include arch/vdso/vdso.mk
-include $(KERNEL_OBJECTS:.o=.d)
