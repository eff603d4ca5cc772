/* The top of /proc, and its files about the machine as a whole. */
#include "kernel/fs/proc/files.h"
#include "kernel/lib/printf.h"
#include "kernel/options.h"
#include "kernel/shm.h"
#include "kernel/system.h"
#include "kernel/task.h"
#include "kernel/time.h"

#define PROC_MAGIC 0x9fa0

static void show_cmdline(struct pseudo_file *file)
{
	print(file, "%s\n", boot_cmdline);
}

static void show_version(struct pseudo_file *file)
{
	struct utsname names;

	get_utsname(&names);
	print(file, "%s version %s (%s) %s\n", names.system, names.release, __VERSION__,
	      names.version);
}

/* The flags are those that the kernel looks for. */
static void show_cpuinfo(struct pseudo_file *file)
{
	const struct cpu_features *has = &cpu_features;
	u64 khz = boot_clock.tsc_hz / 1000;

	for_each_cpu(cpu) {
		print(file, "processor\t: %u\nvendor_id\t: %s\n", cpu, has->vendor);
		print(file, "cpu family\t: %u\nmodel\t\t: %u\n", has->family, has->model);
		print(file, "model name\t: %s\nstepping\t: %u\n", has->brand, has->stepping);
		print(file, "cpu MHz\t\t: %lu.%03lu\n", khz / 1000, khz % 1000);
		print(file, "apicid\t\t: %u\n", cpus[cpu].apic_id);
		print(file, "flags\t\t: fpu tsc sse sse2 lm%s%s%s%s%s%s%s%s%s%s\n",
		      has->pat ? " pat" : "", has->nx ? " nx" : "",
		      has->gigabyte_pages ? " pdpe1gb" : "", has->x2apic ? " x2apic" : "",
		      has->xsave ? " xsave" : "", has->avx ? " avx" : "",
		      has->rdrand ? " rdrand" : "", has->smep ? " smep" : "",
		      has->erms ? " erms" : "", has->smap ? " smap" : "");
		print(file, "address sizes\t: %u bits physical, 48 bits virtual\n\n",
		      has->physical_bits);
	}
}

static struct cpu_times total_cpu_times(void)
{
	struct cpu_times total = {};

	for_each_cpu(cpu) {
		struct cpu_times times = sched_cpu_times(cpu);

		total.user_ns += times.user_ns;
		total.system_ns += times.system_ns;
		total.idle_ns += times.idle_ns;
	}
	return total;
}

/* Time is told apart only as user, system and idle. */
static void print_cpu_times(struct pseudo_file *file, struct cpu_times times)
{
	print(file, " %lu 0 %lu %lu 0 0 0 0 0 0\n", ns_to_ticks(times.user_ns),
	      ns_to_ticks(times.system_ns), ns_to_ticks(times.idle_ns));
}

static void show_stat(struct pseudo_file *file)
{
	struct sched_stats stats = sched_stats();

	print(file, "cpu ");
	print_cpu_times(file, total_cpu_times());
	for_each_cpu(cpu) {
		print(file, "cpu%u", cpu);
		print_cpu_times(file, sched_cpu_times(cpu));
	}
	print(file, "ctxt %lu\n", stats.switches);
	print(file, "btime %lu\n", (wall_clock_ns() - clock_ns()) / NSEC_PER_SEC);
	print(file, "processes %lu\n", READ_ONCE(total_forks));
	print(file, "procs_running %u\n", stats.nr_running);
	print(file, "procs_blocked %u\n", stats.nr_uninterruptible);
}

static void print_hundredths(struct pseudo_file *file, unsigned long hundredths, char after)
{
	print(file, "%lu.%02lu%c", hundredths / 100, hundredths % 100, after);
}

static void show_uptime(struct pseudo_file *file)
{
	print_hundredths(file, ns_to_ticks(clock_ns()), ' ');
	print_hundredths(file, ns_to_ticks(total_cpu_times().idle_ns), '\n');
}

static void show_loadavg(struct pseudo_file *file)
{
	struct sched_stats stats = sched_stats();

	for (size_t i = 0; i < ARRAY_SIZE(stats.load); i++)
		print_hundredths(file, (stats.load[i] * 100 + BIT(LOAD_SHIFT - 1)) >> LOAD_SHIFT,
				 ' ');
	print(file, "%u/%u %d\n", stats.nr_running, READ_ONCE(nr_tasks), READ_ONCE(last_pid));
}

static void print_segment(const struct shm_figures *segment, void *file)
{
	print(file, "%10d %10d  %4o %21lu %5d %5d  %5lu ", segment->key, segment->id, segment->mode,
	      segment->size, segment->creator_pid, segment->last_pid, segment->attaches);
	print(file, "%5u %5u %5u %5u ", segment->uid, segment->gid, segment->creator_uid,
	      segment->creator_gid);
	print(file, "%10ld %10ld %10ld %21lu %21lu\n", segment->attach_time, segment->detach_time,
	      segment->change_time, segment->resident_bytes, segment->swapped_bytes);
}

static void show_shm(struct pseudo_file *file)
{
	print(file, "%10s %10s %5s %21s %5s %5s %6s ", "key", "shmid", "perms", "size", "cpid",
	      "lpid", "nattch");
	print(file, "%5s %5s %5s %5s ", "uid", "gid", "cuid", "cgid");
	print(file, "%10s %10s %10s %21s %21s\n", "atime", "dtime", "ctime", "rss", "swap");
	for_each_shm_segment(print_segment, file);
}

static int link_to_self(struct inode *inode, char *buffer)
{
	return snprintf(buffer, PATH_MAX, "%d", current->process->pid);
}

static int link_to_thread(struct inode *inode, char *buffer)
{
	return snprintf(buffer, PATH_MAX, "%d/task/%d", current->process->pid, current->pid);
}

static int next_process(struct pseudo_inode *dir, int from)
{
	return next_process_pid(from) ?: -1;
}

static const struct pseudo_entry sysvipc_entries[] = {
	{ "shm", 0444, .show = show_shm },
	{},
};

static const struct pseudo_entry proc_entries[] = {
	{ "buddyinfo", 0444, .show = show_buddyinfo },
	{ "cgroups", 0444, .show = show_cgroups },
	{ "cmdline", 0444, .show = show_cmdline },
	{ "cpuinfo", 0444, .show = show_cpuinfo },
	{ "filesystems", 0444, .show = show_filesystems },
	{ "kpagecount", 0400, .read = read_kpagecount },
	{ "kpageflags", 0400, .read = read_kpageflags },
	{ "loadavg", 0444, .show = show_loadavg },
	{ "meminfo", 0444, .show = show_meminfo },
	{ "mounts", 0444, .show = show_mounts },
	{ "partitions", 0444, .show = show_partitions },
	{ "self", S_IFLNK | 0777, .readlink = link_to_self },
	{ "slabinfo", 0400, .show = show_slabinfo },
	{ "stat", 0444, .show = show_stat },
	{ "swaps", 0444, .show = show_swaps },
	{ "sys", DIRECTORY(sysctl_entries) },
	{ "sysvipc", DIRECTORY(sysvipc_entries) },
	{ "tenure", DIRECTORY(tenure_entries) },
	{ "thread-self", S_IFLNK | 0777, .readlink = link_to_thread },
	{ "uptime", 0444, .show = show_uptime },
	{ "version", 0444, .show = show_version },
	{ "vmstat", 0444, .show = show_vmstat },
	{ "zoneinfo", 0444, .show = show_zoneinfo },
	{ "", DIRECTORY(process_entries), .next = next_process, .bind = bind_task },
	{},
};

static struct inode *proc_mount(struct super_block *sb, char *options)
{
	static const struct pseudo_entry root = { "", DIRECTORY(proc_entries) };

	return *options ? ERR_PTR(-EINVAL) : pseudo_mount(sb, &root);
}

const struct filesystem_type proc_type = {
	.name = "proc",
	.magic = PROC_MAGIC,
	.inode_size = sizeof(struct pseudo_inode),
	.mount = proc_mount,
	.evict_inode = pseudo_evict,
};
