/* /proc/tenure: all that Linux does not have. docs/proc.md gives the formats. */
#include "kernel/fs/proc/files.h"
#include "kernel/panic.h"
#include "kernel/profile.h"
#include "mm/check.h"
#include "mm/inject.h"
#include "mm/lru.h"
#include "mm/vmscan.h"
#include "tests/kernel/rare_paths.h"

#define CHECK_REPORT_SIZE 512

static void show_check(struct pseudo_file *file)
{
	char report[CHECK_REPORT_SIZE];

	print(file, "%s\n", mm_check(report, sizeof(report)) ? "ok" : report);
}

static void print_scan_record(struct pseudo_file *file, const struct scan_record *record)
{
	const struct scan_inputs *in = &record->inputs;
	const struct scan_count *out = &record->count;

	print(file, "scan %lu by=%s node=%u memcg=%u", record->sequence,
	      record->by_kswapd	 ? "kswapd" :
	      in->cgroup_reclaim ? "cgroup" :
				   "direct",
	      record->node, record->memcg_id);
	print(file, " priority=%u swappiness=%u may_swap=%d", in->priority, in->swappiness,
	      in->may_swap);
	print(file, " file_is_tiny=%d cache_trim_mode=%d online=%d", in->file_is_tiny,
	      in->cache_trim_mode, in->online);
	print(file, " protection=%lu cgroup_size=%lu", in->protection, in->cgroup_size);
	print(file, " recent_scanned=%lu,%lu", in->recent_scanned[0], in->recent_scanned[1]);
	print(file, " recent_rotated=%lu,%lu", in->recent_rotated[0], in->recent_rotated[1]);
	print(file, " size=%lu,%lu,%lu,%lu", in->size[0], in->size[1], in->size[2], in->size[3]);
	print(file, " rule=%s balance=%s", scan_rule_names[out->rule],
	      scan_balance_names[out->balance]);
	print(file, " nr=%lu,%lu,%lu,%lu\n", out->nr[0], out->nr[1], out->nr[2], out->nr[3]);
}

static void show_scan(struct pseudo_file *file)
{
	unsigned long latest = READ_ONCE(nr_scan_decisions);
	struct scan_record record;

	print(file, "decisions %lu\n", latest);
	for (enum scan_rule rule = 0; rule < NR_SCAN_RULES; rule++)
		print(file, "%s %lu\n", scan_rule_names[rule], READ_ONCE(scan_rule_counts[rule]));
	for (unsigned long age = min(latest, (unsigned long)NR_SCAN_RECORDS); age--;)
		if (scan_record_get(latest - age, &record))
			print_scan_record(file, &record);
}

static void print_batch(struct pseudo_file *file, unsigned int cpu, const char *name,
			const unsigned long *pfns, unsigned int count)
{
	print(file, "cpu%u %s %u", cpu, name, count);
	for (unsigned int i = 0; i < count && file->opened_by_admin; i++)
		print(file, " %#lx", pfns[i]);
	print(file, "\n");
}

static void show_batches(struct pseudo_file *file)
{
	struct batch_view view;

	for_each_cpu(cpu) {
		lru_view_batches(cpu, &view);
		print_batch(file, cpu, "lru", view.lru_pfns, view.nr_lru);
		print_batch(file, cpu, "lazyfree", view.lazyfree_pfns, view.nr_lazyfree);
		print_batch(file, cpu, "mlock", view.mlock_pfns, view.nr_mlock);
	}
}

static void print_samples(void *file, const char *function, unsigned long samples)
{
	print(file, "%lu %s\n", samples, function);
}

static void show_profile(struct pseudo_file *file)
{
	profile_for_each(print_samples, file);
}

static int store_profile(struct pseudo_file *file, char *text)
{
	long on;

	if (!parse_in_range(text, 0, 1, &on))
		return -EINVAL;
	if (on)
		return profile_start();
	profile_stop();
	return 0;
}

static int store_crash(struct pseudo_file *file, char *text)
{
	return provoke_crash(text);
}

static void print_result(void *file, const char *name, const char *failure)
{
	if (failure)
		print(file, "not ok %s: %s\n", name, failure);
	else
		print(file, "ok %s\n", name);
}

static void show_selftest(struct pseudo_file *file)
{
	if (DEBUG)
		run_rare_paths(print_result, file);
}

bool is_debug_build(struct pseudo_inode *dir)
{
	return DEBUG;
}

const struct pseudo_entry tenure_entries[] = {
	{ "batches", 0444, .show = show_batches },
	{ "check", 0400, .show = show_check },
	{ "crash", 0200, .store = store_crash },
	{ "profile", 0600, .show = show_profile, .store = store_profile },
	{ "race_seed", TUNABLE(race_seed, 0, INT64_MAX), .present = is_debug_build },
	{ "scan", 0444, .show = show_scan },
	{ "selftest", 0400, .show = show_selftest, .present = is_debug_build },
	{ "trace", 0400, .show = show_trace, .grows = true },
	{ "trace_raw", 0400, .read = read_trace_raw },
	{ "tracing", 0644, .show = show_tracing, .store = store_tracing },
	{},
};
