# Tenure outside the checkout. Every path is relative to PREFIX, so the tree can be moved.

## make install          install the `tenure` command; PREFIX=/usr/local DESTDIR=
## make uninstall        remove it again
## make dist             build/tenure-VERSION.tar.gz, the same files for a host with no compiler

PREFIX ?= /usr/local
VERSION := $(shell sed -n 's/^__version__ = "\(.*\)"/\1/p' tools/tenure/__init__.py)
STAGE := $(BUILD)/tenure-$(VERSION)

# Through the environment, so that spaces and quotes in it are only characters.
install uninstall: export INSTALL_ROOT = $(DESTDIR)$(subst ~/,$(HOME)/,$(PREFIX))

remove_installed = for path in bin/tenure lib/tenure share/man/man1/tenure.1 share/doc/tenure; do \
	rm -rf "$$INSTALL_ROOT/$$path" || exit; done

.PHONY: install uninstall dist $(STAGE)

$(STAGE): all debug-kernel
	@rm -rf $@
	@install -D -t $@/lib/tenure/bin tools/bin/tenure
	@install -D -m 644 -t $@/lib/tenure/tenure tools/tenure/*.py
	@install -D -m 644 -t $@/lib/tenure/images $(IMAGES) $(DEBUG_KERNEL) $(BUILD)/tenure.iso
	@install -D -m 644 -t $@/lib/tenure $(BUILD)/tenure.elf
	@install -D -m 644 -t $@/share/man/man1 tools/dist/tenure.1
	@install -D -m 644 -t $@/share/doc/tenure README.md LICENSE
	@cp -R docs $@/share/doc/tenure/
	@tools/dist/notices $@/share/doc/tenure/notices
	@mkdir $@/bin && ln -s ../lib/tenure/bin/tenure $@/bin/tenure

install: $(STAGE)
	@$(remove_installed)
	@mkdir -p "$$INSTALL_ROOT" && cp -R $(STAGE)/. "$$INSTALL_ROOT"
	@echo "Installed $$INSTALL_ROOT/bin/tenure"

uninstall:
	@$(remove_installed)

dist: $(STAGE)
	@tar -C $(BUILD) --owner=0 --group=0 --sort=name -czf $(STAGE).tar.gz $(notdir $(STAGE))
	@echo "Wrote $(STAGE).tar.gz"
