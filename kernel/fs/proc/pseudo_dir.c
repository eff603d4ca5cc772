/* Directories of the pseudo-filesystem: finding and listing entries, and making their inodes. */
#include "kernel/fs/proc/files.h"
#include "kernel/lib/parse.h"
#include "kernel/lib/printf.h"
#include "kernel/lib/string.h"
#include "kernel/task.h"
#include "mm/memcontrol.h"

#define GOLDEN_RATIO 0x9e3779b97f4a7c15
#define MEMBER_NAME_SIZE 32

static struct dentry *follow_link(struct inode *inode)
{
	return pseudo_inode(inode)->entry->follow(pseudo_inode(inode));
}

static int read_link(struct inode *inode, char *buffer)
{
	return pseudo_inode(inode)->entry->readlink(inode, buffer);
}

bool pseudo_still_exists(struct inode *inode)
{
	struct pseudo_inode *self = pseudo_inode(inode);

	if (self->memcg)
		return READ_ONCE(self->memcg->online);
	return !self->task || refresh_task_inode(self);
}

static const struct inode_operations inode_ops = {
	.lookup = pseudo_lookup,
	.readlink = read_link,
	.still_exists = pseudo_still_exists,
};

static const struct inode_operations magic_link_ops = {
	.follow_magic_link = follow_link,
	.still_exists = pseudo_still_exists,
};

static const struct file_operations directory_ops = { .readdir = pseudo_readdir };

static unsigned int entry_mode(const struct pseudo_entry *entry)
{
	return entry->mode & S_IFMT ? entry->mode : entry->mode | S_IFREG;
}

static void set_entry(struct inode *inode, const struct pseudo_entry *entry)
{
	pseudo_inode(inode)->entry = entry;
	inode->mode = entry_mode(entry);
	inode->nlink = 1; /* for a directory, this tells find(1) that links are not counted */
	inode->atime = inode->mtime = inode->ctime = inode_now();
	inode->ops = entry->follow ? &magic_link_ops : &inode_ops;
	inode->file_ops = S_ISDIR(inode->mode) ? &directory_ops : &pseudo_file_ops;
}

/* A hash of the path, so that it is the same each time and nothing has to remember it. */
u64 pseudo_inode_number(const struct inode *dir, off_t position)
{
	return (dir->number * GOLDEN_RATIO + position) * GOLDEN_RATIO >> 12;
}

void pseudo_inode_init(struct inode *inode, struct inode *dir, const struct pseudo_entry *entry,
		       off_t position)
{
	struct pseudo_inode *self = pseudo_inode(inode), *parent = pseudo_inode(dir);

	set_entry(inode, entry);
	inode->number = pseudo_inode_number(dir, position);
	self->member = parent->member;
	self->task = parent->task ? task_get(parent->task) : NULL;
	self->is_thread = parent->is_thread;
	self->memcg = memcg_get(parent->memcg);
}

struct inode *pseudo_mount(struct super_block *sb, const struct pseudo_entry *root)
{
	struct inode *inode = inode_alloc(sb);

	if (!inode)
		return ERR_PTR(-ENOMEM);
	set_entry(inode, root);
	inode->number = 1;
	pseudo_inode(inode)->member = -1;
	return inode;
}

void pseudo_evict(struct inode *inode)
{
	struct pseudo_inode *self = pseudo_inode(inode);

	if (self->task)
		task_put(self->task);
	memcg_put(self->memcg);
}

/* Which member of @family is called @name? -1 if none could be. Each has one spelling. */
static int parse_member(const struct pseudo_entry *family, const char *name)
{
	size_t prefix = strlen(family->name);
	char spelling[MEMBER_NAME_SIZE];
	long member;

	if (strlen(name) < prefix || !parse_in_range(name + prefix, 0, INT32_MAX, &member))
		return -1;
	snprintf(spelling, sizeof(spelling), "%s%ld", family->name, member);
	return strcmp(spelling, name) ? -1 : member;
}

static bool is_present(const struct pseudo_entry *entry, struct inode *dir)
{
	return !entry->present || entry->present(pseudo_inode(dir));
}

static struct inode *make_inode(struct inode *dir, const struct pseudo_entry *entry, off_t position)
{
	struct inode *inode = inode_alloc(dir->sb);

	if (!inode)
		return ERR_PTR(-ENOMEM);
	pseudo_inode_init(inode, dir, entry, position);
	if (entry->next)
		pseudo_inode(inode)->member = position - FIRST_MEMBER_POSITION;
	if ((entry->bind && !entry->bind(pseudo_inode(inode))) || !pseudo_still_exists(inode)) {
		inode_put(inode);
		return ERR_PTR(-ENOENT);
	}
	return inode;
}

struct inode *pseudo_lookup(struct inode *dir, const char *name)
{
	const struct pseudo_entry *table = pseudo_inode(dir)->entry->children;

	for (const struct pseudo_entry *entry = table; entry->name; entry++) {
		off_t member = entry->next ? parse_member(entry, name) : -1;

		if (member >= 0)
			return make_inode(dir, entry, FIRST_MEMBER_POSITION + member);
		if (!entry->next && !strcmp(entry->name, name) && is_present(entry, dir))
			return make_inode(dir, entry, DIR_AFTER_DOTS + (entry - table));
	}
	return ERR_PTR(-ENOENT);
}

static bool emit(struct dir_reader *reader, struct inode *dir, const struct pseudo_entry *entry,
		 const char *name, off_t position)
{
	return dir_emit(reader, name, strlen(name), pseudo_inode_number(dir, position),
			entry_mode(entry), position + 1);
}

static void list_family(struct dir_reader *reader, struct inode *dir,
			const struct pseudo_entry *family)
{
	while (reader->position < INT32_MAX) {
		int from = max(reader->position - FIRST_MEMBER_POSITION, 0L);
		off_t member = family->next(pseudo_inode(dir), from);
		char name[MEMBER_NAME_SIZE];

		snprintf(name, sizeof(name), "%s%ld", family->name, member);
		if (member < 0 || !emit(reader, dir, family, name, FIRST_MEMBER_POSITION + member))
			return;
	}
}

int pseudo_readdir(struct file *file, struct dir_reader *reader)
{
	struct inode *dir = file->inode;
	const struct pseudo_entry *entry = pseudo_inode(dir)->entry->children;

	if (!pseudo_still_exists(dir))
		return -ENOENT;
	if (!dir_emit_dots(file, reader))
		return 0;
	for (off_t position = DIR_AFTER_DOTS; entry->name && !reader->full; entry++, position++) {
		if (entry->next)
			list_family(reader, dir, entry);
		else if (position >= reader->position && is_present(entry, dir))
			emit(reader, dir, entry, entry->name, position);
	}
	return 0;
}
