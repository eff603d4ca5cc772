#include "kernel/lib/swap_header.h"

#include "kernel/lib/string.h"

const char *swap_header_fault(const struct swap_header *header, unsigned long disk_pages)
{
	if (memcmp(header->magic, "SWAPSPACE2", sizeof(header->magic)) != 0)
		return "no swap signature; run mkswap first";
	if (header->version != 1)
		return "unknown version of the swap header";
	if (!header->last_page)
		return "the swap area is empty";
	if (header->last_page >= disk_pages)
		return "the disk is shorter than its swap header says";
	if (header->nr_bad_pages > SWAP_MAX_BAD_PAGES)
		return "too many bad pages";
	for (unsigned int i = 0; i < header->nr_bad_pages; i++)
		if (!header->bad_pages[i] || header->bad_pages[i] > header->last_page)
			return "a bad page lies outside the swap area";
	return NULL;
}
