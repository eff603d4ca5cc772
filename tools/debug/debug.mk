## make gdb              boot the DEBUG build under gdb; with CMD='...', stop at that program's main
## make compile_commands.json   tell an editor how each file is compiled

.PHONY: gdb gdb-hint

gdb:
	@$(MAKE) DEBUG=1 BUILD=$(DEBUG_BUILD) images
	@TENURE_IMAGES='$(abspath $(DEBUG_BUILD))/images' $(PYTHON) -m debug -c "$$TENURE_CMD" \
		--kernel-elf $(DEBUG_BUILD)/tenure.elf --busybox '$(BUSYBOX)' $(MACHINE_OPTIONS)

ifneq ($(call enabled,$(GDB)),)
run: gdb-hint
gdb-hint: images
	@echo "In another terminal: gdb -x tools/gdb/tenure.py $(BUILD)/tenure.elf" >&2
endif

ifeq ($(DEBUG),1)
$(BUILD)/user-obj/user/%.o: USER_CFLAGS += -Og
endif

compile_commands.json: FORCE
	@$(PYTHON) -m debug.compile_commands \
		'$(KERNEL_CC) $(filter-out $(KERNEL_TUNING),$(KERNEL_CFLAGS)) -- $(KERNEL_SOURCES)' \
		'$(USER_CC) $(USER_CFLAGS) -Itests/probes -- $(wildcard user/*.c user/*/*.c \
			tests/probes/*.c tests/probes/cases/*.c tests/bench/*.c tests/disk/*.c)' >$@
