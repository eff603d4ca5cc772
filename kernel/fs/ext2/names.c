/* Operations on names. Each does all that can fail before it changes an entry. */
#include "kernel/fs/ext2/ext2.h"

static u64 name_location(const struct inode *dir, const struct ext2_cursor *cursor)
{
	return dir->number << 32 | cursor->position;
}

/*
 * On a damaged disk a directory may have two names, or be inside itself. The VFS, which locks
 * a parent and then its child, would wait for ever. So only the first name that is used counts.
 */
static bool claim_directory(struct inode *inode, u64 location)
{
	u64 *named_at = &ext2_inode(inode)->named_at;

	return inode->number != EXT2_ROOT_INODE &&
	       (atomic_cmpxchg(named_at, 0, location) || READ_ONCE(*named_at) == location);
}

static struct inode *ext2_lookup(struct inode *dir, const char *name)
{
	scoped_cursor cursor = {};
	int error = ext2_find_entry(dir, name, &cursor);

	if (error)
		return ERR_PTR(error);

	struct inode *inode = ext2_inode_get(dir->sb, cursor.entry->inode);

	if (IS_ERR(inode) || !S_ISDIR(inode->mode) ||
	    claim_directory(inode, name_location(dir, &cursor)))
		return inode;
	error = ext2_damaged(ext2_fs(dir), "directory", inode->number, "has more than one name");
	inode_put(inode);
	return ERR_PTR(error);
}

static int ext2_link(struct inode *dir, const char *name, struct inode *inode)
{
	scoped_cursor cursor = {};
	int error = ext2_add_entry(dir, name, inode, &cursor);

	if (!error)
		WRITE_ONCE(ext2_inode(inode)->named_at, name_location(dir, &cursor));
	return error;
}

static int add_dots(struct inode *inode, const struct inode *parent)
{
	scoped_cursor dot = {};
	scoped_cursor dot_dot = {};

	return ext2_add_entry(inode, ".", inode, &dot) ?:
		       ext2_add_entry(inode, "..", parent, &dot_dot);
}

static int ext2_create(struct inode *dir, const char *name, struct inode *inode, const char *target)
{
	int error = ext2_inode_create(inode, dir);

	if (error)
		return error;
	if (S_ISDIR(inode->mode))
		error = add_dots(inode, dir);
	else if (S_ISLNK(inode->mode))
		error = ext2_store_link_text(inode, target);
	if (!error)
		error = ext2_write_inode(inode);
	if (!error && name)
		error = ext2_link(dir, name, inode);
	if (error) {
		inode->nlink = 0;
		ext2_evict_inode(inode);
	}
	return error;
}

/* Find the entry of @inode that is about to be removed or overwritten. */
static int find_victim(struct inode *dir, const char *name, struct inode *inode,
		       struct ext2_cursor *cursor)
{
	int error = S_ISDIR(inode->mode) ? ext2_check_empty(inode) : 0;

	return error ?: ext2_find_entry(dir, name, cursor);
}

static int ext2_unlink(struct inode *dir, const char *name, struct inode *inode)
{
	scoped_cursor cursor = {};
	int error = find_victim(dir, name, inode, &cursor);

	if (!error)
		ext2_remove_entry(&cursor);
	return error;
}

static int ext2_rename(struct inode *old_dir, const char *old_name, struct inode *inode,
		       struct inode *new_dir, const char *new_name, struct inode *replaced)
{
	scoped_cursor from = {};
	scoped_cursor to = {};
	scoped_cursor dot_dot = {};
	int error = ext2_find_entry(old_dir, old_name, &from);

	if (!error && S_ISDIR(inode->mode) && old_dir != new_dir)
		error = ext2_find_entry(inode, "..", &dot_dot);
	if (!error)
		error = replaced ? find_victim(new_dir, new_name, replaced, &to) :
				   ext2_add_entry(new_dir, new_name, inode, &to);
	if (error)
		return error;
	ext2_set_entry(&to, inode);
	ext2_remove_entry(&from);
	if (dot_dot.entry)
		ext2_set_entry(&dot_dot, new_dir);
	WRITE_ONCE(ext2_inode(inode)->named_at, name_location(new_dir, &to));
	return 0;
}

const struct inode_operations ext2_directory_ops = {
	.lookup = ext2_lookup,
	.create = ext2_create,
	.link = ext2_link,
	.unlink = ext2_unlink,
	.rename = ext2_rename,
};
