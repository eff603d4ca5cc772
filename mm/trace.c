#include "mm/trace.h"

bool tracing;

/* A place for a debugger's breakpoint. */
void trace_record(enum trace_event event, const struct folio *folio, const char *cause,
		  unsigned long detail)
{
}
