/* The disks of a virtual machine: /dev/vda, /dev/vdb and so on. */
#pragma once

#include "kernel/drivers/pci.h"

/* If @device is such a disk, register it, or log why that cannot be done. */
void virtio_blk_probe(struct pci_device device);
