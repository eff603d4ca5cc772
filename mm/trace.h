/* The events in a page's life. While tracing is off, each costs one test. */
#pragma once

#include "mm/folio.h"

enum trace_event {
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

extern bool tracing;

/*
 * @cause is a string constant. @detail is the address for a fault, a COW, a PMD split or a
 * collapse; the slot for swap; the new frame for a migration or a merge; otherwise 0.
 * Never called from an interrupt, but under any lock.
 */
void trace_record(enum trace_event event, const struct folio *folio, const char *cause,
		  unsigned long detail);

static inline void trace_folio(enum trace_event event, const struct folio *folio, const char *cause,
			       unsigned long detail)
{
	if (unlikely(tracing))
		trace_record(event, folio, cause, detail);
}
