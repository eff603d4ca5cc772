/* The trace ring's files in /proc/tenure. docs/tracing.md gives the formats. */
#include "mm/trace.h"

#include "kernel/fs/proc/files.h"
#include "kernel/lib/string.h"
#include "mm/init.h"
#include "mm/node.h"

#define LEAST_CAPACITY 16

static const char *const event_names[NR_TRACE_EVENTS] = {
	[TRACE_LOST] = "lost",
	[TRACE_FAULT] = "fault",
	[TRACE_COW] = "cow",
	[TRACE_CACHE] = "cache",
	[TRACE_ACTIVATE] = "activate",
	[TRACE_DEACTIVATE] = "deactivate",
	[TRACE_LAZYFREE] = "lazyfree",
	[TRACE_MLOCK] = "mlock",
	[TRACE_MUNLOCK] = "munlock",
	[TRACE_CULL] = "cull",
	[TRACE_RESCUE] = "rescue",
	[TRACE_SWAP_OUT] = "swap_out",
	[TRACE_SWAP_IN] = "swap_in",
	[TRACE_EVICT] = "evict",
	[TRACE_SPLIT_PMD] = "split_pmd",
	[TRACE_SPLIT] = "split",
	[TRACE_COLLAPSE] = "collapse",
	[TRACE_MERGE] = "merge",
	[TRACE_MIGRATE] = "migrate",
	[TRACE_FREE] = "free",
};

void show_tracing(struct pseudo_file *file)
{
	struct trace_counts counts = trace_counts();

	print(file, "version %d\nstate %s\nnow %lu\n", TRACE_VERSION,
	      READ_ONCE(tracing) ? "on" : "off", clock_ns());
	print(file, "capacity %lu\nrecorded %lu\nlost %lu\nwatermarks", counts.capacity,
	      counts.recorded, counts.lost);
	for (enum watermark mark = 0; mark < NR_WMARKS; mark++) {
		unsigned long pages = 0;

		for_each_node(node)
			pages += node->zone.watermark[mark];
		print(file, " %lu", pages);
	}
	print(file, "\n");
	for (unsigned int i = 0; i < NR_TRACE_EVENTS; i++)
		print(file, "event %u %s\n", i, event_names[i]);
	for (unsigned int i = 0; i < NR_TRACE_CAUSES; i++)
		if (READ_ONCE(trace_causes[i]))
			print(file, "cause %u %s\n", i, trace_causes[i]);
}

/* The ring takes 1/64 of memory unless it is given a size, and at most a quarter. */
int store_tracing(struct pseudo_file *file, char *text)
{
	const char *verb = next_word(&text) ?: "", *size = next_word(&text);
	long all_memory = total_ram_pages() * PAGE_SIZE / sizeof(struct trace_entry);
	long capacity = min(all_memory / 64, 1L << 20);

	if (size &&
	    (next_word(&text) || !parse_in_range(size, LEAST_CAPACITY, all_memory / 4, &capacity)))
		return -EINVAL;

	if (!strcmp(verb, "on") || !strcmp(verb, "1"))
		return trace_start(capacity);
	if (!size && (!strcmp(verb, "off") || !strcmp(verb, "0")))
		trace_stop();
	else if (!size && !strcmp(verb, "discard"))
		trace_discard();
	else
		return -EINVAL;
	return 0;
}

static void print_entry(struct pseudo_file *file, const struct trace_entry *entry)
{
	char comm[sizeof(entry->comm) + 1] = "";

	print(file, "%lu.%06lu %s ", entry->ns / NSEC_PER_SEC,
	      entry->ns % NSEC_PER_SEC / NSEC_PER_USEC, event_names[entry->event]);
	if (entry->event == TRACE_LOST) {
		print(file, "%lu\n", entry->detail);
		return;
	}
	print(file, "0x%x %lu %s 0x%lx %u %d ", entry->pfn, entry->huge ? HUGE_PAGES : 1,
	      entry->list == TRACE_NO_LIST ? "none" : lru_names[entry->list], entry->detail,
	      entry->cpu, entry->pid);
	memcpy(comm, entry->comm, sizeof(entry->comm));
	print_escaped(file, comm[0] ? comm : "-", " \t\n\v\f\r\033\\");
	print(file, " %s\n", trace_causes[entry->cause]);
}

void show_trace(struct pseudo_file *file)
{
	unsigned long cursor = file->cursor;
	struct trace_entry entry;

	if (!file->start)
		print(file,
		      "# version %d: seconds event frame pages list detail cpu pid name cause\n",
		      TRACE_VERSION);
	while (trace_read(&cursor, &entry, 1)) {
		print_entry(file, &entry);
		if (!end_record(file, cursor))
			break;
	}
}

/* A stream, like a pipe: the position means nothing, and only whole entries are given. */
ssize_t read_trace_raw(struct pseudo_file *file, void *buffer, size_t size, off_t position)
{
	if (size < sizeof(struct trace_entry))
		return -EINVAL;
	return trace_read(&file->cursor, buffer, size / sizeof(struct trace_entry)) *
	       sizeof(struct trace_entry);
}
