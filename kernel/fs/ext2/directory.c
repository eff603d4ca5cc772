/*
 * The entries of a directory: an unsorted list in each block. An entry never moves, so its
 * position serves as readdir()'s cursor.
 */
#include "kernel/fs/ext2/ext2.h"
#include "kernel/lib/string.h"
#include "kernel/sched.h"

#define ENTRY_ALIGNMENT 4

/* By an entry's type. */
static const unsigned int modes[] = { 0,       S_IFREG, S_IFDIR,  S_IFCHR,
				      S_IFBLK, S_IFIFO, S_IFSOCK, S_IFLNK };

static unsigned int entry_size(unsigned int name_length)
{
	return align_up(sizeof(struct ext2_entry) + name_length, ENTRY_ALIGNMENT);
}

static u32 count_blocks(const struct inode *dir)
{
	return dir->mapping.size >> ext2_fs(dir)->layout.block_shift;
}

/* Tells whether a search ends at @entry. It sees a copy of the @header, known to be sound. */
typedef bool entry_test(struct ext2_entry header, const struct ext2_entry *entry, u32 position,
			void *argument);

/* Search block @index. Returns 0 with @cursor set, -ENOENT or another error. */
static inline int search_block(struct inode *dir, u32 index, entry_test *test, void *argument,
			       struct ext2_cursor *cursor)
{
	unsigned int block_size = dir->sb->block_size;
	void *block = ext2_contents_get(dir, index);
	struct ext2_entry *previous = NULL;
	int error = -ENOENT;

	if (IS_ERR(block))
		return PTR_ERR(block);
	for (unsigned int offset = 0; offset < block_size;) {
		struct ext2_entry *entry = block + offset, header = {};
		u32 position = index * block_size + offset;

		if (offset + sizeof(header) <= block_size)
			header = *entry;
		if (header.size < sizeof(header) + header.name_length ||
		    header.size % ENTRY_ALIGNMENT || offset + header.size > block_size ||
		    (header.inode && !header.name_length)) {
			error = ext2_damaged(ext2_fs(dir), "directory", dir->number,
					     "has a bad entry");
			break;
		}
		if (test(header, entry, position, argument)) {
			*cursor = (struct ext2_cursor){ entry, previous, position };
			return 0;
		}
		previous = entry;
		offset += header.size;
	}
	ext2_block_put(block);
	cond_resched();
	return error;
}

/* Names tend to be used in the order of their entries, so start where the last search ended. */
static inline int search(struct inode *dir, entry_test *test, void *argument,
			 struct ext2_cursor *cursor)
{
	u32 blocks = count_blocks(dir), *start = &ext2_inode(dir)->search_start;

	for (u32 step = 0; step < blocks; step++) {
		u32 index = (*start + step) % blocks;
		int error = search_block(dir, index, test, argument, cursor);

		if (!error)
			*start = index;
		if (error != -ENOENT)
			return error;
	}
	return -ENOENT;
}

struct name {
	const char *text;
	unsigned int length;
};

/* Names in one directory differ more often at their ends. */
static bool has_name(struct ext2_entry header, const struct ext2_entry *entry, u32 position,
		     void *argument)
{
	const struct name *name = argument;

	return header.inode && header.name_length == name->length &&
	       ext2_entry_name(entry)[name->length - 1] == name->text[name->length - 1] &&
	       !memcmp(ext2_entry_name(entry), name->text, name->length);
}

int ext2_find_entry(struct inode *dir, const char *name, struct ext2_cursor *cursor)
{
	return search(dir, has_name, &(struct name){ name, strlen(name) }, cursor);
}

/* The space that a new entry needs, and where it has been found. */
struct room {
	unsigned int needed;
	unsigned int used, size; /* of the entry that has it */
};

static bool has_room(struct ext2_entry header, const struct ext2_entry *entry, u32 position,
		     void *argument)
{
	struct room *room = argument;

	room->used = header.inode ? entry_size(header.name_length) : 0;
	room->size = header.size;
	return room->size - room->used >= room->needed;
}

static int add_block(struct inode *dir, struct room *room, struct ext2_cursor *cursor)
{
	u32 index = count_blocks(dir), block_size = dir->sb->block_size;

	if (dir->mapping.size + block_size > INT32_MAX)
		return -ENOSPC;

	struct ext2_entry *entry = ext2_contents_extend(dir, index);

	if (IS_ERR(entry))
		return PTR_ERR(entry);
	*cursor = (struct ext2_cursor){ .entry = entry, .position = dir->mapping.size };
	room->used = 0;
	room->size = block_size;
	WRITE_ONCE(dir->mapping.size, dir->mapping.size + block_size);
	ext2_inode(dir)->search_start = index;
	return 0;
}

int ext2_add_entry(struct inode *dir, const char *name, const struct inode *inode,
		   struct ext2_cursor *cursor)
{
	unsigned int length = strlen(name);
	struct room room = { .needed = entry_size(length) };
	int error = search(dir, has_room, &room, cursor);
	bool grows = error == -ENOENT;

	if (grows)
		error = add_block(dir, &room, cursor);
	if (error)
		return error;
	if (room.used) {
		cursor->previous = cursor->entry;
		cursor->previous->size = room.used;
		cursor->entry = (void *)cursor->entry + room.used;
		cursor->position += room.used;
	}
	cursor->entry->size = room.size - room.used;
	cursor->entry->name_length = length;
	memcpy(ext2_entry_name(cursor->entry), name, length);
	ext2_set_entry(cursor, inode);
	ext2_mark_dirty((void *)cursor->entry - room.used, room.used + room.needed);

	/*
	 * We do not keep a hash tree up to date, so it is given up. The inode is recorded now, for
	 * the fsync() of the new file to write: without it the entry could not be found.
	 */
	if (grows || ext2_inode(dir)->flags & EXT2_FLAG_INDEXED) {
		ext2_inode(dir)->flags &= ~EXT2_FLAG_INDEXED;
		ext2_write_inode(dir);
	}
	return 0;
}

void ext2_set_entry(struct ext2_cursor *cursor, const struct inode *inode)
{
	struct ext2_entry *entry = cursor->entry;
	u8 type = 0;

	if (ext2_fs(inode)->layout.has_file_types)
		while (modes[type] != (inode->mode & S_IFMT))
			type++;
	entry->inode = inode->number;
	entry->type = type;
	ext2_mark_dirty(entry, sizeof(*entry));
}

void ext2_remove_entry(struct ext2_cursor *cursor)
{
	struct ext2_entry *entry = cursor->entry, *previous = cursor->previous;

	entry->inode = 0;
	ext2_mark_dirty(entry, sizeof(*entry));
	/* Since the search, rename() may have put a new entry between the two. */
	if (previous && (void *)previous + previous->size == entry) {
		previous->size += entry->size;
		ext2_mark_dirty(previous, sizeof(*previous));
	}
}

static bool is_child(struct ext2_entry header, const struct ext2_entry *entry, u32 position,
		     void *argument)
{
	return header.inode &&
	       (header.name_length > 2 || memcmp(ext2_entry_name(entry), "..", header.name_length));
}

int ext2_check_empty(struct inode *dir)
{
	scoped_cursor cursor = {};
	int error = search(dir, is_child, NULL, &cursor);

	return error == -ENOENT ? 0 : error ?: -ENOTEMPTY;
}

/* A block is always read from its start: the entry at the cursor may have been removed since. */
static bool fills_reader(struct ext2_entry header, const struct ext2_entry *entry, u32 position,
			 void *argument)
{
	struct dir_reader *reader = argument;

	if (!header.inode || position < reader->position)
		return false;
	return !dir_emit(reader, ext2_entry_name(entry), header.name_length, header.inode,
			 header.type < ARRAY_SIZE(modes) ? modes[header.type] : 0,
			 position + header.size);
}

static int ext2_readdir(struct file *file, struct dir_reader *reader)
{
	struct inode *dir = file->inode;
	scoped_cursor cursor = {};

	for (u64 index = reader->position / dir->sb->block_size; index < count_blocks(dir);
	     index++) {
		int error = search_block(dir, index, fills_reader, reader, &cursor);

		if (error != -ENOENT)
			return error;
	}
	return 0;
}

const struct file_operations ext2_directory_file_ops = {
	.readdir = ext2_readdir,
	.fsync = file_sync,
};
