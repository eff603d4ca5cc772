/* PCI devices, as the firmware has set them up. Used only by drivers_init(), so it has no lock. */
#pragma once

#include "arch/irq.h"

struct pci_device {
	u16 address; /* bus, slot and function */
	u16 vendor, id;
	u32 class; /* class, subclass and interface */
};

/* Call @probe for every function of every device, in order of address. */
void pci_scan(void (*probe)(struct pci_device device));

/* Configuration space, in aligned words. */
u32 pci_read(struct pci_device device, u8 offset);
void pci_write(struct pci_device device, u8 offset, u32 value);

/* The offset of the next capability of @type beyond the one at @after (0 at first), or 0. */
u8 pci_find_capability(struct pci_device device, u8 type, u8 after);

/* Power the device, let it answer to its addresses and reach memory, and mask its old line. */
void pci_enable(struct pci_device device);

/* Map part of the memory behind a base address register. Returns NULL on failure. */
void *pci_map(struct pci_device device, unsigned int bar, size_t offset, size_t size);

/* Have the device's MSI-X vector 0 call @handler(@argument). Tells whether it can. */
bool pci_request_interrupt(struct pci_device device, irq_handler_t *handler, void *argument);
