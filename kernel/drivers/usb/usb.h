/* USB, for the sake of keyboards. Other devices are given an address and then left alone. */
#pragma once

#include "kernel/drivers/pci.h"

/* If @device is an xHCI controller, take it over and start a thread that looks after its ports. */
void usb_probe(struct pci_device device);
