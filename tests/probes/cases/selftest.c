/* The in-kernel tests work in their reader's address space, which other readers may share. */
#include "probe.h"

MACHINE(tenure_selftest, "--cpus 4")

#define READERS 4

static void *keep_reading(void *unused)
{
	for (int round = 0; round < 50; round++) {
		char results[PAGE] = "";
		int fd = open("/proc/tenure/selftest", O_RDONLY);

		AT_LEAST(read(fd, results, sizeof(results) - 1), 1);
		CHECK(!strstr(results, "not ok"));
		OK(close(fd));
	}
	return NULL;
}

CASE(tenure_selftest, from_several_threads)
{
	pthread_t readers[READERS];

	if (access("/proc/tenure/selftest", F_OK))
		return; /* only the DEBUG build has them */
	for (int i = 0; i < READERS; i++)
		EQ(pthread_create(&readers[i], NULL, keep_reading, NULL), 0);
	for (int i = 0; i < READERS; i++)
		EQ(pthread_join(readers[i], NULL), 0);
}
