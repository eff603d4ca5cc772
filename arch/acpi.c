/*
 * Reading ACPI's static tables. Firmware is often wrong, so every field is fetched by its offset
 * in the specification through field(), which gives 0 for whatever lies outside the table.
 */
#include "arch/acpi.h"

#include "kernel/lib/string.h"

#define HEADER_SIZE 36
#define MAX_TABLE_SIZE (16 * MiB)
#define SPACE_MEMORY 0
#define SPACE_IO 1
#define ENTRY_ENABLED 1

struct table {
	const u8 *bytes;
	size_t size;
};

struct acpi_info acpi;

static u64 field(struct table table, size_t offset, size_t width)
{
	u64 value = 0;

	if (offset + width <= table.size)
		memcpy(&value, table.bytes + offset, width);
	return value;
}

static bool has_text(struct table table, size_t offset, const char *text)
{
	return offset + strlen(text) <= table.size &&
	       !memcmp(table.bytes + offset, text, strlen(text));
}

/* The address in a "generic address structure", if it is in @space. */
static u64 generic_address(struct table table, size_t offset, u8 space)
{
	return field(table, offset, 1) == space ? field(table, offset + 4, 8) : 0;
}

/* Checksums are ignored, as shipped firmware gets them wrong. A missing table is empty. */
static struct table map_table(phys_addr_t address, acpi_map_t *map)
{
	struct table table = { address ? map(address, HEADER_SIZE) : NULL, HEADER_SIZE };

	if (table.bytes) {
		table.size = field(table, 4, 4);
		table.bytes = table.size <= MAX_TABLE_SIZE ? map(address, table.size) : NULL;
	}
	return table.bytes ? table : (struct table){ 0 };
}

/* Step over the entry at *@offset, which starts with a type and a length. Empty at the end. */
static struct table next_entry(struct table table, size_t *offset)
{
	size_t start = *offset, size = field(table, start + 1, 1);

	if (size < 2 || start + size > table.size)
		return (struct table){ 0 };
	*offset += size;
	return (struct table){ table.bytes + start, size };
}

static struct acpi_cpu *find_cpu(struct acpi_info *info, u32 apic_id)
{
	for (unsigned int i = 0; i < info->nr_cpus; i++)
		if (info->cpus[i].apic_id == apic_id)
			return &info->cpus[i];
	return NULL;
}

static void add_cpu(struct acpi_info *info, u32 apic_id, u32 flags)
{
	if ((flags & ENTRY_ENABLED) && info->nr_cpus < ACPI_MAX_CPUS && !find_cpu(info, apic_id))
		info->cpus[info->nr_cpus++].apic_id = apic_id;
}

static void add_override(struct acpi_info *info, u8 irq, u32 line, u16 flags)
{
	enum { ACTIVE_LOW = 0x3, LEVEL_TRIGGERED = 0xc };

	if (irq < NR_ISA_IRQS)
		info->isa_irqs[irq] = (struct acpi_isa_irq){
			.line = line,
			.active_low = (flags & ACTIVE_LOW) == ACTIVE_LOW,
			.level_triggered = (flags & LEVEL_TRIGGERED) == LEVEL_TRIGGERED,
		};
}

/* The MADT lists CPUs and interrupt controllers. */
static void parse_madt(struct acpi_info *info, struct table table)
{
	enum { FIRST_ENTRY = 44, LOCAL_APIC = 0, IO_APIC = 1, OVERRIDE = 2, LOCAL_X2APIC = 9 };
	struct table entry;

	for (size_t at = FIRST_ENTRY; (entry = next_entry(table, &at)).size;) {
		u8 type = entry.bytes[0];

		if (type == LOCAL_APIC)
			add_cpu(info, field(entry, 3, 1), field(entry, 4, 4));
		else if (type == LOCAL_X2APIC)
			add_cpu(info, field(entry, 4, 4), field(entry, 8, 4));
		else if (type == OVERRIDE)
			add_override(info, field(entry, 3, 1), field(entry, 4, 4),
				     field(entry, 8, 2));
		else if (type == IO_APIC && info->nr_ioapics < ACPI_MAX_IOAPICS)
			info->ioapics[info->nr_ioapics++] =
				(struct acpi_ioapic){ .address = field(entry, 4, 4),
						      .first_line = field(entry, 8, 4) };
	}
}

static void set_cpu_domain(struct acpi_info *info, u32 apic_id, u32 domain, u32 flags)
{
	struct acpi_cpu *cpu = find_cpu(info, apic_id);

	if (cpu && (flags & ENTRY_ENABLED))
		cpu->domain = domain;
}

static void add_affinity(struct acpi_info *info, u64 start, u64 length, u32 domain, u32 flags)
{
	if ((flags & ENTRY_ENABLED) && start + length > start &&
	    info->nr_affinities < ACPI_MAX_AFFINITIES)
		info->affinities[info->nr_affinities++] =
			(struct acpi_memory_affinity){ start, start + length, domain };
}

/* The SRAT says which CPUs and which memory are close to each other. */
static void parse_srat(struct acpi_info *info, struct table table)
{
	enum { FIRST_ENTRY = 48, LOCAL_APIC = 0, MEMORY = 1, LOCAL_X2APIC = 2 };
	struct table entry;

	for (size_t at = FIRST_ENTRY; (entry = next_entry(table, &at)).size;) {
		u8 type = entry.bytes[0];

		if (type == LOCAL_APIC)
			set_cpu_domain(info, field(entry, 3, 1),
				       field(entry, 2, 1) | field(entry, 9, 3) << 8,
				       field(entry, 4, 4));
		else if (type == LOCAL_X2APIC)
			set_cpu_domain(info, field(entry, 8, 4), field(entry, 4, 4),
				       field(entry, 12, 4));
		else if (type == MEMORY)
			add_affinity(info, field(entry, 8, 8), field(entry, 16, 8),
				     field(entry, 2, 4), field(entry, 28, 4));
	}
}

/*
 * Find "Name (_S5_, Package () { a, b, ... })" in a table of AML byte code, without interpreting
 * the rest. The two numbers are what turns the machine off.
 */
static void find_sleep_types(struct acpi_info *info, struct table table)
{
	enum { NAME_OP = 0x08, BYTE_OP = 0x0a, WORD_OP = 0x0b, DWORD_OP = 0x0c, PACKAGE_OP = 0x12 };

	for (size_t at = HEADER_SIZE + 1; at + 5 < table.size && !info->has_sleep_types; at++) {
		if (table.bytes[at] != '_' || !has_text(table, at, "_S5_") ||
		    table.bytes[at + 4] != PACKAGE_OP ||
		    table.bytes[at - (table.bytes[at - 1] == '\\' ? 2 : 1)] != NAME_OP)
			continue;
		/* Skip the length, whose top two bits count its extra bytes, and the count. */
		at += 5 + (table.bytes[at + 5] >> 6) + 2;
		for (int i = 0; i < 2; i++) {
			u8 op = field(table, at++, 1);

			/* Zero and one are opcodes of their own. */
			info->sleep_types[i] = op < BYTE_OP ? op : field(table, at, 1);
			at += op == BYTE_OP ? 1 : op == WORD_OP ? 2 : op == DWORD_OP ? 4 : 0;
		}
		info->has_sleep_types = true;
	}
}

/* The FADT has each port twice: as a plain number, and later as a generic address. */
static u16 fadt_port(struct table table, size_t plain, size_t generic)
{
	return generic_address(table, generic, SPACE_IO) ?: field(table, plain, 4);
}

static void parse_fadt(struct acpi_info *info, struct table table, acpi_map_t *map)
{
	enum {
		DSDT = 40,
		SMI_COMMAND = 48,
		ACPI_ENABLE = 52,
		PM1A_CONTROL = 64,
		PM1B_CONTROL = 68
	};
	enum { PM_TIMER = 76, FLAGS = 112, RESET_REGISTER = 116, RESET_VALUE = 128, X_DSDT = 140 };
	enum { X_PM1A_CONTROL = 172, X_PM1B_CONTROL = 184, X_PM_TIMER = 208, SLEEP_CONTROL = 244 };
	enum { CAN_RESET = 1 << 10, HARDWARE_REDUCED = 1 << 20 };

	info->enable_port = field(table, SMI_COMMAND, 4);
	info->enable_value = field(table, ACPI_ENABLE, 1);
	info->control_ports[0] = fadt_port(table, PM1A_CONTROL, X_PM1A_CONTROL);
	info->control_ports[1] = fadt_port(table, PM1B_CONTROL, X_PM1B_CONTROL);
	info->pm_timer_port = fadt_port(table, PM_TIMER, X_PM_TIMER);
	if (field(table, FLAGS, 4) & HARDWARE_REDUCED)
		info->sleep_port = generic_address(table, SLEEP_CONTROL, SPACE_IO);
	if (field(table, FLAGS, 4) & CAN_RESET) {
		info->reset_port = generic_address(table, RESET_REGISTER, SPACE_IO);
		info->reset_value = field(table, RESET_VALUE, 1);
	}
	find_sleep_types(info, map_table(field(table, X_DSDT, 8) ?: field(table, DSDT, 4), map));
}

void acpi_parse(struct acpi_info *info, const void *rsdp, acpi_map_t *map)
{
	enum { RSDP_SIZE = 36, REVISION = 15, RSDT = 16, XSDT = 24, HPET_ADDRESS = 40 };
	struct table pointer = { rsdp, RSDP_SIZE }, root, srat = { 0 };
	size_t width = field(pointer, REVISION, 1) >= 2 && field(pointer, XSDT, 8) ? 8 : 4;

	for (unsigned int irq = 0; irq < NR_ISA_IRQS; irq++)
		info->isa_irqs[irq].line = irq;
	if (!has_text(pointer, 0, "RSD PTR "))
		return;

	root = map_table(field(pointer, width == 8 ? XSDT : RSDT, width), map);
	for (size_t at = HEADER_SIZE; at + width <= root.size; at += width) {
		struct table table = map_table(field(root, at, width), map);

		if (has_text(table, 0, "APIC"))
			parse_madt(info, table);
		else if (has_text(table, 0, "FACP"))
			parse_fadt(info, table, map);
		else if (has_text(table, 0, "SSDT"))
			find_sleep_types(info, table);
		else if (has_text(table, 0, "HPET"))
			info->hpet = generic_address(table, HPET_ADDRESS, SPACE_MEMORY);
		else if (has_text(table, 0, "SRAT"))
			srat = table;
	}
	parse_srat(info, srat); /* last, as it refers to the MADT's CPUs */
}
