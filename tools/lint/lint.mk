# Layout and style, for every file that git knows of.

known_files = $(wildcard $(shell git ls-files --cached --others --exclude-standard -- $(1)))
scripts_for = $(shell awk 'FNR == 1 { if (/^\#!.*$(1)$$/) print FILENAME; nextfile }' \
	$(call known_files,':!*.[chS]' ':!*.png'))

C_FILES = $(call known_files,'*.c' '*.h')
PYTHON_FILES = $(sort $(call known_files,'*.py') $(call scripts_for,python3))
LINTS := $(addprefix lint-,layout python shell manual kernel)
TIDY_STAMPS := $(patsubst %,$(BUILD)/tidy/%.ok,$(filter %.c,$(KERNEL_SOURCES)))

.PHONY: lint format $(LINTS)

lint: $(LINTS)

format:
	@clang-format -i $(C_FILES)

lint-layout:
	@clang-format --dry-run --Werror $(C_FILES)

lint-python:
	@flake8 $(PYTHON_FILES)
	@mypy --no-error-summary $(filter-out tests/% tools/gdb/%,$(filter %.py,$(PYTHON_FILES)))
	@# gdb's own module exists only inside gdb.
	@cd tools/gdb && mypy --no-error-summary --strict --ignore-missing-imports \
		--allow-subclassing-any --no-warn-return-any tenure.py tenure_gdb

lint-shell:
	@shellcheck $(call scripts_for,sh)

lint-manual:
	@! groff -man -ww -z tools/dist/tenure.1 2>&1 | grep .

lint-kernel: $(TIDY_STAMPS)

# The object stands for all the headers that its source includes.
$(BUILD)/tidy/%.ok: $(BUILD)/obj/%.o .clang-tidy
	@mkdir -p $(@D)
	@clang-tidy --quiet $* -- -std=gnu11 -I. -ffreestanding -DDEBUG=1 -w 2>$@.log
	@mv $@.log $@
