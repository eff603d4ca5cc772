## make oracle           run random memory calls on Tenure and on Linux, and shrink any difference
##                       O='--sequences 1000 --seed 1' chooses them; O=--help lists the options

.PHONY: oracle

oracle: images debug-kernel $(BUILD)/oracle
	@$(PYTHON) -m oracle --program $(BUILD)/oracle $(O)

test: $(BUILD)/oracle
$(BUILD)/oracle: $(call user_objects,tests/oracle/*.c)
	$(link_user_program)
