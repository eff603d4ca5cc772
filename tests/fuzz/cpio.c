/* Build with: kernel/fs/cpio.c */
#include "kernel/fs/cpio.h"
#include "tests/fuzz/fuzz.h"

/* Every entry lies inside the archive, after the one before it. */
int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	struct cpio_reader reader = { .archive = (const char *)data, .size = size };
	const char *done = reader.archive;
	struct cpio_entry entry;

	while (cpio_next(&reader, &entry) == CPIO_ENTRY) {
		CHECK(entry.name > done && *entry.name);
		CHECK(entry.name + strlen(entry.name) < entry.data);
		done = entry.data + entry.size;
		CHECK(done <= reader.archive + reader.offset && reader.offset <= size);
	}
	return 0;
}
