/*
 * The tree of USB devices under one controller, which is its root hub. A thread looks at every
 * port a few times a second and at every keyboard far more often. No keyboard is SuperSpeed, and
 * every SuperSpeed hub is a USB 2 hub as well, so that speed is ignored.
 */
#include "kernel/drivers/usb/usb.h"

#include "arch/layout.h"
#include "kernel/drivers/usb/hid.h"
#include "kernel/drivers/usb/xhci.h"
#include "kernel/lib/string.h"
#include "kernel/log.h"
#include "kernel/task.h"
#include "mm/page_alloc.h"

#define PCI_CLASS_XHCI 0x0c0330
#define MAX_DEPTH 5
#define MAX_HUB_PORTS 15

#define KEY_POLL_NS (8 * NSEC_PER_MSEC)
#define PORT_POLL_NS (250 * NSEC_PER_MSEC)
#define DEBOUNCE_NS (100 * NSEC_PER_MSEC)
#define RECOVERY_NS (20 * NSEC_PER_MSEC) /* after a reset or a new address */
#define RESET_POLLS 25

enum { TO_DEVICE = 0x00, TO_INTERFACE = 0x21, TO_PORT = 0x23 };
enum { FROM_DEVICE = 0x80, FROM_HUB = 0xa0, FROM_PORT = 0xa3 };
enum { GET_STATUS = 0, CLEAR_FEATURE = 1, SET_FEATURE = 3, GET_DESCRIPTOR = 6 };
enum { SET_CONFIGURATION = 9, SET_PROTOCOL = 11, BOOT_PROTOCOL = 0 };
enum { DEVICE = 1, CONFIGURATION = 2, INTERFACE = 4, ENDPOINT = 5, HUB = 0x29 };

/* A hub port's features, which are also the numbers of its status bits. */
enum { CONNECTED = 0, ENABLED = 1, RESETTING = 4, POWERED = 8, LOW_SPEED = 9, HIGH_SPEED = 10 };
enum { CONNECTION_CHANGED = 16, RESET_ENDED = 20 };

/* One page. */
struct usb_device {
	struct xhci_slot slot;
	u8 buffer[512];

	struct list_head link; /* among its hub's children */
	unsigned int port, depth;

	/* A hub's. */
	unsigned int nr_ports;
	struct list_head children;

	/* A keyboard's. */
	unsigned int packet_size;
	struct hid_keyboard keyboard;
};
_Static_assert(sizeof(struct usb_device) <= PAGE_SIZE, "struct usb_device must not cross a page");

static void scan_ports(struct usb_device *hub, bool first_time);

/* What is read arrives in the device's buffer. */
static bool request(struct usb_device *device, u8 type, u8 what, u16 value, u16 index, u16 length)
{
	memset(device->buffer, 0, sizeof(device->buffer));
	return xhci_control(&device->slot, (struct usb_request){ type, what, value, index, length },
			    device->buffer);
}

static struct usb_port_status port_status(struct usb_device *hub, unsigned int port)
{
	u32 bits;

	if (!hub->depth)
		return xhci_port_status(hub->slot.controller, port);
	if (hub->slot.control.outcome != RING_DONE ||
	    !request(hub, FROM_PORT, GET_STATUS, 0, port, sizeof(bits)))
		return (struct usb_port_status){ 0 };
	memcpy(&bits, hub->buffer, sizeof(bits));
	if (bits & BIT(CONNECTION_CHANGED))
		request(hub, TO_PORT, CLEAR_FEATURE, CONNECTION_CHANGED, port, 0);
	if (bits & BIT(RESET_ENDED))
		request(hub, TO_PORT, CLEAR_FEATURE, RESET_ENDED, port, 0);
	return (struct usb_port_status){
		.connected = bits & BIT(CONNECTED),
		.changed = bits & BIT(CONNECTION_CHANGED),
		.enabled = (bits & BIT(ENABLED)) && !(bits & BIT(RESETTING)),
		.speed = bits & BIT(LOW_SPEED)	? SPEED_LOW :
			 bits & BIT(HIGH_SPEED) ? SPEED_HIGH :
						  SPEED_FULL,
	};
}

static struct usb_port_status reset_port(struct usb_device *hub, unsigned int port)
{
	struct usb_port_status status = { 0 };

	sleep_ns(DEBOUNCE_NS);
	if (hub->depth)
		request(hub, TO_PORT, SET_FEATURE, RESETTING, port, 0);
	else
		xhci_reset_port(hub->slot.controller, port);
	for (int i = 0; i < RESET_POLLS && !status.enabled; i++) {
		sleep_ns(RECOVERY_NS);
		status = port_status(hub, port);
	}
	sleep_ns(RECOVERY_NS);
	return status;
}

static bool start_hub(struct usb_device *hub, u8 configuration)
{
	enum { NR_PORTS = 2, TRAITS = 3, POWER_DELAY = 5, LENGTH = 7 };
	u64 power_delay;

	if (hub->depth > MAX_DEPTH ||
	    !request(hub, TO_DEVICE, SET_CONFIGURATION, configuration, 0, 0) ||
	    !request(hub, FROM_HUB, GET_DESCRIPTOR, HUB << 8, 0, LENGTH) ||
	    !xhci_make_hub(&hub->slot, hub->buffer[NR_PORTS], hub->buffer[TRAITS] >> 5 & 3))
		return false;
	hub->nr_ports = min(hub->buffer[NR_PORTS], MAX_HUB_PORTS);
	power_delay = hub->buffer[POWER_DELAY] * 2 * NSEC_PER_MSEC;
	for (unsigned int port = 1; port <= hub->nr_ports; port++)
		if (!request(hub, TO_PORT, SET_FEATURE, POWERED, port, 0))
			return false;
	sleep_ns(power_delay);
	scan_ports(hub, true);
	return true;
}

static void await_report(struct usb_device *device)
{
	memset(device->buffer, 0, sizeof(struct hid_report));
	xhci_start_input(&device->slot, device->buffer, device->packet_size);
}

static bool start_keyboard(struct usb_device *device, u8 configuration, u8 interface,
			   const u8 *endpoint)
{
	enum { ADDRESS = 2, PACKET_SIZE = 4 };
	unsigned int packet_size = max(endpoint[PACKET_SIZE], sizeof(struct hid_report));

	if (!xhci_open_input(&device->slot, endpoint[ADDRESS] & 0xf, packet_size) ||
	    !request(device, TO_DEVICE, SET_CONFIGURATION, configuration, 0, 0))
		return false;
	/* One that refuses this has no other protocol. */
	request(device, TO_INTERFACE, SET_PROTOCOL, BOOT_PROTOCOL, interface, 0);
	device->packet_size = packet_size;
	await_report(device);
	log_info("usb: keyboard on port %u%s\n", device->slot.root_port,
		 device->depth > 1 ? ", behind a hub" : "");
	return true;
}

/* A configuration is a row of descriptors: each interface, and after it its endpoints. */
static bool configure(struct usb_device *device)
{
	enum { LENGTH, TYPE, NUMBER, CLASS = 5, CONFIGURATION_VALUE = 5, HEADER = 9 };
	enum { CLASS_HUB = 9, DIRECTION_IN = 0x80 };
	static const u8 boot_keyboard[] = { 3, 1, 1 }; /* class, subclass and protocol */
	const u8 *all = device->buffer, *keyboard = NULL;
	size_t size;

	if (!request(device, FROM_DEVICE, GET_DESCRIPTOR, CONFIGURATION << 8, 0, HEADER))
		return false;
	size = min((size_t)(all[2] | all[3] << 8), sizeof(device->buffer) - HEADER);
	if (!request(device, FROM_DEVICE, GET_DESCRIPTOR, CONFIGURATION << 8, 0, size))
		return false;
	for (const u8 *at = all; at < all + size && at[LENGTH]; at += at[LENGTH]) {
		if (at[TYPE] == INTERFACE && at[CLASS] == CLASS_HUB)
			return start_hub(device, all[CONFIGURATION_VALUE]);
		if (at[TYPE] == INTERFACE)
			keyboard = memcmp(at + CLASS, boot_keyboard, sizeof(boot_keyboard)) ? NULL :
											      at;
		if (at[TYPE] == ENDPOINT && keyboard && (at[NUMBER] & DIRECTION_IN))
			return start_keyboard(device, all[CONFIGURATION_VALUE], keyboard[NUMBER],
					      at);
	}
	return true;
}

static bool give_address(struct usb_device *device, const struct usb_device *hub)
{
	enum { PACKET_SIZE = 7, SMALLEST_PACKET = 8 };
	struct xhci_slot *slot = &device->slot;
	bool hub_translates = hub->slot.speed == SPEED_HIGH && slot->speed != SPEED_HIGH;

	slot->root_port = hub->depth ? hub->slot.root_port : device->port;
	slot->route = hub->depth ? hub->slot.route | device->port << 4 * (hub->depth - 1) : 0;
	slot->translator_id = hub_translates ? hub->slot.id : hub->slot.translator_id;
	slot->translator_port = hub_translates ? device->port : hub->slot.translator_port;
	if (!xhci_add_device(hub->slot.controller, slot))
		return false;
	sleep_ns(RECOVERY_NS);

	/* Only at full speed is there a choice of packet size. */
	return request(device, FROM_DEVICE, GET_DESCRIPTOR, DEVICE << 8, 0, SMALLEST_PACKET) &&
	       (slot->speed != SPEED_FULL ||
		xhci_set_control_packet_size(slot, device->buffer[PACKET_SIZE]));
}

static void detach(struct usb_device *device)
{
	list_for_each_safe(struct usb_device, child, &device->children, link)
		detach(child);
	hid_take_report(&device->keyboard, &(struct hid_report){ 0 });
	list_del(&device->link);
	if (xhci_remove_device(&device->slot)) /* or else the controller may still use it */
		page_free(device);
}

static bool attach(struct usb_device *hub, unsigned int port)
{
	struct usb_port_status status = reset_port(hub, port);
	struct usb_device *device = status.enabled ? page_alloc(GFP_KERNEL | GFP_ZERO) : NULL;

	if (!device)
		return false;
	device->slot.speed = status.speed;
	device->port = port;
	device->depth = hub->depth + 1;
	list_init(&device->children);
	list_add_tail(&device->link, &hub->children);
	if (give_address(device, hub) && configure(device))
		return true;
	detach(device);
	return false;
}

static void scan_ports(struct usb_device *hub, bool first_time)
{
	for (unsigned int port = 1; port <= hub->nr_ports; port++) {
		struct usb_port_status status = port_status(hub, port);

		if (!status.changed && !first_time)
			continue;
		list_for_each_safe(struct usb_device, child, &hub->children, link)
			if (child->port == port)
				detach(child);
		/* Many a device misses its first chance. */
		if (status.connected && status.speed < SPEED_SUPER && !attach(hub, port) &&
		    !attach(hub, port))
			log_warn("usb: the device on port %u does not answer\n", port);
	}
	list_for_each(struct usb_device, child, &hub->children, link)
		scan_ports(child, false);
}

static void poll_keyboards(struct usb_device *device)
{
	list_for_each(struct usb_device, child, &device->children, link)
		poll_keyboards(child);
	if (!device->packet_size || device->slot.input.outcome == RING_FAILED)
		return;
	if (device->slot.input.outcome == RING_DONE) {
		hid_take_report(&device->keyboard, (struct hid_report *)device->buffer);
		await_report(device);
	} else {
		hid_repeat(&device->keyboard);
	}
}

static void usb_thread(void *argument)
{
	struct usb_device *root = argument;

	for (bool first_time = true;; first_time = false) {
		scan_ports(root, first_time);
		for (u64 next_scan = deadline_in(PORT_POLL_NS); clock_ns() < next_scan;) {
			xhci_poll(root->slot.controller);
			poll_keyboards(root);
			set_current_state(THREAD_IDLE);
			schedule_until(deadline_in(KEY_POLL_NS));
		}
	}
}

void usb_probe(struct pci_device pci)
{
	struct usb_device *root;

	if (pci.class != PCI_CLASS_XHCI)
		return;
	root = page_alloc(GFP_KERNEL | GFP_ZERO);
	if (root && (root->slot.controller = xhci_start(pci))) {
		root->nr_ports = xhci_nr_ports(root->slot.controller);
		list_init(&root->children);
		if (!IS_ERR(kthread_run(usb_thread, root, "kusbd")))
			return;
	}
	log_error("usb: cannot start the xHCI controller at PCI address %04x\n", pci.address);
}
