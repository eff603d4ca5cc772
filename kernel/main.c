/* Starting up, in order: from the boot loader's hand-over to the first process. */
#include "kernel/main.h"

#include "arch/apic.h"
#include "arch/irq.h"
#include "arch/smp.h"
#include "boot/boot.h"
#include "kernel/drivers/console.h"
#include "kernel/drivers/pci.h"
#include "kernel/drivers/ramdisk.h"
#include "kernel/drivers/screen.h"
#include "kernel/drivers/usb/usb.h"
#include "kernel/drivers/virtio_blk.h"
#include "kernel/log.h"
#include "kernel/options.h"
#include "kernel/sched.h"
#include "mm/init.h"
#include "mm/vmalloc.h"

static char emergency_stack[8 * KiB] __aligned(16);

void kernel_main(phys_addr_t multiboot_info, phys_addr_t kernel_phys)
{
	clock_early_init();
	cpu_detect_features();
	cpu_init(0, emergency_stack + sizeof(emergency_stack));
	sched_init_cpu(NULL);

	boot_read_loader(multiboot_info, kernel_phys);
	options_init(boot_info.cmdline);
	console_early_init();
	if (boot_option("quiet"))
		console_log_level = LOG_ERROR + 1;
	log_info("Tenure on %s\n", cpu_features.brand);
	log_info("command line: %s\n", boot_cmdline);

	boot_plan_memory();
	screen_suspend();
	mm_init();
	screen_resume();

	clock_init();
	irq_init();
	apic_init();
	irq_enable();
	smp_init(kernel_stack_alloc);
	load_average_init();

	start_init();
	sched_idle();
}

static void probe_pci_device(struct pci_device device)
{
	virtio_blk_probe(device);
	usb_probe(device);
}

void drivers_init(void)
{
	pci_scan(probe_pci_device);
	ramdisk_init();
	console_init(); /* after USB, whose firmware may have been imitating a PS/2 keyboard */
}
