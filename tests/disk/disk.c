#include "disk.h"
#include <stdarg.h>

/* Not a multiple of any block size. */
enum { CHUNK = 50000 };

void make_pattern(char *buffer, long length, long offset, long seed)
{
	for (long at = offset; at < offset + length;) {
		uint64_t word = (at & -8) + (seed << 48);

		if (at % 8 || offset + length - at < 8) {
			buffer[at - offset] = word >> at % 8 * 8;
			at++;
		} else {
			memcpy(buffer + at - offset, &word, 8);
			at += 8;
		}
	}
}

void write_pattern(int fd, long length, long offset, long seed)
{
	static char buffer[CHUNK];

	for (long part; (part = length < CHUNK ? length : CHUNK); length -= part, offset += part) {
		make_pattern(buffer, part, offset, seed);
		EQ(pwrite(fd, buffer, part, offset), part);
	}
}

bool has_pattern(int fd, long length, long offset, long seed)
{
	static char wanted[CHUNK], got[CHUNK];

	for (long part; (part = length < CHUNK ? length : CHUNK); length -= part, offset += part) {
		make_pattern(wanted, part, offset, seed);
		if (pread(fd, got, part, offset) != part || memcmp(got, wanted, part))
			return false;
	}
	return true;
}

int create(const char *format, ...)
{
	char path[512];
	va_list values;

	va_start(values, format);
	vsnprintf(path, sizeof(path), format, values);
	va_end(values);

	int fd = open(path, O_RDWR | O_CREAT, 0644);

	OK(fd);
	return fd;
}

long file_size(int fd)
{
	struct stat info;

	OK(fstat(fd, &info));
	return info.st_size;
}

struct statfs usage(void)
{
	struct statfs info;

	OK(statfs("/mnt", &info));
	return info;
}

void forget_caches(void)
{
	sync();
	PUT("/proc/sys/vm/drop_caches", "3");
}
