## make bench            compare with Linux, and write the results into docs/performance.md
##                       B='instructions policy' chooses tables; B='time --only fault' only prints
## make profile          where the kernel's time goes during CMD='...', as in 'workloads bench.swap'

.PHONY: bench profile

bench: images $(BUILD)/workloads
	@$(PYTHON) -m bench $(B)

profile: images $(BUILD)/workloads
	@test -n "$$TENURE_CMD" || { echo "Say what to profile: make profile CMD='...'" >&2; false; }
	@$(TENURE) profile -c "$$TENURE_CMD" --add $(BUILD)/workloads $(MACHINE_OPTIONS)
