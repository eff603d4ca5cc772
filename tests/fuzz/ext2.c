/*
 * The whole of kernel/fs/ext2 on a damaged image, driven as the VFS would drive it: mount, read
 * everything, add files of every kind, rename, delete everything that was there, and unmount.
 *
 * Build with: -D_POSIX_C_SOURCE=199506 -Itests/fuzz/host tests/fuzz/host/kernel.c
 * Build with: kernel/fs/ext2/bitmap.c kernel/fs/ext2/block_map.c kernel/fs/ext2/directory.c
 * Build with: kernel/fs/ext2/format.c kernel/fs/ext2/inode.c kernel/fs/ext2/metadata.c
 * Build with: kernel/fs/ext2/names.c kernel/fs/ext2/super.c
 */
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/host/kernel.h"

#define MAX_ENTRIES 48 /* that are visited, in one directory */
#define MAX_DEPTH 4
#define MAX_EXTENTS 32
#define MUTATED_BYTES 16

static const struct filesystem_type *const type = &ext2_type;
static unsigned int visits_left;

struct listing {
	struct dir_reader reader;
	char names[MAX_ENTRIES][NAME_MAX + 1];
};

bool dir_emit(struct dir_reader *reader, const char *name, size_t length, u64 inode_number,
	      unsigned int mode, off_t next)
{
	CHECK(length && length <= NAME_MAX && next > reader->position);
	if (reader->used == MAX_ENTRIES)
		return false;
	memcpy(container_of(reader, struct listing, reader)->names[reader->used++], name, length);
	reader->position = next;
	return true;
}

static bool is_writable(const struct inode *inode)
{
	return !(inode->sb->flags & MS_RDONLY);
}

static void add_links(struct inode *inode, int change)
{
	inode->nlink = max((int)inode->nlink + change, 0);
	mark_inode_dirty(inode);
}

static void count_removal(struct inode *dir, struct inode *victim)
{
	add_links(victim, S_ISDIR(victim->mode) ? -victim->nlink : -1);
	add_links(dir, dir->nlink > 2 ? -S_ISDIR(victim->mode) : 0);
}

/* No extent may leave the disk, or reach the superblock. */
static void read_file(struct inode *inode)
{
	struct address_space *mapping = &inode->mapping;
	struct extent extent;
	off_t position = 0;

	for (int n = 0; n < MAX_EXTENTS && position < mapping->size; n++) {
		if (mapping->ops->find_extent(mapping, position, MiB, &extent))
			return;
		CHECK(extent.length && extent.length % inode->sb->block_size == 0);
		CHECK(extent.is_hole || extent.sector * SECTOR_SIZE >= 2 * KiB);
		CHECK(extent.is_hole ||
		      extent.sector + extent.length / SECTOR_SIZE <= host_disk.sectors);
		position += extent.length;
	}
}

/* A page at each depth of the block map, whatever the block size; then a hole, and a cut. */
static void change_file(struct inode *inode)
{
	static const off_t places[] = { 0, 64 * KiB, 8 * MiB, 1 * GiB, 5 * GiB };
	struct address_space *mapping = &inode->mapping;

	for (size_t n = 0; n < ARRAY_SIZE(places); n++) {
		off_t end = places[n] + PAGE_SIZE;

		if (end < inode->sb->max_file_size &&
		    !mapping->ops->allocate_blocks(mapping, places[n], end))
			mapping->size = max(mapping->size, end);
	}
	inode->ops->fallocate(inode, FALLOC_FL_PUNCH_HOLE, 1500, 65 * KiB);
	inode->ops->truncate(inode, min(mapping->size, (off_t)GiB + 1));
}

static void visit_directory(struct inode *dir, unsigned int depth);

static void visit(struct inode *dir, const char *name, unsigned int depth)
{
	struct inode *inode = dir->ops->lookup(dir, name);
	char text[PATH_MAX];

	if (IS_ERR(inode))
		return;
	if (S_ISDIR(inode->mode)) {
		CHECK(inode->refs == 1); /* or it is its own ancestor */
		if (depth < MAX_DEPTH)
			visit_directory(inode, depth + 1);
	} else if (S_ISLNK(inode->mode)) {
		CHECK(inode->ops->readlink(inode, text) < PATH_MAX);
	} else if (S_ISREG(inode->mode)) {
		read_file(inode);
		if (is_writable(inode) && inode->mapping.size)
			change_file(inode);
	}
	if (is_writable(dir) && strcmp(name, "lost+found") && !dir->ops->unlink(dir, name, inode))
		count_removal(dir, inode);
	inode_put(inode);
}

static void visit_directory(struct inode *dir, unsigned int depth)
{
	struct listing listing = {};

	dir->file_ops->readdir(&(struct file){ .inode = dir }, &listing.reader);
	for (size_t n = 0; n < listing.reader.used && visits_left; n++) {
		const char *name = listing.names[n];

		visits_left--;
		if (*name && strcmp(name, ".") && strcmp(name, ".."))
			visit(dir, name, depth);
	}
}

static struct inode *create(struct inode *dir, const char *name, unsigned int mode,
			    const char *target)
{
	if (!dir || !is_writable(dir))
		return NULL;

	struct inode *inode = inode_alloc(dir->sb);

	inode->mode = mode | 0755;
	inode->nlink = S_ISDIR(mode) ? 2 : 1;
	if (dir->ops->create(dir, name, inode, target)) {
		inode_discard(inode);
		return NULL;
	}
	add_links(dir, S_ISDIR(mode));
	return inode;
}

static void add_files(struct inode *root)
{
	char text[NAME_MAX + 1] = {};
	struct inode *dir = create(root, "new", S_IFDIR, NULL);
	struct inode *file = create(dir, "file", S_IFREG, NULL);
	struct inode *inner = create(dir, "inner", S_IFDIR, NULL);
	struct inode *link = create(root, "new link", S_IFLNK, memset(text, 'x', NAME_MAX));
	struct inode *made[] = { dir, file, inner, link, create(inner, "fifo", S_IFIFO, NULL) };

	if (file)
		change_file(file);
	for (text[0] = 'a'; file && text[0] < 'g'; text[0]++)
		if (!dir->ops->link(dir, text, file))
			add_links(file, 1);
	if (file && link && !dir->ops->rename(dir, "file", file, root, "new link", link))
		count_removal(root, link);
	if (inner && !dir->ops->rename(dir, "inner", inner, root, "moved", NULL)) {
		add_links(dir, -1);
		add_links(root, 1);
	}
	for (size_t n = 0; n < ARRAY_SIZE(made); n++)
		if (made[n])
			inode_put(made[n]);
}

/* The tests run e2fsck on what becomes of a sound image. */
static void save_result(size_t size)
{
	const char *path = getenv("FUZZ_RESULT");
	FILE *file = path ? fopen(path, "w") : NULL;

	if (file)
		CHECK(fwrite(host_disk_bytes, size, 1, file) && !fclose(file));
}

/* ext2 does not use an image's first two bytes, so they choose a read to fail. */
int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	struct super_block sb = { .type = type, .disk = &host_disk };
	struct fs_usage usage;

	if (size < 2 || size > HOST_DISK_SIZE)
		return 0;
	host_start(data, size, data[0] | data[1] << 8);

	struct inode *root = type->mount(&sb, "");

	if (IS_ERR(root))
		return 0;
	visits_left = 2 * MAX_ENTRIES;
	visit_directory(root, 0);
	type->sync(&sb);
	add_files(root);
	type->statfs(&sb, &usage);
	inode_put(root);
	type->unmount(&sb);
	save_result(size);
	return 0;
}

size_t LLVMFuzzerMutate(u8 *data, size_t size, size_t max_size);
size_t LLVMFuzzerCustomMutator(u8 *data, size_t size, size_t max_size, unsigned int seed);

/* An image is mostly zeroes that nothing reads. Change it in place, and where there is something.
 */
size_t LLVMFuzzerCustomMutator(u8 *data, size_t size, size_t max_size, unsigned int seed)
{
	static const u8 zeroes[MUTATED_BYTES];
	size_t at = 0;

	if (size < 2 * MUTATED_BYTES)
		return size;
	for (int tries = rand_r(&seed) % 16 ? 1000 : 0; tries; tries--) {
		at = rand_r(&seed) % (size / MUTATED_BYTES) * MUTATED_BYTES;
		if (memcmp(data + at, zeroes, MUTATED_BYTES))
			break;
	}
	LLVMFuzzerMutate(data + at, at ? MUTATED_BYTES : 2, at ? MUTATED_BYTES : 2);
	return size;
}
