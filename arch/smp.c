/* Starting the other CPUs one at a time, and the interrupts that CPUs send each other. */
#include "arch/smp.h"

#include "arch/acpi.h"
#include "arch/apic.h"
#include "arch/irq.h"
#include "arch/layout.h"
#include "arch/tlb.h"
#include "arch/traps.h"
#include "boot/boot.h"
#include "kernel/lib/string.h"
#include "kernel/log.h"
#include "kernel/options.h"
#include "kernel/panic.h"
#include "kernel/sched.h"

#define INIT_DELAY_NS (10 * NSEC_PER_MSEC)
#define STARTUP_DELAY_NS (300 * NSEC_PER_USEC)
#define START_TIMEOUT_NS (10 * NSEC_PER_SEC)

/* The head of the real-mode code in boot/start.S. */
struct trampoline {
	u16 jump;
	u16 gdt_limit;
	u32 gdt, root, entry;
} __packed;

extern const char trampoline_start[], trampoline_end[], secondary_start_64[];

/* A CPU makes one call at a time, so each needs one of these and there is no queue. */
static struct mailbox {
	void (*function)(void *);
	void *argument;
	cpumask_t unanswered; /* the targets that have yet to run this CPU's call */
	cpumask_t callers;    /* the CPUs whose calls wait for this one */
} __cacheline_aligned mailboxes[MAX_CPUS];

/* For the CPU that is starting. */
void *secondary_stack;
static void *secondary_emergency_stack;

bool nmi_halts;

void smp_kick(unsigned int cpu)
{
	apic_send(cpus[cpu].apic_id, VECTOR_KICK);
}

void smp_call_interrupt(void)
{
	unsigned int self = cpu_id();

	for (cpumask_t left = atomic_xchg(&mailboxes[self].callers, 0); left; left &= left - 1) {
		struct mailbox *call = &mailboxes[first_cpu(left)];

		call->function(call->argument);
		atomic_and(&call->unanswered, ~BIT(self));
	}
}

void smp_call(cpumask_t targets, void (*function)(void *), void *argument)
{
	unsigned int self = cpu_id();
	struct mailbox *call = &mailboxes[self];
	cpumask_t others = targets & online_cpus() & ~BIT(self);

	/* With interrupts off, two CPUs that called each other would wait for ever. */
	debug_assert(!others || irqs_enabled());
	call->function = function;
	call->argument = argument;
	call->unanswered = others;
	for (; others; others &= others - 1)
		if (!atomic_or(&mailboxes[first_cpu(others)].callers, BIT(self)))
			apic_send(cpus[first_cpu(others)].apic_id, VECTOR_CALL);
	if (targets & BIT(self)) {
		unsigned long flags = irq_save();

		function(argument);
		irq_restore(flags);
	}
	while (READ_ONCE(call->unanswered))
		cpu_relax();
}

void smp_stop_others(void)
{
	if (atomic_xchg(&nmi_halts, true))
		return;
	for_each_cpu(cpu)
		if (cpu != cpu_id())
			apic_send(cpus[cpu].apic_id, IPI_NMI);
}

void secondary_main(void)
{
	unsigned int id = nr_cpus;

	cpu_init(id, secondary_emergency_stack);
	sched_init_cpu(secondary_stack - KERNEL_STACK_SIZE);
	mmu_load(&kernel_mmu);
	apic_init_cpu();
	WRITE_ONCE(nr_cpus, id + 1);
	sched_idle();
}

static void install_trampoline(void)
{
	struct trampoline *trampoline = phys_to_virt(boot_info.low_page);

	memcpy(trampoline, trampoline_start, trampoline_end - trampoline_start);
	trampoline->gdt = image_to_phys(boot_gdt);
	trampoline->root = image_to_phys(boot_root);
	trampoline->entry = image_to_phys(secondary_start_64);
}

static void *allocate_stack_top(stack_allocator_t *allocate)
{
	void *stack = allocate();

	if (!stack)
		panic("no memory for the stacks of CPU %u; try maxcpus=", nr_cpus);
	return stack + KERNEL_STACK_SIZE;
}

static void start_cpu(u32 apic_id, stack_allocator_t *allocate)
{
	unsigned int id = nr_cpus;

	cpus[id].apic_id = apic_id;
	cpus[id].node = boot_cpu_node(apic_id);
	secondary_stack = allocate_stack_top(allocate);
	secondary_emergency_stack = allocate_stack_top(allocate);

	/* A CPU may miss the first message, and ignores the second if it did not. */
	for (int i = 0; i < 2; i++) {
		apic_send(apic_id, IPI_STARTUP | boot_info.low_page / PAGE_SIZE);
		delay_ns(STARTUP_DELAY_NS);
	}
	if (!poll_until(READ_ONCE(nr_cpus) > id, START_TIMEOUT_NS)) {
		apic_send(apic_id, IPI_INIT); /* lest it wake late, on the next one's stack */
		WRITE_ONCE(nr_cpus, id);
		log_error("smp: the CPU with APIC id %u did not start\n", apic_id);
	}
}

static bool is_startable(u32 apic_id)
{
	return apic_id != cpus[0].apic_id && apic_can_reach(apic_id);
}

void smp_init(stack_allocator_t *allocate)
{
	unsigned int limit = min(boot_option_long("maxcpus", 1, INT32_MAX, MAX_CPUS), MAX_CPUS);

	cpus[0].node = boot_cpu_node(cpus[0].apic_id);
	if (limit > 1 && acpi.nr_cpus > 1 && boot_info.low_page) {
		install_trampoline();
		for (unsigned int i = 0; i < acpi.nr_cpus; i++)
			if (is_startable(acpi.cpus[i].apic_id))
				apic_send(acpi.cpus[i].apic_id, IPI_INIT);
		delay_ns(INIT_DELAY_NS);
		for (unsigned int i = 0; i < acpi.nr_cpus && nr_cpus < limit; i++)
			if (is_startable(acpi.cpus[i].apic_id))
				start_cpu(acpi.cpus[i].apic_id, allocate);
	}
	log_info("smp: %u CPUs online\n", nr_cpus);
	if (acpi.nr_cpus > nr_cpus)
		log_warn("smp: %u more CPUs are left idle\n", acpi.nr_cpus - nr_cpus);
}
