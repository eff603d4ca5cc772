/*
 * The newc format. An entry is a magic number, thirteen fields of eight hexadecimal digits, a
 * name and the data. The name and the data are each padded to a multiple of four bytes.
 */
#include "kernel/fs/cpio.h"
#include "kernel/lib/string.h"

enum field {
	FIELD_INODE,
	FIELD_MODE,
	FIELD_UID,
	FIELD_GID,
	FIELD_NLINK,
	FIELD_MTIME,
	FIELD_SIZE,
	FIELD_DEVICE_MAJOR,
	FIELD_DEVICE_MINOR,
	FIELD_RDEV_MAJOR,
	FIELD_RDEV_MINOR,
	FIELD_NAME_SIZE,
	FIELD_CHECKSUM,
	NR_FIELDS,
};

#define MAGIC_SIZE 6
#define FIELD_DIGITS 8
#define HEADER_SIZE (MAGIC_SIZE + NR_FIELDS * FIELD_DIGITS)
#define ALIGNMENT 4

static int hex_digit(char c)
{
	if (c >= '0' && c <= '9')
		return c - '0';
	if (c >= 'a' && c <= 'f')
		return c - 'a' + 10;
	if (c >= 'A' && c <= 'F')
		return c - 'A' + 10;
	return -1;
}

static bool parse_header(const char *header, u32 fields[NR_FIELDS])
{
	if (memcmp(header, "070701", MAGIC_SIZE) && memcmp(header, "070702", MAGIC_SIZE))
		return false;
	memset(fields, 0, NR_FIELDS * sizeof(fields[0]));
	for (int n = 0; n < NR_FIELDS * FIELD_DIGITS; n++) {
		int digit = hex_digit(header[MAGIC_SIZE + n]);

		if (digit < 0)
			return false;
		fields[n / FIELD_DIGITS] = fields[n / FIELD_DIGITS] * 16 + digit;
	}
	return true;
}

static bool parse_entry(struct cpio_reader *reader, struct cpio_entry *entry)
{
	const char *header = reader->archive + reader->offset;
	size_t left = reader->size - reader->offset;
	u32 fields[NR_FIELDS];

	if (left < HEADER_SIZE || !parse_header(header, fields))
		return false;

	size_t name_size = fields[FIELD_NAME_SIZE];
	size_t data_at = align_up(HEADER_SIZE + name_size, ALIGNMENT);
	size_t end = data_at + fields[FIELD_SIZE];
	const char *name = header + HEADER_SIZE;

	if (end > left || name_size < 2 || !name[0] || name[name_size - 1])
		return false;
	*entry = (struct cpio_entry){
		.name = name,
		.data = header + data_at,
		.size = fields[FIELD_SIZE],
		.inode = fields[FIELD_INODE],
		.mode = fields[FIELD_MODE],
		.uid = fields[FIELD_UID],
		.gid = fields[FIELD_GID],
		.nlink = fields[FIELD_NLINK],
		.mtime = fields[FIELD_MTIME],
		.rdev_major = fields[FIELD_RDEV_MAJOR],
		.rdev_minor = fields[FIELD_RDEV_MINOR],
	};
	reader->offset += min(align_up(end, ALIGNMENT), left);
	return true;
}

enum cpio_result cpio_next(struct cpio_reader *reader, struct cpio_entry *entry)
{
	do {
		while (reader->offset < reader->size && !reader->archive[reader->offset])
			reader->offset++;
		if (reader->offset == reader->size)
			return CPIO_END;
		if (!parse_entry(reader, entry))
			return CPIO_DAMAGED;
	} while (!strcmp(entry->name, "TRAILER!!!"));
	return CPIO_ENTRY;
}
