/* The facts that the kernel takes from ACPI's tables. The parser also builds on the host. */
#pragma once

#include "kernel/lib/types.h"

#define ACPI_MAX_CPUS 256
#define ACPI_MAX_IOAPICS 16
#define ACPI_MAX_AFFINITIES 64
#define NR_ISA_IRQS 16

struct acpi_cpu {
	u32 apic_id;
	u32 domain; /* ACPI's name for a NUMA node */
};

struct acpi_ioapic {
	phys_addr_t address;
	u32 first_line;
};

struct acpi_isa_irq {
	u32 line;
	bool active_low, level_triggered;
};

struct acpi_memory_affinity {
	phys_addr_t start, end;
	u32 domain;
};

/* Whatever the firmware does not describe is 0. */
struct acpi_info {
	struct acpi_cpu cpus[ACPI_MAX_CPUS]; /* the enabled ones */
	struct acpi_ioapic ioapics[ACPI_MAX_IOAPICS];
	struct acpi_memory_affinity affinities[ACPI_MAX_AFFINITIES];
	unsigned int nr_cpus, nr_ioapics, nr_affinities;
	struct acpi_isa_irq isa_irqs[NR_ISA_IRQS];

	phys_addr_t hpet;
	u16 pm_timer_port;

	/* Turning off: the sleep types go to the control ports, after ACPI has been enabled. */
	u16 control_ports[2];
	u16 sleep_port; /* takes their place on "hardware-reduced" machines */
	u8 sleep_types[2];
	bool has_sleep_types;
	u16 enable_port;
	u8 enable_value;

	u16 reset_port;
	u8 reset_value;
};

extern struct acpi_info acpi;

/* Makes @size bytes of physical memory readable, or returns NULL. */
typedef const void *acpi_map_t(phys_addr_t address, size_t size);

/* Follow the 36 bytes at @rsdp to every table. @info starts as zeroes. */
void acpi_parse(struct acpi_info *info, const void *rsdp, acpi_map_t *map);
