# Tenure's build. kernel.mk has the kernel's rules, and tools/*/*.mk the rest.
# `make help` prints the lines that start with two hashes, from all of them.

## make                  build the kernel, build/tenure.elf, and a PC's image, build/tenure.iso
## make run              boot to a shell; CMD='...' runs that instead, and fails if it fails
##                       MEM=256M CPUS=2 NODES=1 SWAP=512M DISK=512M APPEND='...' TIMEOUT=seconds
##                       UEFI=1 GDB=1 VERBOSE=1 ON=linux ADD=file
## make test             run the tests; T='...' is passed to pytest, as in T='-k mlock'
## make lint             check layout and style; `make format` mends the layout
## make clean            remove what was built
## With any of them:     DEBUG=1 WERROR=1 CC=clang CROSS_COMPILE=prefix- NO_INSTALL=1

.DEFAULT_GOAL := all
MAKEFLAGS += --no-builtin-rules --no-print-directory

# Tools are checked first, because reading kernel.mk already runs the compiler.
GOALS := $(filter-out clean help uninstall,$(or $(MAKECMDGOALS),all))
NEEDS := $(if $(GOALS),build) $(if $(filter run test% grade% bench profile trace oracle mutate,$(GOALS)),run) \
	$(if $(filter test-machines,$(GOALS)),$(if $(findstring quick,$(T)),,bochs)) \
	$(if $(filter test%,$(GOALS)),test) $(if $(filter lint% format,$(GOALS)),lint) \
	$(if $(filter gdb,$(GOALS)),run gdb) $(if $(findstring clang,$(CC)),clang)
ifneq ($(shell NO_INSTALL=$(NO_INSTALL) PYTHON='$(PYTHON)' tools/require $(NEEDS) >&2 || echo missing),)
$(error tools are missing)
endif

include kernel.mk

PYTHON ?= python3
export PYTHONPATH := $(CURDIR)/tools
export TENURE_IMAGES := $(abspath $(BUILD))/images

# What users type reaches the guest through the environment, so neither make nor sh expands it.
unexport CMD APPEND
export TENURE_CMD := $(value CMD)
export TENURE_APPEND := $(value APPEND)

enabled = $(filter-out 0 no off false,$(1))
value_option = $(if $($(1)),--$(2)='$($(1))')
switch_option = $(if $(call enabled,$($(1))),--$(2))

TENURE = $(PYTHON) tools/bin/tenure
MACHINE_OPTIONS = $(call value_option,MEM,mem) $(call value_option,CPUS,cpus) \
	$(call value_option,NODES,nodes) $(call value_option,SWAP,swap) \
	$(call value_option,DISK,disk) $(call value_option,TIMEOUT,timeout) \
	$(call value_option,ADD,add) \
	$(call switch_option,UEFI,uefi) $(call switch_option,GDB,gdb) \
	$(call switch_option,VERBOSE,verbose) --append="$$TENURE_APPEND"

include $(sort $(wildcard tools/*/*.mk))

TEST_PYTHON = $(shell PYTHON='$(PYTHON)' tools/require --find test-python)
PYTEST = $(or $(TEST_PYTHON),$(error no Python has both pytest and pexpect)) -m pytest

# Linux needs all that Tenure does but the kernel.
BOOTABLE = $(if $(filter linux,$(ON)),$(BUILD)/images/initramfs.cpio,images)

.PHONY: all run test clean help

all: $(BUILD)/tenure.elf $(BUILD)/tenure.iso images

run: $(BOOTABLE)
	@$(TENURE) $(if $(TENURE_CMD),run -c "$$TENURE_CMD") $(MACHINE_OPTIONS) \
		$(if $(filter linux,$(ON)),--linux)

test: $(BOOTABLE) $(if $(filter linux,$(ON)),,all debug-kernel) $(BUILD)/workloads
	@$(PYTEST) --on=$(or $(ON),tenure) $(T)

clean:
	rm -rf build build-debug build-clang

help:
	@sed -n 's/^## //p' $(filter-out %.d,$(MAKEFILE_LIST))
