/* Build with: kernel/lib/swap_header.c */
#include "kernel/lib/swap_header.h"
#include "tests/fuzz/fuzz.h"

/* The input is a header and then the disk's size. What is accepted lies on that disk. */
int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	struct swap_header header;
	unsigned long disk_pages;

	if (size < sizeof(header) + sizeof(disk_pages))
		return 0;
	memcpy(&header, data, sizeof(header));
	memcpy(&disk_pages, data + sizeof(header), sizeof(disk_pages));
	if (swap_header_fault(&header, disk_pages))
		return 0;
	CHECK(header.last_page > 0 && header.last_page < disk_pages);
	for (u32 n = 0; n < header.nr_bad_pages; n++)
		CHECK(header.bad_pages[n] > 0 && header.bad_pages[n] < disk_pages);
	return 0;
}
