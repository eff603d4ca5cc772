## make test-fuzz        fuzz each of the kernel's parsers on the host, for FUZZ_SECONDS=60

.PHONY: test-fuzz

test-fuzz: $(BUILD)/images/initramfs.cpio
	@FUZZ_SECONDS=$(or $(FUZZ_SECONDS),60) $(PYTEST) -s tests/test_fuzz.py
