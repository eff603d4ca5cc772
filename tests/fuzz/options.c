/* Build with: kernel/options.c kernel/lib/parse.c */
#include "kernel/options.h"
#include "boot/bootinfo.h"
#include "kernel/log.h"
#include "tests/fuzz/fuzz.h"

static bool complained;

void log_print(enum log_level level, const char *format, ...)
{
	complained = true;
}

/* An option that is there gives a value in its range, or else a complaint. */
int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	char line[CMDLINE_SIZE] = { 0 };
	long number;
	u64 bytes;

	memcpy(line, data, min(size, sizeof(line) - 1));
	options_init(line);

	complained = false;
	number = boot_option_long("panic", -5, 5, 99);
	CHECK(number == 99 ? complained == !!boot_option("panic") : number >= -5 && number <= 5);
	complained = false;
	bytes = boot_option_size("mem", MiB, 0);
	CHECK(bytes ? bytes >= MiB : complained == !!boot_option("mem"));
	return 0;
}
