/* The records of /proc/tenure/trace_raw. Programs include this too; docs/tracing.md has more. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Changes with the layout or the meaning of anything here. Adding an event is no change. */
#define TRACE_VERSION 1

enum trace_event {
	TRACE_LOST, /* not an event: stands for those that were overwritten before they were read */
	TRACE_FAULT,
	TRACE_COW,
	TRACE_CACHE, /* it joins the page cache */
	TRACE_ACTIVATE,
	TRACE_DEACTIVATE,
	TRACE_LAZYFREE,
	TRACE_MLOCK,
	TRACE_MUNLOCK,
	TRACE_CULL,
	TRACE_RESCUE,
	TRACE_SWAP_OUT,
	TRACE_SWAP_IN,
	TRACE_EVICT,
	TRACE_SPLIT_PMD,
	TRACE_SPLIT,
	TRACE_COLLAPSE,
	TRACE_MERGE,
	TRACE_MIGRATE,
	TRACE_FREE,
	NR_TRACE_EVENTS
};

/* Follows the five values of enum lru_list. */
#define TRACE_NO_LIST 5

struct trace_entry {
	uint64_t ns;
	uint64_t detail; /* see trace_record() */
	uint32_t pfn;
	uint32_t free_pages; /* of all nodes */
	int32_t pid;	     /* of the process that was running */
	uint8_t event;
	uint8_t cause; /* /proc/tenure/tracing has the text */
	uint8_t cpu;
	uint8_t list; /* that the folio is on, or is bound for, after the event */
	bool huge;
	char comm[15]; /* with no NUL if it is that long */
};

_Static_assert(sizeof(struct trace_entry) == 48, "change TRACE_VERSION too");
