/* Turning off and restarting: ACPI's way first, then whatever older ways there are. */
#include "arch/power.h"

#include "arch/acpi.h"
#include "arch/clock.h"
#include "arch/smp.h"
#include "arch/x86.h"
#include "kernel/drivers/console.h"
#include "kernel/log.h"

#define CONTROL_ACPI_ENABLED BIT(0)
#define CONTROL_TYPE_SHIFT 10
#define CONTROL_TYPE_MASK (7 << CONTROL_TYPE_SHIFT)
#define CONTROL_SLEEP BIT(13)
#define REDUCED_TYPE_SHIFT 2
#define REDUCED_SLEEP BIT(5)

#define KEYBOARD_COMMAND 0x64
#define KEYBOARD_PULSE_RESET 0xfe
#define CHIPSET_RESET 0xcf9
#define CHIPSET_HARD_RESET 0x06

#define POWER_OFF_WAIT_NS (3 * NSEC_PER_SEC)
#define RESET_WAIT_NS (100 * NSEC_PER_MSEC)

static void stop_everything(void)
{
	irq_disable();
	smp_stop_others();
	log_enter_panic();
	console_drain();
}

void machine_halt(void)
{
	stop_everything();
	cpu_halt();
}

static bool acpi_is_enabled(void)
{
	return inw(acpi.control_ports[0]) & CONTROL_ACPI_ENABLED;
}

static void acpi_power_off(void)
{
	if (acpi.sleep_port) {
		outb(acpi.sleep_port, acpi.sleep_types[0] << REDUCED_TYPE_SHIFT | REDUCED_SLEEP);
		return;
	}
	if (acpi.control_ports[0] && acpi.enable_port && !acpi_is_enabled()) {
		outb(acpi.enable_port, acpi.enable_value);
		poll_until(acpi_is_enabled(), POWER_OFF_WAIT_NS);
	}
	for (int i = 0; i < 2 && acpi.control_ports[i]; i++) {
		u16 port = acpi.control_ports[i];
		u16 value = (inw(port) & ~CONTROL_TYPE_MASK) |
			    (acpi.sleep_types[i] << CONTROL_TYPE_SHIFT & CONTROL_TYPE_MASK);

		outw(port, value);
		outw(port, value | CONTROL_SLEEP);
	}
}

void machine_power_off(void)
{
	stop_everything();
	if (acpi.has_sleep_types) {
		acpi_power_off();
		delay_ns(POWER_OFF_WAIT_NS);
	}
	log_error("The firmware did not turn the machine off. It is safe to do so now.\n");
	machine_halt();
}

static void try_reset(u16 port, u8 value)
{
	outb(port, value);
	delay_ns(RESET_WAIT_NS);
}

void machine_restart(void)
{
	static const struct table_pointer no_gates;

	stop_everything();
	if (acpi.reset_port)
		try_reset(acpi.reset_port, acpi.reset_value);
	try_reset(KEYBOARD_COMMAND, KEYBOARD_PULSE_RESET);
	try_reset(CHIPSET_RESET, CHIPSET_HARD_RESET);
	/* An exception that cannot be delivered is a triple fault, which resets every PC. */
	asm volatile("lidt %0; int3" ::"m"(no_gates));
	machine_halt();
}
