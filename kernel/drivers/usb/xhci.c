/* Names and numbers are those of the xHCI specification, revision 1.2. */
#include "kernel/drivers/usb/xhci.h"

#include "arch/layout.h"
#include "kernel/lib/string.h"
#include "kernel/sched.h"
#include "kernel/timer.h"
#include "mm/page_alloc.h"

#define REGISTERS_SIZE (64 * KiB)
#define MAX_SLOTS 32U
#define EVENT_TRBS 64
#define POWER_UP_NS (20 * NSEC_PER_MSEC)
#define TIMEOUT_NS (2 * NSEC_PER_SEC)

/* Indices of 32-bit registers: capabilities, operation, and the first interrupter. */
enum { CAPLENGTH, HCSPARAMS1, HCSPARAMS2, HCCPARAMS1 = 4, DBOFF, RTSOFF };
enum { USBCMD, USBSTS, CRCR = 6, DCBAAP = 12, CONFIG = 14, PORTSC = 256 };
enum { ERSTSZ = 10, ERSTBA = 12, ERDP = 14 };

enum { HCC_64_BIT = 0x1, HCC_WIDE_CONTEXTS = 0x4 };
enum { CMD_RUN = 0x1, CMD_RESET = 0x2, STS_HALTED = 0x1, STS_NOT_READY = 0x800, ERDP_BUSY = 0x8 };
enum { PORT_CONNECTED = 0x1, PORT_ENABLED = 0x2, PORT_RESET = 0x10, PORT_POWER = 0x200 };
enum { PORT_SPEED_SHIFT = 10, PORT_CHANGED = 0x20000 };

enum trb_type {
	TRB_NORMAL = 1,
	TRB_SETUP,
	TRB_DATA,
	TRB_STATUS,
	TRB_LINK = 6,
	TRB_ENABLE_SLOT = 9,
	TRB_DISABLE_SLOT,
	TRB_ADDRESS_DEVICE,
	TRB_CONFIGURE_ENDPOINT,
	TRB_EVALUATE_CONTEXT,
	TRB_TRANSFER_EVENT = 32,
	TRB_COMMAND_EVENT,
};

#define TYPE(type) ((type) << 10)
enum { TRB_CYCLE = 0x1, TRB_TOGGLE = 0x2, TRB_REPORT = 0x20, TRB_IMMEDIATE = 0x40 };
enum { TRB_IN = 0x10000, TRB_HAS_DATA = 0x20000 };
enum { CODE_SUCCESS = 1, CODE_SHORT_PACKET = 13 };

/* A device has a context for itself and then one for each direction of each endpoint. */
enum { SLOT_CONTEXT, CONTROL_ENDPOINT };
enum { ENDPOINT_CONTROL = 4, ENDPOINT_INTERRUPT_IN = 7 };

/* One page. */
struct xhci {
	u32 input[33 * 16]; /* the argument of a command: which contexts change, and to what */
	struct xhci_ring commands;
	u64 contexts[MAX_SLOTS + 1] __aligned(64);
	struct trb event_segment __aligned(64);
	struct trb *events;

	volatile u32 *operation, *runtime, *doorbells;
	unsigned int nr_ports, context_words, next_event;
	bool event_cycle, is_64_bit;
	u8 answered_slot; /* in the last command's event */
	struct xhci_slot *slots[MAX_SLOTS + 1];
};
_Static_assert(sizeof(struct xhci) <= PAGE_SIZE, "struct xhci must not cross a page");

#define sleep_until(condition)                               \
	({                                                   \
		u64 give_up = deadline_in(TIMEOUT_NS);       \
		while (!(condition) && clock_ns() < give_up) \
			sleep_ns(NSEC_PER_MSEC);             \
		(bool)(condition);                           \
	})

static void write_address(volatile u32 *halves, u64 address)
{
	halves[0] = address;
	halves[1] = address >> 32;
}

/* The cycle bit says whose a TRB is, and flips with each lap. The last one leads back. */
static void push(struct xhci_ring *ring, u64 parameter, u32 status, u32 control)
{
	struct trb *trb = &ring->trbs[ring->next++];

	ring->outcome = RING_BUSY;
	trb->parameter = parameter;
	trb->status = status;
	WRITE_ONCE(trb->control, control | !ring->cycle);
	if (ring->next == RING_TRBS - 1) {
		trb[1].parameter = virt_to_phys(ring->trbs);
		WRITE_ONCE(trb[1].control, TYPE(TRB_LINK) | TRB_TOGGLE | !ring->cycle);
		ring->next = 0;
		ring->cycle = !ring->cycle;
	}
}

static void ring_doorbell(struct xhci *controller, u8 slot, u8 endpoint)
{
	memory_barrier();
	controller->doorbells[slot] = endpoint;
}

static void handle_event(struct xhci *controller, const struct trb *event)
{
	u8 type = event->control >> 10 & 0x3f, endpoint = event->control >> 16 & 0x1f;
	u8 id = event->control >> 24, code = event->status >> 24;
	struct xhci_slot *slot = id <= MAX_SLOTS ? controller->slots[id] : NULL;
	struct xhci_ring *ring;

	if (type == TRB_COMMAND_EVENT) {
		ring = &controller->commands;
		controller->answered_slot = id;
	} else if (type == TRB_TRANSFER_EVENT && slot) {
		ring = endpoint == CONTROL_ENDPOINT ? &slot->control : &slot->input;
	} else {
		return;
	}
	ring->outcome = code == CODE_SUCCESS || code == CODE_SHORT_PACKET ? RING_DONE : RING_FAILED;
}

void xhci_poll(struct xhci *controller)
{
	for (int i = 0; i < EVENT_TRBS; i++) {
		struct trb *event = &controller->events[controller->next_event];

		if ((READ_ONCE(event->control) & TRB_CYCLE) == controller->event_cycle)
			return;
		handle_event(controller, event);
		controller->next_event = (controller->next_event + 1) % EVENT_TRBS;
		controller->event_cycle ^= !controller->next_event;
		write_address(controller->runtime + ERDP,
			      virt_to_phys(&controller->events[controller->next_event]) |
				      ERDP_BUSY);
	}
}

static bool await(struct xhci *controller, const struct xhci_ring *ring)
{
	return sleep_until((xhci_poll(controller), ring->outcome != RING_BUSY)) &&
	       ring->outcome == RING_DONE;
}

static bool run_command(struct xhci *controller, enum trb_type type, u8 slot)
{
	u64 input = type >= TRB_ADDRESS_DEVICE ? virt_to_phys(controller->input) : 0;

	push(&controller->commands, input, 0, TYPE(type) | slot << 24);
	ring_doorbell(controller, 0, 0);
	return await(controller, &controller->commands);
}

/* Mark a context as one that the next command changes, and return it. */
static u32 *input_context(struct xhci *controller, unsigned int index)
{
	controller->input[1] |= BIT(index);
	return controller->input + (index + 1) * controller->context_words;
}

/* Start a command's argument. Returns the device's own context. */
static u32 *describe_slot(const struct xhci_slot *slot, unsigned int last_endpoint)
{
	u32 *context;

	memset(slot->controller->input, 0, sizeof(slot->controller->input));
	context = input_context(slot->controller, SLOT_CONTEXT);
	context[0] = slot->route | slot->speed << 20 | last_endpoint << 27;
	context[1] = slot->root_port << 16;
	context[2] = slot->translator_id | slot->translator_port << 8;
	return context;
}

static void describe_endpoint(struct xhci_slot *slot, unsigned int index, unsigned int packet_size)
{
	enum { RETRIES = 3, EVERY_8_MS = 6 };
	bool is_control = index == CONTROL_ENDPOINT;
	u32 *context = input_context(slot->controller, index);

	context[0] = is_control ? 0 : EVERY_8_MS << 16;
	context[1] = RETRIES << 1 | (is_control ? ENDPOINT_CONTROL : ENDPOINT_INTERRUPT_IN) << 3 |
		     packet_size << 16;
	write_address(context + 2,
		      virt_to_phys(is_control ? &slot->control : &slot->input) | TRB_CYCLE);
	context[4] = is_control ? sizeof(struct usb_request) : packet_size | packet_size << 16;
}

static bool can_reach(const struct xhci *controller, const void *page)
{
	return page && (controller->is_64_bit || virt_to_phys(page) < 4 * GiB);
}

bool xhci_add_device(struct xhci *controller, struct xhci_slot *slot)
{
	slot->controller = controller;
	if (!can_reach(controller, slot) || !run_command(controller, TRB_ENABLE_SLOT, 0) ||
	    controller->answered_slot > MAX_SLOTS)
		return false;
	slot->id = controller->answered_slot;
	controller->slots[slot->id] = slot;
	controller->contexts[slot->id] = virt_to_phys(slot->context);

	describe_slot(slot, CONTROL_ENDPOINT);
	describe_endpoint(slot, CONTROL_ENDPOINT, slot->speed == SPEED_HIGH ? 64 : 8);
	return run_command(controller, TRB_ADDRESS_DEVICE, slot->id);
}

bool xhci_remove_device(struct xhci_slot *slot)
{
	if (!slot->id)
		return true;
	slot->controller->slots[slot->id] = NULL;
	return run_command(slot->controller, TRB_DISABLE_SLOT, slot->id);
}

bool xhci_set_control_packet_size(struct xhci_slot *slot, unsigned int size)
{
	memset(slot->controller->input, 0, sizeof(slot->controller->input));
	describe_endpoint(slot, CONTROL_ENDPOINT, size);
	return run_command(slot->controller, TRB_EVALUATE_CONTEXT, slot->id);
}

bool xhci_make_hub(struct xhci_slot *slot, unsigned int nr_ports, unsigned int think_time)
{
	enum { IS_HUB = 1 << 26 };
	u32 *context = describe_slot(slot, CONTROL_ENDPOINT);

	context[0] |= IS_HUB;
	context[1] |= nr_ports << 24;
	context[2] |= slot->speed == SPEED_HIGH ? think_time << 16 : 0;
	return run_command(slot->controller, TRB_CONFIGURE_ENDPOINT, slot->id);
}

bool xhci_open_input(struct xhci_slot *slot, unsigned int endpoint, unsigned int packet_size)
{
	slot->input_endpoint = 2 * endpoint + 1;
	describe_slot(slot, slot->input_endpoint);
	describe_endpoint(slot, slot->input_endpoint, packet_size);
	return run_command(slot->controller, TRB_CONFIGURE_ENDPOINT, slot->id);
}

/* Nothing here sends data to a device: a request either reads some or has none. */
bool xhci_control(struct xhci_slot *slot, struct usb_request request, void *buffer)
{
	struct xhci_ring *ring = &slot->control;
	u64 setup;

	memcpy(&setup, &request, sizeof(setup));
	push(ring, setup, sizeof(setup),
	     TYPE(TRB_SETUP) | TRB_IMMEDIATE | (request.length ? TRB_HAS_DATA | TRB_IN : 0));
	if (request.length)
		push(ring, virt_to_phys(buffer), request.length, TYPE(TRB_DATA) | TRB_IN);
	push(ring, 0, 0, TYPE(TRB_STATUS) | TRB_REPORT | (request.length ? 0 : TRB_IN));
	ring_doorbell(slot->controller, slot->id, CONTROL_ENDPOINT);
	return await(slot->controller, ring);
}

void xhci_start_input(struct xhci_slot *slot, void *buffer, size_t size)
{
	push(&slot->input, virt_to_phys(buffer), size, TYPE(TRB_NORMAL) | TRB_REPORT);
	ring_doorbell(slot->controller, slot->id, slot->input_endpoint);
}

unsigned int xhci_nr_ports(const struct xhci *controller)
{
	return controller->nr_ports;
}

static volatile u32 *port_register(struct xhci *controller, unsigned int port)
{
	return controller->operation + PORTSC + 4 * (port - 1);
}

/* Most of a port's bits act when a one is written to them, so it is never written back whole. */
struct usb_port_status xhci_port_status(struct xhci *controller, unsigned int port)
{
	u32 bits = *port_register(controller, port);

	if (bits & PORT_CHANGED)
		*port_register(controller, port) = PORT_POWER | PORT_CHANGED;
	return (struct usb_port_status){ .connected = bits & PORT_CONNECTED,
					 .changed = bits & PORT_CHANGED,
					 .enabled = (bits & PORT_ENABLED) && !(bits & PORT_RESET),
					 .speed = bits >> PORT_SPEED_SHIFT & 0xf };
}

void xhci_reset_port(struct xhci *controller, unsigned int port)
{
	*port_register(controller, port) = PORT_POWER | PORT_RESET;
}

/* The firmware may be using the controller to imitate a PS/2 keyboard. Ask, and then insist. */
static void take_from_firmware(volatile u32 *registers)
{
	enum { LEGACY_SUPPORT = 1, FIRMWARE_OWNS = 1 << 16, KERNEL_OWNS = 1 << 24 };
	const u32 clear_smi_events = 0xe0000000, reserved = 0x000e1fee;
	unsigned int at = registers[HCCPARAMS1] >> 16;

	for (unsigned int step = at; step && at + 1 < REGISTERS_SIZE / sizeof(u32); at += step) {
		if ((registers[at] & 0xff) == LEGACY_SUPPORT) {
			registers[at] |= KERNEL_OWNS;
			if (!sleep_until(!(registers[at] & FIRMWARE_OWNS)))
				registers[at] &= ~FIRMWARE_OWNS;
			registers[at + 1] = (registers[at + 1] & reserved) | clear_smi_events;
		}
		step = registers[at] >> 8 & 0xff;
	}
}

/* Intel's chipsets of 2012 to 2015 leave their USB 2 ports to an older controller unless told. */
static void claim_shared_ports(struct pci_device pci)
{
	enum { INTEL = 0x8086, ROUTING = 0xd0, ROUTABLE = 0xd4 };
	static const u16 ids[] = { 0x1e31, 0x8c31, 0x8cb1, 0x8d31, 0x9c31, 0x9cb1 };

	for (unsigned int i = 0; i < ARRAY_SIZE(ids); i++)
		if (pci.vendor == INTEL && pci.id == ids[i])
			pci_write(pci, ROUTING, pci_read(pci, ROUTABLE));
}

static bool reset_controller(volatile u32 *operation)
{
	operation[USBCMD] &= ~CMD_RUN;
	if (!sleep_until((operation[USBSTS] & (STS_HALTED | STS_NOT_READY)) == STS_HALTED))
		return false;
	operation[USBCMD] = CMD_RESET;
	sleep_ns(NSEC_PER_MSEC); /* some hang if they are touched at once */
	return sleep_until(!(operation[USBCMD] & CMD_RESET) &&
			   !(operation[USBSTS] & STS_NOT_READY));
}

/* A controller may ask for pages of its own. If that fails half way, those it has are lost. */
static bool give_scratch_pages(struct xhci *controller, u32 parameters)
{
	unsigned int count = parameters >> 27 | (parameters >> 21 & 0x1f) << 5;
	u64 *pages = page_alloc(GFP_KERNEL | GFP_ZERO);

	if (count > PAGE_SIZE / sizeof(*pages) || !can_reach(controller, pages))
		return false;
	for (unsigned int i = 0; i < count; i++) {
		void *page = page_alloc(GFP_KERNEL | GFP_ZERO);

		if (!can_reach(controller, page))
			return false;
		pages[i] = virt_to_phys(page);
	}
	controller->contexts[0] = count ? virt_to_phys(pages) : 0;
	return true;
}

static bool set_up(struct xhci *controller, volatile u32 *registers)
{
	volatile u32 *operation = registers + (registers[CAPLENGTH] & 0xff) / sizeof(u32);

	if (max((u32)registers[RTSOFF], (u32)registers[DBOFF]) > REGISTERS_SIZE - KiB)
		return false;
	controller->operation = operation;
	controller->runtime = registers + registers[RTSOFF] / sizeof(u32);
	controller->doorbells = registers + registers[DBOFF] / sizeof(u32);
	controller->nr_ports = registers[HCSPARAMS1] >> 24;
	controller->context_words = registers[HCCPARAMS1] & HCC_WIDE_CONTEXTS ? 16 : 8;
	controller->is_64_bit = registers[HCCPARAMS1] & HCC_64_BIT;
	controller->events = page_alloc(GFP_KERNEL | GFP_ZERO);

	take_from_firmware(registers);
	if (!can_reach(controller, controller) || !can_reach(controller, controller->events) ||
	    !reset_controller(operation) || !give_scratch_pages(controller, registers[HCSPARAMS2]))
		return false;
	controller->event_segment = (struct trb){ virt_to_phys(controller->events), EVENT_TRBS };
	memory_barrier();
	operation[CONFIG] = min(registers[HCSPARAMS1] & 0xff, MAX_SLOTS);
	write_address(operation + DCBAAP, virt_to_phys(controller->contexts));
	write_address(operation + CRCR, virt_to_phys(&controller->commands) | TRB_CYCLE);
	controller->runtime[ERSTSZ] = 1;
	write_address(controller->runtime + ERDP, virt_to_phys(controller->events));
	write_address(controller->runtime + ERSTBA, virt_to_phys(&controller->event_segment));
	operation[USBCMD] = CMD_RUN;
	for (unsigned int port = 1; port <= controller->nr_ports; port++)
		*port_register(controller, port) = PORT_POWER;
	sleep_ns(POWER_UP_NS);
	return sleep_until(!(operation[USBSTS] & STS_HALTED));
}

struct xhci *xhci_start(struct pci_device pci)
{
	struct xhci *controller = page_alloc(GFP_KERNEL | GFP_ZERO);
	volatile u32 *registers;

	pci_enable(pci);
	claim_shared_ports(pci);
	registers = pci_map(pci, 0, 0, REGISTERS_SIZE);
	/* One that fails may yet write to its memory, so that is never freed. */
	return controller && registers && set_up(controller, registers) ? controller : NULL;
}
