#include "mm/check.h"

#include "kernel/lib/printf.h"

bool mm_check(char *report, size_t size)
{
	snprintf(report, size, "the check is not implemented");
	return false;
}
