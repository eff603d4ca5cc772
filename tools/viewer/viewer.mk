## make trace            record CMD='...', and write a page that shows it; OUT=build/trace.html

.PHONY: trace

trace: images
	@$(PYTHON) -m viewer -c "$$TENURE_CMD" --output "$$TRACE_OUTPUT" $(MACHINE_OPTIONS)

trace: export TRACE_OUTPUT = $(or $(value OUT),$(BUILD)/trace.html)
