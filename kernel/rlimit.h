/* Resource limits, numbered as on Linux. They belong to the process. */
#pragma once

enum rlimit_resource {
	RLIMIT_CPU,
	RLIMIT_FSIZE,
	RLIMIT_DATA,
	RLIMIT_STACK,
	RLIMIT_CORE,
	RLIMIT_RSS,
	RLIMIT_NPROC,
	RLIMIT_NOFILE,
	RLIMIT_MEMLOCK,
	RLIMIT_AS,
	RLIMIT_LOCKS,
	RLIMIT_SIGPENDING,
	RLIMIT_MSGQUEUE,
	RLIMIT_NICE,
	RLIMIT_RTPRIO,
	RLIMIT_RTTIME,
	NR_RLIMITS,
};

#define RLIM_INFINITY (~0UL)
/* Not even root can raise RLIMIT_NOFILE above this. */
#define NR_OPEN_MAX (1UL << 20)

struct rlimit {
	unsigned long soft, hard;
};

/* Fill in the limits of the first process. */
void rlimits_init(struct rlimit limits[NR_RLIMITS]);
