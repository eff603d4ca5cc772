/* Reading the kernel's state. Nothing here calls malloc(), which would disturb what is measured. */
#include "probe.h"
#include <sched.h>

char *slurp(const char *path)
{
	static char text[1 << 17];
	int fd = open(path, O_RDONLY);
	long used = 0, got;

	if (fd < 0)
		printf("# cannot open %s\n", path);
	OK(fd);
	while ((got = read(fd, text + used, sizeof(text) - 1 - used)) > 0)
		used += got;
	OK(got);
	close(fd);
	text[used] = 0;
	return text;
}

static char *next_line(char *line)
{
	return strchrnul(line, '\n') + !!strchr(line, '\n');
}

static char *after_key(char *text, const char *key)
{
	size_t length = strlen(key);

	for (char *line = text; *line; line = next_line(line))
		if (!strncmp(line, key, length) && strchr(": ", line[length]))
			return line + length + 1;
	printf("# no field %s\n", key);
	_exit(1);
}

long field(const char *path, const char *key)
{
	return atol(after_key(slurp(path), key));
}

/* Linux leaves pages and counts in per-CPU batches; empty them. Errors do not matter here. */
void settle(void)
{
	static char idle[2 * PAGE];
	void *page = (void *)(((uintptr_t)idle + PAGE - 1) & -PAGE);
	cpu_set_t mine;

	sched_getaffinity(0, sizeof(mine), &mine);
	for (int cpu = 1; cpu >= 0; cpu--) {
		pin(cpu);
		madvise(page, PAGE, MADV_COLD);
	}
	sched_setaffinity(0, sizeof(mine), &mine);
	try_put("/proc/sys/vm/stat_refresh", "1");
}

long meminfo(const char *key)
{
	settle();
	return field("/proc/meminfo", key);
}

long vmstat(const char *key)
{
	settle();
	return field("/proc/vmstat", key);
}

long status(const char *key)
{
	return field("/proc/self/status", key);
}

static bool vma_header(const char *line, uintptr_t *start, uintptr_t *end)
{
	char *rest;

	*start = strtoul(line, &rest, 16);
	*end = *rest == '-' ? strtoul(rest + 1, NULL, 16) : 0;
	return *end;
}

static char *smaps_entry(const void *address)
{
	uintptr_t start, end;

	settle();
	for (char *line = slurp("/proc/self/smaps"); *line; line = next_line(line))
		if (vma_header(line, &start, &end) && start <= (uintptr_t)address &&
		    (uintptr_t)address < end)
			return line;
	printf("# no VMA at %p\n", address);
	_exit(1);
}

long smaps(const void *address, const char *key)
{
	return atol(after_key(smaps_entry(address), key));
}

bool vm_flag(const void *address, const char *flag)
{
	char *flags = after_key(smaps_entry(address), "VmFlags");

	*strchrnul(flags, '\n') = 0;
	return strstr(flags, flag);
}

int count_vmas(const char *start, long length)
{
	uintptr_t from, to;
	int count = 0;

	for (char *line = slurp("/proc/self/maps"); *line; line = next_line(line))
		count += vma_header(line, &from, &to) && from < (uintptr_t)start + length &&
			 to > (uintptr_t)start;
	return count;
}

static uint64_t word_at(const char *path, long index)
{
	int fd = open(path, O_RDONLY);
	uint64_t word;

	EQ(pread(fd, &word, 8, index * 8), 8);
	close(fd);
	return word;
}

long present(const char *start, long length)
{
	int fd = open("/proc/self/pagemap", O_RDONLY);
	uint64_t words[256];
	long count = 0;

	for (long done = 0; done < PAGES(length); done += 256) {
		long n = PAGES(length) - done < 256 ? PAGES(length) - done : 256;

		EQ(pread(fd, words, n * 8, (PAGES(start) + done) * 8), n * 8);
		while (n--)
			count += words[n] >> 63;
	}
	close(fd);
	return count;
}

long cached(const char *start, long length)
{
	unsigned char state[256];
	long count = 0;

	for (long done = 0; done < PAGES(length); done += 256) {
		long n = PAGES(length) - done < 256 ? PAGES(length) - done : 256;

		OK(mincore((char *)start + done * PAGE, n * PAGE, state));
		while (n--)
			count += state[n] & 1;
	}
	return count;
}

long pfn(const void *address)
{
	uint64_t entry = word_at("/proc/self/pagemap", PAGES(address));

	CHECK(entry >> 63);
	return entry & ((1UL << 55) - 1);
}

bool page_flag(const void *address, int bit)
{
	settle();
	return word_at("/proc/kpageflags", pfn(address)) >> bit & 1;
}

long major_faults(void)
{
	struct rusage usage;

	OK(getrusage(RUSAGE_SELF, &usage));
	return usage.ru_majflt;
}

int node_of(const void *address)
{
	int node;

	OK(syscall(SYS_move_pages, 0, 1L, &address, NULL, &node, 0));
	return node;
}

long pages_in_use(void)
{
	sync();
	PUT("/proc/sys/vm/drop_caches", "3");
	return PAGES((meminfo("MemTotal") - meminfo("MemFree")) * 1024);
}

long slab_objects(void)
{
	long total = 0, objects;

	for (char *line = strtok(slurp("/proc/slabinfo"), "\n"); line; line = strtok(NULL, "\n"))
		if (sscanf(line, "%*s %ld", &objects) == 1)
			total += objects;
	AT_LEAST(total, 1);
	return total;
}
