/* PCI configuration space, through the two I/O ports that every PC has. */
#include "kernel/drivers/pci.h"

#include "arch/ioremap.h"
#include "arch/x86.h"
#include "kernel/timer.h"

#define CONFIG_ADDRESS 0xcf8
#define CONFIG_DATA 0xcfc
#define CONFIG_ENABLE BIT(31)
#define NR_FUNCTIONS 8

enum { IDS = 0x00, COMMAND = 0x04, CLASS = 0x08, HEADER = 0x0c, BARS = 0x10, CAPABILITIES = 0x34 };

#define NO_VENDOR 0xffff
#define COMMAND_MEMORY BIT(1)
#define COMMAND_BUS_MASTER BIT(2)
#define COMMAND_NO_LINE BIT(10)
#define STATUS_HAS_CAPABILITIES BIT(20)
#define HEADER_MULTIFUNCTION BIT(23)
#define NR_BARS 6
#define BAR_IS_PORT BIT(0)
#define BAR_64_BITS BIT(2)
#define BAR_FLAGS 0xfUL

#define MAX_CAPABILITIES 48 /* as many as fit: a longer list is a loop */
#define CAPABILITY_POWER 0x01
#define CAPABILITY_MSIX 0x11
#define POWER_STATE 0x3
#define POWER_UP_NS (10 * NSEC_PER_MSEC)
#define MSIX_BAR 0x7
#define MSIX_MASK_ALL BIT(30)
#define MSIX_ENABLE BIT(31)

struct msix_entry {
	u32 address, address_high, data, masked;
};

u32 pci_read(struct pci_device device, u8 offset)
{
	outl(CONFIG_ADDRESS, CONFIG_ENABLE | device.address << 8 | offset);
	return inl(CONFIG_DATA);
}

void pci_write(struct pci_device device, u8 offset, u32 value)
{
	outl(CONFIG_ADDRESS, CONFIG_ENABLE | device.address << 8 | offset);
	outl(CONFIG_DATA, value);
}

/* Trying every bus takes a few milliseconds, and finds those behind any bridge or root. */
void pci_scan(void (*probe)(struct pci_device device))
{
	for (u32 address = 0; address <= UINT16_MAX; address++) {
		struct pci_device device = { .address = address };
		u32 ids = pci_read(device, IDS);

		device.vendor = ids;
		device.id = ids >> 16;
		if (device.vendor != NO_VENDOR) {
			device.class = pci_read(device, CLASS) >> 8;
			probe(device);
		}
		if (address % NR_FUNCTIONS == 0 &&
		    (device.vendor == NO_VENDOR ||
		     !(pci_read(device, HEADER) & HEADER_MULTIFUNCTION)))
			address += NR_FUNCTIONS - 1;
	}
}

u8 pci_find_capability(struct pci_device device, u8 type, u8 after)
{
	u8 at = pci_read(device, CAPABILITIES) & ~3;
	bool passed = !after;

	if (!(pci_read(device, COMMAND) & STATUS_HAS_CAPABILITIES))
		return 0;
	for (int i = 0; at && i < MAX_CAPABILITIES; i++) {
		u32 head = pci_read(device, at);

		if (passed && (u8)head == type)
			return at;
		passed |= at == after;
		at = head >> 8 & ~3;
	}
	return 0;
}

void pci_enable(struct pci_device device)
{
	u8 power = pci_find_capability(device, CAPABILITY_POWER, 0);

	if (power && (pci_read(device, power + 4) & POWER_STATE)) {
		pci_write(device, power + 4, 0);
		sleep_ns(POWER_UP_NS);
	}
	pci_write(device, COMMAND,
		  (u16)pci_read(device, COMMAND) | COMMAND_MEMORY | COMMAND_BUS_MASTER |
			  COMMAND_NO_LINE);
}

void *pci_map(struct pci_device device, unsigned int bar, size_t offset, size_t size)
{
	u64 base = bar < NR_BARS ? pci_read(device, BARS + 4 * bar) : 0;

	if (base & BAR_IS_PORT)
		return NULL;
	if (base & BAR_64_BITS)
		base |= (u64)pci_read(device, BARS + 4 * bar + 4) << 32;
	base &= ~BAR_FLAGS;
	return base ? ioremap(base + offset, size, CACHE_NONE) : NULL;
}

bool pci_request_interrupt(struct pci_device device, irq_handler_t *handler, void *argument)
{
	u8 msix = pci_find_capability(device, CAPABILITY_MSIX, 0);
	volatile struct msix_entry *entry;
	struct msi_message message;
	u32 table;

	if (!msix)
		return false;
	table = pci_read(device, msix + 4);
	entry = pci_map(device, table & MSIX_BAR, table & ~MSIX_BAR, sizeof(*entry));
	if (!entry || !irq_request_msi(&message, handler, argument))
		return false;
	pci_write(device, msix, (pci_read(device, msix) | MSIX_ENABLE) & ~MSIX_MASK_ALL);
	entry->address = message.address;
	entry->address_high = 0;
	entry->data = message.data;
	entry->masked = 0;
	return true;
}
