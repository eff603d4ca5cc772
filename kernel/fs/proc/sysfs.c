/* /sys: the settings of huge pages and KSM, and the machine's nodes and CPUs. */
#include "kernel/fs/proc/files.h"
#include "kernel/lib/string.h"
#include "mm/compaction.h"
#include "mm/huge_memory.h"
#include "mm/hugetlb.h"
#include "mm/ksm.h"

#define SYSFS_MAGIC 0x62656572

/* A directory whose table is written in place. */
#define FOLDER(...) DIRECTORY(((const struct pseudo_entry[]){ __VA_ARGS__, {} }))

static void print_thp_mode(struct pseudo_file *file, enum thp_mode chosen)
{
	for (int mode = 0; thp_mode_names[mode]; mode++)
		print(file, mode == chosen ? "[%s]%c" : "%s%c", thp_mode_names[mode],
		      thp_mode_names[mode + 1] ? ' ' : '\n');
}

static int parse_thp_mode(const char *text, enum thp_mode *chosen)
{
	for (int mode = 0; thp_mode_names[mode]; mode++) {
		if (!strcmp(text, thp_mode_names[mode])) {
			WRITE_ONCE(*chosen, mode);
			khugepaged_wake();
			return 0;
		}
	}
	return -EINVAL;
}

static void show_thp_enabled(struct pseudo_file *file)
{
	print_thp_mode(file, READ_ONCE(thp_enabled));
}

static int store_thp_enabled(struct pseudo_file *file, char *text)
{
	return parse_thp_mode(text, &thp_enabled);
}

static void show_thp_defrag(struct pseudo_file *file)
{
	print_thp_mode(file, READ_ONCE(thp_defrag));
}

static int store_thp_defrag(struct pseudo_file *file, char *text)
{
	return parse_thp_mode(text, &thp_defrag);
}

#define KHUGEPAGED(field, low, high) \
	TUNABLE(khugepaged.field, low, high), .changed = khugepaged_wake

static const struct pseudo_entry khugepaged_entries[] = {
	{ "full_scans", FIGURE(khugepaged.full_scans) },
	{ "max_ptes_none", KHUGEPAGED(max_ptes_none, 0, HUGE_PAGES - 1) },
	{ "max_ptes_shared", KHUGEPAGED(max_ptes_shared, 0, HUGE_PAGES - 1) },
	{ "max_ptes_swap", KHUGEPAGED(max_ptes_swap, 0, HUGE_PAGES - 1) },
	{ "pages_collapsed", FIGURE(khugepaged.pages_collapsed) },
	{ "pages_to_scan", KHUGEPAGED(pages_to_scan, 1, UINT32_MAX) },
	{ "scan_sleep_millisecs", KHUGEPAGED(scan_sleep_millisecs, 0, UINT32_MAX) },
	{},
};

static const long huge_size = HUGE_SIZE;

static const struct pseudo_entry thp_entries[] = {
	{ "defrag", 0644, .show = show_thp_defrag, .store = store_thp_defrag },
	{ "enabled", 0644, .show = show_thp_enabled, .store = store_thp_enabled },
	{ "hpage_pmd_size", FIGURE(huge_size) },
	{ "khugepaged", DIRECTORY(khugepaged_entries) },
	{},
};

static void print_field(struct pseudo_file *file, const void *structure)
{
	print(file, "%lu\n", *(const unsigned long *)(structure + file->inode->entry->offset));
}

static void show_ksm_count(struct pseudo_file *file)
{
	struct ksm_counts counts = ksm_counts();

	print_field(file, &counts);
}

static int store_ksm_run(struct pseudo_file *file, char *text)
{
	long run;

	return parse_in_range(text, KSM_STOP, KSM_UNMERGE, &run) ? ksm_set_run(run) : -EINVAL;
}

#define KSM_COUNT(field) 0444, .show = show_ksm_count, .offset = offsetof(struct ksm_counts, field)
#define KSM_SETTING(field) TUNABLE(ksm_settings.field, 0, UINT32_MAX), .changed = ksm_wake

static const struct pseudo_entry ksm_entries[] = {
	{ "full_scans", KSM_COUNT(full_scans) },
	{ "pages_scanned", KSM_COUNT(pages_scanned) },
	{ "pages_shared", KSM_COUNT(pages_shared) },
	{ "pages_sharing", KSM_COUNT(pages_sharing) },
	{ "pages_to_scan", KSM_SETTING(pages_to_scan) },
	{ "pages_unshared", KSM_COUNT(pages_unshared) },
	{ "run", 0644, .show = show_number, .store = store_ksm_run, .number = &ksm_settings.run },
	{ "sleep_millisecs", KSM_SETTING(sleep_millisecs) },
	{},
};

/* Outside a node's directory the member is -1, which stands for all nodes. */
static void show_hugetlb_count(struct pseudo_file *file)
{
	struct hugetlb_counts counts = hugetlb_counts(file->inode->member);

	print_field(file, &counts);
}

#define HUGETLB_COUNT(field) \
	.show = show_hugetlb_count, .offset = offsetof(struct hugetlb_counts, field)

static const struct pseudo_entry pool_entries[] = {
	{ "free_hugepages", 0444, HUGETLB_COUNT(free) },
	{ "nr_hugepages", 0644, HUGETLB_COUNT(total), .store = store_nr_hugepages },
	{ "nr_overcommit_hugepages", TUNABLE(sysctl_nr_overcommit_hugepages, 0, INT64_MAX) },
	{ "resv_hugepages", 0444, HUGETLB_COUNT(reserved) },
	{ "surplus_hugepages", 0444, HUGETLB_COUNT(surplus) },
	{},
};

static const struct pseudo_entry node_pool_entries[] = {
	{ "free_hugepages", 0444, HUGETLB_COUNT(free) },
	{ "nr_hugepages", 0444, HUGETLB_COUNT(total) },
	{ "surplus_hugepages", 0444, HUGETLB_COUNT(surplus) },
	{},
};

static const struct pseudo_entry mm_entries[] = {
	{ "hugepages", FOLDER({ "hugepages-2048kB", DIRECTORY(pool_entries) }) },
	{ "ksm", DIRECTORY(ksm_entries) },
	{ "transparent_hugepage", DIRECTORY(thp_entries) },
	{},
};

static cpumask_t cpus_of_node(unsigned int node)
{
	cpumask_t mask = 0;

	for_each_cpu(cpu)
		if (cpu_to_node(cpu) == node)
			mask |= BIT(cpu);
	return mask;
}

static void show_node_cpulist(struct pseudo_file *file)
{
	print_bit_list(file, cpus_of_node(file->inode->member), "\n");
}

static void show_node_cpumap(struct pseudo_file *file)
{
	print_bit_mask(file, cpus_of_node(file->inode->member), nr_cpus);
}

static int store_node_compact(struct pseudo_file *file, char *text)
{
	compact_node(&nodes[file->inode->member]);
	return 0;
}

static const struct pseudo_entry node_entries[] = {
	{ "compact", 0200, .store = store_node_compact },
	{ "cpulist", 0444, .show = show_node_cpulist },
	{ "cpumap", 0444, .show = show_node_cpumap },
	{ "hugepages", FOLDER({ "hugepages-2048kB", DIRECTORY(node_pool_entries) }) },
	{ "meminfo", 0444, .show = show_node_meminfo },
	{ "vmstat", 0444, .show = show_node_vmstat },
	{},
};

static void show_all_nodes(struct pseudo_file *file)
{
	print_bit_list(file, all_nodes(), "\n");
}

static void show_nodes_with_cpus(struct pseudo_file *file)
{
	nodemask_t mask = 0;

	for_each_cpu(cpu)
		mask |= BIT(cpu_to_node(cpu));
	print_bit_list(file, mask, "\n");
}

static void show_nodes_with_memory(struct pseudo_file *file)
{
	nodemask_t mask = 0;

	for_each_node(node)
		if (node->zone.managed_pages)
			mask |= BIT(node->id);
	print_bit_list(file, mask, "\n");
}

static int next_node(struct pseudo_inode *dir, int from)
{
	return from < nr_nodes() ? from : -1;
}

static bool bind_node(struct pseudo_inode *inode)
{
	return inode->member < nr_nodes();
}

static const struct pseudo_entry node_list_entries[] = {
	{ "has_cpu", 0444, .show = show_nodes_with_cpus },
	{ "has_memory", 0444, .show = show_nodes_with_memory },
	{ "has_normal_memory", 0444, .show = show_nodes_with_memory },
	{ "online", 0444, .show = show_all_nodes },
	{ "possible", 0444, .show = show_all_nodes },
	{ "node", DIRECTORY(node_entries), .next = next_node, .bind = bind_node },
	{},
};

static void show_all_cpus(struct pseudo_file *file)
{
	print_bit_list(file, online_cpus(), "\n");
}

static int next_cpu(struct pseudo_inode *dir, int from)
{
	return from < nr_cpus ? from : -1;
}

static bool bind_cpu(struct pseudo_inode *inode)
{
	return inode->member < nr_cpus;
}

static const struct pseudo_entry no_entries[] = { {} };

static const struct pseudo_entry cpu_list_entries[] = {
	{ "online", 0444, .show = show_all_cpus },
	{ "possible", 0444, .show = show_all_cpus },
	{ "present", 0444, .show = show_all_cpus },
	{ "cpu", DIRECTORY(no_entries), .next = next_cpu, .bind = bind_cpu },
	{},
};

static const struct pseudo_entry system_entries[] = {
	{ "cpu", DIRECTORY(cpu_list_entries) },
	{ "node", DIRECTORY(node_list_entries) },
	{},
};

static const struct pseudo_entry sys_entries[] = {
	{ "devices", FOLDER({ "system", DIRECTORY(system_entries) }) },
	{ "fs", FOLDER({ "cgroup", DIRECTORY(no_entries) }) },
	{ "kernel", FOLDER({ "mm", DIRECTORY(mm_entries) }) },
	{},
};

static struct inode *sysfs_mount(struct super_block *sb, char *options)
{
	static const struct pseudo_entry root = { "", DIRECTORY(sys_entries) };

	return *options ? ERR_PTR(-EINVAL) : pseudo_mount(sb, &root);
}

const struct filesystem_type sysfs_type = {
	.name = "sysfs",
	.magic = SYSFS_MAGIC,
	.inode_size = sizeof(struct pseudo_inode),
	.mount = sysfs_mount,
	.evict_inode = pseudo_evict,
};
