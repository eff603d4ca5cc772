/* Reading the table that boot/symbols.awk makes. */
#include "kernel/symbols.h"

#include "boot/bootinfo.h"

extern const struct symbol_table {
	u32 count;
	struct symbol {
		s32 address; /* the kernel is in the top 2 GiB, so this extends to the whole */
		u32 name;    /* from the start of the table */
	} symbols[];
} __symbols;

unsigned int nr_symbols(void)
{
	return __symbols.count;
}

const char *symbol_name(unsigned int index)
{
	return (const char *)&__symbols + __symbols.symbols[index].name;
}

unsigned long symbol_address(unsigned int index)
{
	return (long)__symbols.symbols[index].address;
}

int symbol_find(unsigned long address)
{
	unsigned int low = 0, high = nr_symbols();

	if (address >= (unsigned long)__text_end)
		return -1;
	while (low < high) {
		unsigned int middle = (low + high) / 2;

		if (symbol_address(middle) <= address)
			low = middle + 1;
		else
			high = middle;
	}
	return (int)low - 1;
}
