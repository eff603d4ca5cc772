## make test-torture     race all of mm/ on the DEBUG kernel for MINUTES=30 (APPEND=mlock=rmap)

.PHONY: test-torture

test-torture: $(BOOTABLE) debug-kernel
	@$(TENURE) run --debug --cpus 4 --nodes 2 --mem 160M --append="$$TENURE_APPEND" -c \
		'for round in $$(seq $(or $(MINUTES),30)); do \
		TORTURE_SEED=$$((round + $(or $(SEED),0))) TORTURE_SECONDS=60 probe tenure_torture || exit; done'
