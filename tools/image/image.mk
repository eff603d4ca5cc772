# The guest's programs, the initramfs that holds them, and the images that boot.
#
# user/NAME.c, user/NAME/*.c and user/NAME.sh each become /bin/NAME, and user/etc becomes /etc.
# user/lib/*.c is a library for all of them. $(BUILD)/user keeps the programs with their symbols.

USER_CC ?= musl-gcc
BUSYBOX ?= $(shell tools/require --find busybox)
GRUB_MKRESCUE ?= $(shell tools/require --find grub-mkrescue)

DEBUG_BUILD := $(if $(filter 1,$(DEBUG)),$(BUILD),$(BUILD)-debug)
USER_CFLAGS = -std=gnu11 -O2 -g -I. -Wall -Wextra -Wno-missing-field-initializers \
	$(if $(filter 1,$(WERROR)),-Werror)

user_objects = $(patsubst %.c,$(BUILD)/user-obj/%.o,$(sort $(wildcard $(1))))

USER_NAMES := $(basename $(wildcard user/*.c)) $(patsubst %/,%,$(dir $(wildcard user/*/*.c)))
USER_PROGRAMS := $(addprefix $(BUILD)/,$(filter-out user/lib,$(sort $(USER_NAMES))))
USER_FILES := $(wildcard user/*.sh user/etc/*)
PROBE_RUNNER := $(call user_objects,tests/probes/*.c)

define link_user_program
@echo "  LD      $@"
@mkdir -p $(@D)
@$(USER_CC) -static -o $@ $^
endef

$(BUILD)/user-obj/%.o: %.c
	@echo "  CC      $<"
	@mkdir -p $(@D)
	@$(USER_CC) $(USER_CFLAGS) -MMD -MP -c -o $@ $<

# Probes touch memory for the sake of touching it, which -O2 would see through.
$(BUILD)/user-obj/tests/%.o: USER_CFLAGS += -O1 -Itests/probes -Wno-unused-parameter

$(BUILD)/user-obj/lib.a: $(call user_objects,user/lib/*.c)
	@mkdir -p $(@D)
	@rm -f $@ && $(CROSS_COMPILE)ar rc $@ $^

$(foreach program,$(USER_PROGRAMS),$(eval $(program): \
	$(call user_objects,$(program:$(BUILD)/%=%).c $(program:$(BUILD)/%=%)/*.c) \
	$(BUILD)/user-obj/lib.a))

$(USER_PROGRAMS):
	$(link_user_program)

$(BUILD)/user/probe: $(PROBE_RUNNER) $(call user_objects,tests/probes/cases/*.c)
	$(link_user_program)

$(BUILD)/workloads: $(PROBE_RUNNER) $(call user_objects,tests/bench/*.c)
	$(link_user_program)

test: $(BUILD)/diskprobe
$(BUILD)/diskprobe: $(PROBE_RUNNER) $(call user_objects,tests/disk/*.c)
	$(link_user_program)

$(BUILD)/images/initramfs.cpio: $(USER_PROGRAMS) $(BUILD)/user/probe $(USER_FILES) \
		tools/image/initramfs.py
	@echo "  CPIO    $@"
	@mkdir -p $(@D)
	@$(PYTHON) tools/image/initramfs.py --busybox '$(BUSYBOX)' --strip $(CROSS_COMPILE)strip \
		--output $@ $(filter-out %.py,$^)

# GRUB would load the debug information too, into the guest's memory.
$(BUILD)/images/kernel.elf: $(BUILD)/tenure.elf
	@mkdir -p $(@D)
	@$(CROSS_COMPILE)strip -o $@ $<

# $(call make_iso,OPTIONS): an image of the folder $@.root, for BIOS and UEFI, CD and disk.
define make_iso
@echo "  ISO     $@"
@$(GRUB_MKRESCUE) --locales= --themes= $(1) -o $@ $@.root 2>$@.log || { cat $@.log >&2; false; }
@rm -r $@.root $@.log
endef

$(BUILD)/tenure.iso: boot/grub.cfg $(BUILD)/images/kernel.elf $(BUILD)/images/initramfs.cpio
	@mkdir -p $@.root/boot/grub
	@cp boot/grub.cfg $@.root/boot/grub/
	@cp $(BUILD)/images/kernel.elf $@.root/boot/tenure.elf
	@cp $(BUILD)/images/initramfs.cpio $@.root/boot/
	$(call make_iso)

# Under UEFI, GRUB asks for every kind of partition table as it starts.
LOADER_MODULES := normal configfile search serial reboot multiboot2 all_video iso9660 newc \
	$(addprefix part_,acorn amiga apple bsd dfly dvh gpt msdos plan sun sunpc)

# GRUB alone. The `tenure` command hands it a kernel on a second disk, and so needs no ISO tools.
$(BUILD)/images/loader.iso: tools/image/loader.cfg
	@mkdir -p $@.root/boot/grub
	@cp $< $@.root/boot/grub/grub.cfg
	$(call make_iso,--fonts= --install-modules='$(LOADER_MODULES)')

IMAGES := $(addprefix $(BUILD)/images/,kernel.elf initramfs.cpio loader.iso)
DEBUG_KERNEL := $(BUILD)/images/kernel-debug.elf

.PHONY: images debug-kernel
images: $(IMAGES)

# What `tenure --debug` boots.
debug-kernel: $(if $(filter 1,$(DEBUG)),$(BUILD)/images/kernel.elf)
	@$(MAKE) -s DEBUG=1 BUILD=$(DEBUG_BUILD) $(DEBUG_BUILD)/images/kernel.elf
	@install -C -D -m 644 $(DEBUG_BUILD)/images/kernel.elf $(DEBUG_KERNEL)

-include $(wildcard $(addprefix $(BUILD)/user-obj/,*/*.d */*/*.d */*/*/*.d))
