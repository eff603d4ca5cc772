/* Caches of kernel objects that give memory back under pressure. */
#pragma once

#include "mm/gfp.h"

struct shrinker {
	unsigned long (*count)(void);
	/* Look at up to @nr_to_scan objects and return how many went. May sleep. */
	unsigned long (*scan)(unsigned long nr_to_scan);
	struct shrinker *next;
};

/* For good. */
void shrinker_register(struct shrinker *shrinker);

/* Scan each cache's size shifted right by @priority. Only for a caller that allows GFP_FS. */
unsigned long shrink_slab(unsigned int priority);
