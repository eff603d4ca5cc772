/* Routing device interrupts to vectors, through an I/O APIC or by message, and dispatching them. */
#include "arch/irq.h"

#include "arch/acpi.h"
#include "arch/apic.h"
#include "arch/ioremap.h"
#include "arch/smp.h"
#include "arch/x86.h"
#include "kernel/panic.h"
#include "kernel/timer.h"

#define NR_DEVICE_VECTORS 64
#define MSI_ADDRESS 0xfee00000
#define MSI_DESTINATION_SHIFT 12

#define PIC_FIRST 0x20
#define PIC_SECOND 0xa0

#define IOAPIC_VERSION 0x01
#define IOAPIC_ROUTE(pin) (0x10 + 2 * (pin))
#define ROUTE_ACTIVE_LOW BIT(13)
#define ROUTE_LEVEL BIT(15)
#define ROUTE_MASKED BIT(16)

struct ioapic_window {
	u32 index, padding[3], value;
};

/* Both tables are filled at boot, by one thread at a time. */
static struct ioapic {
	volatile struct ioapic_window *window;
	unsigned int first_line, nr_pins;
} ioapics[ACPI_MAX_IOAPICS];

static struct {
	irq_handler_t *handler;
	void *device;
} actions[NR_DEVICE_VECTORS];

static unsigned int nr_actions;

/* Returns the vector, or 0 if there is none left. */
static unsigned int add_action(irq_handler_t *handler, void *device)
{
	if (nr_actions == NR_DEVICE_VECTORS)
		return 0;
	actions[nr_actions].handler = handler;
	actions[nr_actions].device = device;
	return VECTOR_FIRST_DEVICE + nr_actions++;
}

static void route_pin(const struct ioapic *ioapic, unsigned int pin, u32 route)
{
	ioapic->window->index = IOAPIC_ROUTE(pin) + 1;
	ioapic->window->value = cpus[0].apic_id << 24;
	ioapic->window->index = IOAPIC_ROUTE(pin);
	ioapic->window->value = route;
}

bool irq_request_isa(unsigned int irq, irq_handler_t *handler, void *device)
{
	const struct acpi_isa_irq *isa = &acpi.isa_irqs[irq];

	for (const struct ioapic *ioapic = ioapics; ioapic < ioapics + acpi.nr_ioapics; ioapic++) {
		unsigned int pin = isa->line - ioapic->first_line, vector;

		if (pin < ioapic->nr_pins && (vector = add_action(handler, device))) {
			route_pin(ioapic, pin,
				  vector | (isa->active_low ? ROUTE_ACTIVE_LOW : 0) |
					  (isa->level_triggered ? ROUTE_LEVEL : 0));
			return true;
		}
	}
	return false;
}

bool irq_request_msi(struct msi_message *message, irq_handler_t *handler, void *device)
{
	message->address = MSI_ADDRESS | cpus[0].apic_id << MSI_DESTINATION_SHIFT;
	message->data = add_action(handler, device);
	return message->data;
}

/* Even a masked 8259 can raise a spurious interrupt, so move it off the exceptions' vectors. */
static void silence_pic(u16 port, u8 first_vector, u8 cascade)
{
	enum { START_SETUP = 0x11, MODE_8086 = 0x01, MASK_ALL = 0xff };

	outb(port, START_SETUP);
	outb(port + 1, first_vector);
	outb(port + 1, cascade);
	outb(port + 1, MODE_8086);
	outb(port + 1, MASK_ALL);
}

void irq_init(void)
{
	silence_pic(PIC_FIRST, VECTOR_OLD_PIC, BIT(2));
	silence_pic(PIC_SECOND, VECTOR_OLD_PIC + 8, 2);

	for (unsigned int i = 0; i < acpi.nr_ioapics; i++) {
		struct ioapic *ioapic = &ioapics[i];

		ioapic->window =
			ioremap(acpi.ioapics[i].address, sizeof(*ioapic->window), CACHE_NONE);
		if (!ioapic->window)
			panic("no memory to map an I/O APIC");
		ioapic->first_line = acpi.ioapics[i].first_line;
		ioapic->window->index = IOAPIC_VERSION;
		ioapic->nr_pins = (ioapic->window->value >> 16 & 0xff) + 1;
		for (unsigned int pin = 0; pin < ioapic->nr_pins; pin++)
			route_pin(ioapic, pin, ROUTE_MASKED);
	}
}

void handle_interrupt(struct regs *regs)
{
	struct cpu *cpu = &cpus[cpu_id()];
	unsigned long action = regs->vector - VECTOR_FIRST_DEVICE;

	if (regs->vector == VECTOR_SPURIOUS || regs->vector < VECTOR_FIRST_DEVICE)
		return;
	cpu->in_interrupt = true;
	if (regs->vector == VECTOR_TIMER)
		timer_interrupt(regs);
	else if (regs->vector == VECTOR_CALL)
		smp_call_interrupt();
	else if (action < nr_actions)
		actions[action].handler(actions[action].device);
	cpu->in_interrupt = false;
	apic_end_of_interrupt();
}
