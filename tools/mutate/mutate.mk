## make mutate           plant faults in a copy of mm/, one at a time, and see that tests catch each
##                       M='NAME...' chooses among those in tools/mutate/faults.py

.PHONY: mutate

mutate: images debug-kernel
	@$(PYTHON) -m mutate $(M)
