/* The in-kernel tests. Only the DEBUG build has them. They need swap. */
#pragma once

/* @failure is the condition that did not hold, or NULL. */
void run_rare_paths(void (*report)(void *context, const char *name, const char *failure),
		    void *context);
