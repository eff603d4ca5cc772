/* Build with: arch/acpi.c */
#include "arch/acpi.h"
#include "boot/bootinfo.h"
#include "tests/fuzz/fuzz.h"

static const u8 *memory;
static size_t memory_size;

static const void *map(phys_addr_t address, size_t size)
{
	return address <= memory_size && size <= memory_size - address ? memory + address : NULL;
}

/* The input is physical memory, with the root pointer at its start. */
int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	struct acpi_info info = { 0 };

	if (size < RSDP_SIZE)
		return 0;
	memory = data;
	memory_size = size;
	acpi_parse(&info, data, map);
	CHECK(info.nr_cpus <= ACPI_MAX_CPUS && info.nr_ioapics <= ACPI_MAX_IOAPICS);
	for (unsigned int i = 1; i < info.nr_cpus; i++)
		CHECK(info.cpus[i].apic_id != info.cpus[0].apic_id);
	for (unsigned int i = 0; i < info.nr_affinities; i++)
		CHECK(info.affinities[i].start < info.affinities[i].end);
	return 0;
}
