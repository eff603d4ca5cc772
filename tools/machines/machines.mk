## make test-machines    boot the PC's image on many emulated machines; T='-k quick' is a few

.PHONY: test-machines
test-machines: all
	@$(PYTEST) tests/machines/matrix.py $(T)
