/* Calls about the system as a whole: its names, its figures, its log and its power switch. */
#include "kernel/system.h"

#include "arch/power.h"
#include "arch/uaccess.h"
#include "kernel/lib/string.h"
#include "kernel/log.h"
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "mm/init.h"
#include "mm/page_alloc.h"
#include "mm/slab.h"
#include "mm/swapfile.h"
#include "mm/vmstat.h"

static spinlock_t names_lock;
/* Programs choose their calls by the release, so it is that of the Linux whose ABI this is. */
static struct utsname system_names = {
	.system = "Tenure",
	.host = "tenure",
	.release = "6.12.0-tenure",
	.version = "SMP",
	.machine = "x86_64",
	.domain = "(none)",
};

void get_utsname(struct utsname *names)
{
	spin_lock(&names_lock);
	*names = system_names;
	spin_unlock(&names_lock);
}

static long sys_uname(struct utsname __user *to)
{
	struct utsname names;

	get_utsname(&names);
	return copy_to_user(to, &names, sizeof(names));
}
SYSCALL(uname);

static int set_name(char *field, const char __user *from, unsigned int length)
{
	char name[UTS_NAME_SIZE] = "";

	if (!capable(CAP_SYS_ADMIN))
		return -EPERM;
	if (length >= sizeof(name))
		return -EINVAL;
	if (copy_from_user(name, from, length))
		return -EFAULT;
	spin_lock(&names_lock);
	memcpy(field, name, sizeof(name));
	spin_unlock(&names_lock);
	return 0;
}

static long sys_sethostname(const char __user *name, unsigned int length)
{
	return set_name(system_names.host, name, length);
}
SYSCALL(sethostname);

static long sys_setdomainname(const char __user *name, unsigned int length)
{
	return set_name(system_names.domain, name, length);
}
SYSCALL(setdomainname);

#define SYSINFO_LOAD_SHIFT 16

struct sysinfo {
	long uptime;
	unsigned long load[3];
	unsigned long total_ram, free_ram, shared_ram, buffer_ram, total_swap, free_swap;
	u64 tasks;
	unsigned long total_high, free_high;
	u64 unit;
};

static long sys_sysinfo(struct sysinfo __user *to)
{
	struct sched_stats stats = sched_stats();
	struct sysinfo info = {
		.uptime = div_round_up(clock_ns(), NSEC_PER_SEC),
		.total_ram = total_ram_pages() * PAGE_SIZE,
		.free_ram = total_free_pages() * PAGE_SIZE,
		.shared_ram = global_stat(NR_SHMEM) * PAGE_SIZE,
		.buffer_ram = global_stat(NR_BUFFERS) * PAGE_SIZE,
		.total_swap = READ_ONCE(total_swap_pages) * PAGE_SIZE,
		.free_swap = READ_ONCE(free_swap_pages) * PAGE_SIZE,
		.tasks = READ_ONCE(nr_tasks),
		.unit = 1,
	};

	for (size_t n = 0; n < ARRAY_SIZE(info.load); n++)
		info.load[n] = stats.load[n] << (SYSINFO_LOAD_SHIFT - LOAD_SHIFT);
	return copy_to_user(to, &info, sizeof(info));
}
SYSCALL(sysinfo);

enum syslog_action {
	SYSLOG_READ_ALL = 3,
	SYSLOG_READ_CLEAR,
	SYSLOG_CLEAR,
	SYSLOG_CONSOLE_LEVEL = 8,
	SYSLOG_BUFFER_SIZE = 10,
};

#define MAX_CONSOLE_LEVEL 8

static long copy_log_to_user(char __user *to, int size)
{
	if (!to || size < 0)
		return -EINVAL;

	char *text = kmalloc(LOG_SIZE, GFP_KERNEL);

	if (!text)
		return -ENOMEM;

	size_t length = log_read(text, min((size_t)size, LOG_SIZE));
	int error = copy_to_user(to, text, length);

	kfree(text);
	return error ?: (long)length;
}

/* The log shows kernel addresses, so it is root's alone. */
static long sys_syslog(int action, char __user *buffer, int number)
{
	long result = 0;

	if (!capable(CAP_SYSLOG))
		return -EPERM;

	switch (action) {
	case SYSLOG_READ_ALL:
		return copy_log_to_user(buffer, number);
	case SYSLOG_READ_CLEAR:
		result = copy_log_to_user(buffer, number);
		if (result >= 0)
			log_clear();
		return result;
	case SYSLOG_CLEAR:
		log_clear();
		return 0;
	case SYSLOG_CONSOLE_LEVEL:
		if (number < 1 || number > MAX_CONSOLE_LEVEL)
			return -EINVAL;
		WRITE_ONCE(console_log_level, number);
		return 0;
	case SYSLOG_BUFFER_SIZE:
		return LOG_SIZE;
	default:
		return -EINVAL;
	}
}
SYSCALL(syslog);

#define REBOOT_MAGIC 0xfee1dead
#define REBOOT_SECOND_MAGIC 0x28121969
#define REBOOT_RESTART 0x01234567
#define REBOOT_HALT 0xcdef0123
#define REBOOT_POWER_OFF 0x4321fedc

/* As on Linux, it is the caller's job to sync() first. */
static long sys_reboot(unsigned int magic, unsigned int second_magic, unsigned int command)
{
	if (!capable(CAP_SYS_BOOT))
		return -EPERM;
	if (magic != REBOOT_MAGIC || second_magic != REBOOT_SECOND_MAGIC)
		return -EINVAL;

	switch (command) {
	case REBOOT_RESTART:
		machine_restart();
	case REBOOT_HALT:
		machine_halt();
	case REBOOT_POWER_OFF:
		machine_power_off();
	default:
		return -EINVAL;
	}
}
SYSCALL(reboot);
