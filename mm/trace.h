/* The events in a page's life. While tracing is off, each costs one test. */
#pragma once

#include "mm/folio.h"
#include "mm/trace_format.h"

#define NR_TRACE_CAUSES 256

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

/* Record into a new ring of @capacity events. 0 or -ENOMEM. */
int trace_start(unsigned long capacity);

/* After the first the ring can still be read. The second frees it. */
void trace_stop(void);
void trace_discard(void);

/*
 * Copy up to @room entries, and move the reader's *@cursor, which is 0 at first, past them.
 * A reader that has fallen behind gets one TRACE_LOST for what it has missed.
 */
unsigned int trace_read(unsigned long *cursor, struct trace_entry *entries, unsigned int room);

struct trace_counts {
	unsigned long capacity, recorded;
	unsigned long lost; /* overwritten before any reader had seen them */
};

struct trace_counts trace_counts(void);

/* By an entry's cause. A slot is NULL until it is used, and constant from then on. */
extern const char *trace_causes[NR_TRACE_CAUSES];
