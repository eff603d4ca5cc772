/* Committed_AS: the memory that processes have been promised, and how much may be. */
#pragma once

#include "kernel/lib/types.h"

enum { OVERCOMMIT_GUESS, OVERCOMMIT_ALWAYS, OVERCOMMIT_NEVER };

extern long sysctl_overcommit_memory, sysctl_overcommit_ratio;
extern long sysctl_overcommit_kbytes; /* replaces the ratio if it is not 0 */
extern long committed_pages;

unsigned long commit_limit(void);

/* Returns 0 or -ENOMEM. */
int commit_pages(unsigned long pages);
void uncommit_pages(unsigned long pages);
