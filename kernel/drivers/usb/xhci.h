/*
 * An xHCI controller, as far as hubs and keyboards need one. It is polled by one thread, which is
 * the only caller of all this, so there are no locks and no interrupts.
 */
#pragma once

#include "kernel/drivers/pci.h"

#define RING_TRBS 16

enum usb_speed { SPEED_FULL = 1, SPEED_LOW, SPEED_HIGH, SPEED_SUPER };

/* A "transfer request block": every command, transfer and event is one of these. */
struct trb {
	u64 parameter;
	u32 status, control;
};

/* Work for the controller. Only one piece is outstanding at a time. */
struct xhci_ring {
	struct trb trbs[RING_TRBS] __aligned(RING_TRBS * sizeof(struct trb));
	unsigned int next;
	bool cycle; /* the bit in the TRBs that the controller has finished with */
	enum { RING_BUSY, RING_DONE, RING_FAILED } outcome;
};

/* One device, as the controller sees it. It must lie within one page of the direct map. */
struct xhci_slot {
	u8 context[2048] __aligned(256); /* the controller's own */
	struct xhci_ring control, input;
	struct xhci *controller;
	u8 id, input_endpoint;

	/* Filled in before xhci_add_device(). */
	enum usb_speed speed;
	u8 root_port;
	u32 route;			   /* four bits for the port of each hub on the way */
	u8 translator_id, translator_port; /* the high-speed hub that speaks for a slower device */
};

/* The eight bytes that start a control transfer. */
struct usb_request {
	u8 type, request;
	u16 value, index, length;
};

struct usb_port_status {
	bool connected, changed, enabled;
	enum usb_speed speed;
};

/* Take the controller from the firmware and start it. Returns NULL on failure. */
struct xhci *xhci_start(struct pci_device pci);

/* Take in the controller's events, which sets the outcome of the rings that they concern. */
void xhci_poll(struct xhci *controller);

/* The controller's own ports, from 1. Reading a status clears its "changed". */
unsigned int xhci_nr_ports(const struct xhci *controller);
struct usb_port_status xhci_port_status(struct xhci *controller, unsigned int port);
void xhci_reset_port(struct xhci *controller, unsigned int port);

/* These sleep, and tell whether they worked. Buffers are in the direct map. */
bool xhci_add_device(struct xhci *controller, struct xhci_slot *slot);
bool xhci_remove_device(struct xhci_slot *slot);
bool xhci_set_control_packet_size(struct xhci_slot *slot, unsigned int size);
bool xhci_make_hub(struct xhci_slot *slot, unsigned int nr_ports, unsigned int think_time);
bool xhci_open_input(struct xhci_slot *slot, unsigned int endpoint, unsigned int packet_size);
bool xhci_control(struct xhci_slot *slot, struct usb_request request, void *buffer);

/* Ask for one packet from the input endpoint, without waiting for it. */
void xhci_start_input(struct xhci_slot *slot, void *buffer, size_t size);
