#include "mm/shrinker.h"

#include "mm/vmstat.h"

static struct shrinker *shrinkers;

void shrinker_register(struct shrinker *shrinker)
{
	do
		shrinker->next = READ_ONCE(shrinkers);
	while (!atomic_cmpxchg(&shrinkers, shrinker->next, shrinker));
}

unsigned long shrink_slab(unsigned int priority)
{
	unsigned long freed = 0;

	for (struct shrinker *shrinker = READ_ONCE(shrinkers); shrinker;
	     shrinker = shrinker->next) {
		unsigned long nr_to_scan = shrinker->count() >> priority;

		if (nr_to_scan)
			freed += shrinker->scan(nr_to_scan);
		count_events(SLABS_SCANNED, nr_to_scan);
	}
	return freed;
}
