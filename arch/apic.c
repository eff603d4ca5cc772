/* The local APIC, through MSRs (x2APIC) where the CPU can, and otherwise through memory. */
#include "arch/apic.h"

#include "arch/clock.h"
#include "arch/ioremap.h"
#include "arch/irq.h"
#include "arch/layout.h"
#include "arch/x86.h"
#include "kernel/lib/atomic.h"
#include "kernel/log.h"
#include "kernel/panic.h"

/* An MSR's distance from X2APIC_MSRS, or a sixteenth of an offset in memory. */
enum apic_register {
	APIC_ID = 0x02,
	APIC_PRIORITY = 0x08,
	APIC_EOI = 0x0b,
	APIC_SPURIOUS = 0x0f,
	APIC_COMMAND = 0x30,
	APIC_DESTINATION = 0x31,
	APIC_TIMER = 0x32,
	APIC_LINT0 = 0x35,
	APIC_ERROR = 0x37,
	APIC_TIMER_INITIAL = 0x38,
	APIC_TIMER_CURRENT = 0x39,
	APIC_TIMER_DIVIDER = 0x3e,
};

#define X2APIC_MSRS 0x800
#define BASE_X2APIC BIT(10)
#define BASE_ENABLED BIT(11)
#define SPURIOUS_ENABLED BIT(8)
#define COMMAND_PENDING BIT(12)
#define ENTRY_MASKED BIT(16)
#define DIVIDE_BY_16 0x3
#define XAPIC_BROADCAST 0xff

#define RATE_SHIFT 24
#define CALIBRATION_NS (4 * NSEC_PER_MSEC)
#define LONGEST_WAIT_NS (10 * NSEC_PER_SEC)

static volatile u32 *registers; /* NULL in x2APIC mode */
static u64 counts_per_ns;	/* shifted left by RATE_SHIFT */

static u32 apic_read(enum apic_register which)
{
	return registers ? registers[which * 4] : read_msr(X2APIC_MSRS + which);
}

static void apic_write(enum apic_register which, u32 value)
{
	if (registers)
		registers[which * 4] = value;
	else
		write_msr(X2APIC_MSRS + which, value);
}

u32 apic_id(void)
{
	return registers ? apic_read(APIC_ID) >> 24 : apic_read(APIC_ID);
}

bool apic_can_reach(u32 id)
{
	return id < (registers ? XAPIC_BROADCAST : UINT32_MAX);
}

void apic_send(u32 id, u32 message)
{
	unsigned long flags;

	if (!registers) {
		/* This MSR, unlike others, can be written ahead of earlier stores. */
		asm volatile("mfence; lfence" ::: "memory");
		write_msr(X2APIC_MSRS + APIC_COMMAND, (u64)id << 32 | message);
		return;
	}
	flags = irq_save();
	if (apic_read(APIC_COMMAND) & COMMAND_PENDING)
		poll_until(!(apic_read(APIC_COMMAND) & COMMAND_PENDING), NSEC_PER_SEC);
	apic_write(APIC_DESTINATION, id << 24);
	apic_write(APIC_COMMAND, message);
	irq_restore(flags);
}

void apic_end_of_interrupt(void)
{
	apic_write(APIC_EOI, 0);
}

void apic_timer_set(u64 ns)
{
	u64 counts = (min(ns, LONGEST_WAIT_NS) * counts_per_ns >> RATE_SHIFT) + 1;

	apic_write(APIC_TIMER_INITIAL, min(counts, (u64)UINT32_MAX));
}

void apic_init_cpu(void)
{
	u64 base = read_msr(MSR_APIC_BASE) | BASE_ENABLED;

	write_msr(MSR_APIC_BASE, base);
	if (!registers)
		write_msr(MSR_APIC_BASE, base | BASE_X2APIC);
	apic_write(APIC_SPURIOUS, SPURIOUS_ENABLED | VECTOR_SPURIOUS);
	apic_write(APIC_PRIORITY, 0);
	apic_write(APIC_LINT0, ENTRY_MASKED);
	apic_write(APIC_ERROR, ENTRY_MASKED | VECTOR_SPURIOUS);
	apic_write(APIC_TIMER_INITIAL, 0);
	apic_write(APIC_TIMER_DIVIDER, DIVIDE_BY_16);
	apic_write(APIC_TIMER, VECTOR_TIMER);
}

static u32 timer_count(void)
{
	return ~apic_read(APIC_TIMER_CURRENT);
}

void apic_init(void)
{
	u64 hz;

	/* Firmware may have locked x2APIC mode on, and there is never a reason to leave it. */
	if (!cpu_features.x2apic) {
		registers = ioremap(align_down(read_msr(MSR_APIC_BASE), PAGE_SIZE), PAGE_SIZE,
				    CACHE_NONE);
		if (!registers)
			panic("no memory to map the local APIC");
	}
	apic_init_cpu();
	cpus[0].apic_id = apic_id();

	apic_write(APIC_TIMER_INITIAL, UINT32_MAX);
	hz = clock_measure_hz(timer_count, UINT32_MAX, CALIBRATION_NS);
	apic_write(APIC_TIMER_INITIAL, 0);
	if (!hz)
		panic("the local APIC's timer does not count");
	counts_per_ns = (hz << RATE_SHIFT) / NSEC_PER_SEC;
	log_info("%s: timer at %lu kHz\n", registers ? "xAPIC" : "x2APIC", hz / 1000);
}
