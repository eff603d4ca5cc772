/* Build with: boot/multiboot.c boot/ranges.c */
#include "boot/multiboot.h"
#include "arch/layout.h"
#include "tests/fuzz/fuzz.h"

/* Whatever the boot loader says, what comes out is as boot/bootinfo.h describes. */
int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	struct boot_info info = { 0 };
	const struct boot_framebuffer *screen = &info.framebuffer;
	phys_addr_t done = 0;

	multiboot_parse(&info, data, size);
	CHECK(info.nr_ram <= MAX_RAM_RANGES);
	for (unsigned int i = 0; i < info.nr_ram; done = info.ram[i++].end) {
		CHECK(done <= info.ram[i].start && info.ram[i].start < info.ram[i].end);
		CHECK(is_aligned(info.ram[i].start | info.ram[i].end, PAGE_SIZE));
	}
	CHECK(strnlen(info.cmdline, CMDLINE_SIZE) < CMDLINE_SIZE);
	CHECK(info.initrd_start <= info.initrd_end);
	CHECK((u64)screen->width * screen->bytes_per_pixel <= screen->pitch);
	return 0;
}
