/*
 * The path walk. It holds a reference to one directory at a time and no lock between components.
 * A symbolic link is followed by splicing its text into the path, so there is no recursion.
 */
#include "arch/uaccess.h"
#include "kernel/fs/internal.h"
#include "kernel/lib/string.h"
#include "kernel/task.h"
#include "mm/slab.h"

#define MAX_LINKS_FOLLOWED 40

int inode_permission_as(const struct inode *inode, int wanted, unsigned int uid, unsigned int gid)
{
	unsigned int mode = inode->mode;

	if (wanted & MAY_WRITE && inode_is_read_only(inode) && (S_ISREG(mode) || S_ISDIR(mode)))
		return -EROFS;
	if (uid == current_euid() ? capable(CAP_DAC_OVERRIDE) : uid == 0)
		return wanted & MAY_EXEC && !S_ISDIR(mode) && !(mode & S_IXUGO) ? -EACCES : 0;
	if (uid == inode->uid)
		mode >>= 6;
	else if (gid == inode->gid || in_supplementary_group(inode->gid))
		mode >>= 3;
	return wanted & ~mode ? -EACCES : 0;
}

int inode_permission(const struct inode *inode, int wanted)
{
	return inode_permission_as(inode, wanted, current_euid(), current_egid());
}

bool owns_inode(const struct inode *inode)
{
	return capable(CAP_FOWNER) || current_euid() == inode->uid;
}

char *path_from_user(const char __user *path)
{
	char *text = kmalloc(PATH_MAX, GFP_KERNEL);

	if (!text)
		return ERR_PTR(-ENOMEM);

	long length = strncpy_from_user(text, path, PATH_MAX);

	if (length >= 0 && length < PATH_MAX)
		return text;
	kfree(text);
	return ERR_PTR(length < 0 ? length : -ENAMETOOLONG);
}

char *path_from_kernel(const char *path)
{
	size_t size = strlen(path) + 1;

	if (size > PATH_MAX)
		return ERR_PTR(-ENAMETOOLONG);

	char *text = kmalloc(size, GFP_KERNEL);

	return text ? memcpy(text, path, size) : ERR_PTR(-ENOMEM);
}

void text_free(char **text)
{
	if (!IS_ERR(*text))
		kfree(*text);
}

static bool has_vanished(struct dentry *dentry)
{
	struct inode *inode = dentry->inode;

	return inode->ops->still_exists && !inode->ops->still_exists(inode);
}

static struct dentry *lookup_cached(struct dentry *dir, const char *name)
{
	spin_lock(&dentry_lock);
	struct dentry *child = dentry_find(dir, name);

	if (child)
		dentry_get_locked(child);
	spin_unlock(&dentry_lock);
	if (!child || !has_vanished(child))
		return child;

	spin_lock(&dentry_lock);
	dentry_unlink(child);
	spin_unlock(&dentry_lock);
	dentry_put(child);
	return NULL;
}

struct dentry *lookup_locked(struct dentry *dir, const char *name)
{
	struct dentry *child = lookup_cached(dir, name);

	if (child)
		return child;
	if (!dir->inode->ops->lookup || dir->unlinked)
		return ERR_PTR(-ENOENT);

	struct inode *inode = dir->inode->ops->lookup(dir->inode, name);

	if (IS_ERR(inode))
		return ERR_PTR(PTR_ERR(inode));
	child = dentry_alloc(name, inode);
	if (!child) {
		inode_put(inode);
		return ERR_PTR(-ENOMEM);
	}
	dentry_add(child, dir, true);
	return child;
}

/* Exchange a reference to a mount point for one to the root of what covers it. */
static struct dentry *enter_mounts(struct dentry *dentry)
{
	spin_lock(&dentry_lock);
	struct dentry *top = dentry;

	while (top->mounted)
		top = top->mounted->root;
	dentry_get_locked(top);
	spin_unlock(&dentry_lock);
	dentry_put(dentry);
	return top;
}

static bool is_dot(const char *name)
{
	return name[0] == '.' && !name[1];
}

static bool is_dot_dot(const char *name)
{
	return name[0] == '.' && is_dot(name + 1);
}

bool walk_ends_in_name(const struct walk *walk)
{
	return *walk->name && !is_dot(walk->name) && !is_dot_dot(walk->name);
}

static struct dentry *lookup_component(struct dentry *dir, const char *name)
{
	struct dentry *found;

	if (!*name || is_dot(name))
		return dentry_get(dir);
	if (is_dot_dot(name)) {
		spin_lock(&dentry_lock);
		found = dentry_get_locked(dentry_up(dir, current->fs->root));
		spin_unlock(&dentry_lock);
	} else if (!(found = lookup_cached(dir, name))) {
		mutex_lock(&dir->inode->lock);
		found = lookup_locked(dir, name);
		mutex_unlock(&dir->inode->lock);
	}
	return !IS_ERR(found) && READ_ONCE(found->mounted) ? enter_mounts(found) : found;
}

/* Takes over the reference to @dentry. */
static void walk_move(struct walk *walk, struct dentry *dentry)
{
	if (walk->dir)
		dentry_put(walk->dir);
	walk->dir = dentry;
}

/* @place is the caller's root or its working directory. */
static void walk_move_to_own(struct walk *walk, struct dentry **place)
{
	spin_lock(&dentry_lock);
	struct dentry *dentry = dentry_get_locked(*place);

	spin_unlock(&dentry_lock);
	walk_move(walk, dentry);
}

/* Put the text of @link in front of what is left to walk. */
static int splice_link(struct walk *walk, struct inode *link)
{
	size_t rest_size = strlen(walk->rest) + 1;
	char *text = kmalloc(PATH_MAX + (rest_size > 1 ? rest_size : 0), GFP_KERNEL);

	if (!text)
		return -ENOMEM;

	int length = link->ops->readlink(link, text);

	if (length <= 0 || length >= PATH_MAX || !text[0]) {
		kfree(text);
		return length < 0 ? length : -ENOENT;
	}
	if (*walk->rest)
		text[length++] = '/';
	memcpy(text + length, walk->rest, rest_size);
	kfree(walk->text);
	walk->text = walk->rest = text;
	if (*text == '/')
		walk_move_to_own(walk, &current->fs->root);
	return 0;
}

static int follow_link(struct walk *walk, struct inode *link)
{
	walk->name = NULL;
	if (++walk->links_followed > MAX_LINKS_FOLLOWED)
		return -ELOOP;
	if (!link->ops->follow_magic_link)
		return splice_link(walk, link);

	struct dentry *target = link->ops->follow_magic_link(link);

	if (IS_ERR(target))
		return PTR_ERR(target);
	walk_move(walk, target);
	return 0;
}

static char *skip_slashes(char *text)
{
	while (*text == '/')
		text++;
	return text;
}

/* Cut the next component off walk->rest, once it is clear that it may be looked up. */
static char *take_component(struct walk *walk)
{
	char *name = skip_slashes(walk->rest), *end = name;

	while (*end && *end != '/')
		end++;
	walk->rest = skip_slashes(end);
	if (end == name)
		return name;
	if (!S_ISDIR(walk->dir->inode->mode))
		return ERR_PTR(-ENOTDIR);
	if (inode_permission_as(walk->dir->inode, MAY_EXEC, walk->uid, walk->gid))
		return ERR_PTR(-EACCES);
	if (end - name > NAME_MAX)
		return ERR_PTR(-ENAMETOOLONG);
	if (*end && !*walk->rest)
		walk->wants_directory = true;
	*end = '\0';
	return name;
}

static int walk_to_last_component(struct walk *walk)
{
	walk->name = NULL;
	for (;;) {
		char *name = take_component(walk);

		if (IS_ERR(name))
			return PTR_ERR(name);
		if (!*walk->rest) {
			walk->name = name;
			return 0;
		}

		struct dentry *child = lookup_component(walk->dir, name);

		if (IS_ERR(child))
			return PTR_ERR(child);
		if (!S_ISLNK(child->inode->mode)) {
			walk_move(walk, child);
			continue;
		}

		int error = follow_link(walk, child->inode);

		dentry_put(child);
		if (error)
			return error;
	}
}

int walk_start(struct walk *walk, int dir_fd, char *text, int at_flags)
{
	if (IS_ERR(text))
		return PTR_ERR(text);
	walk->text = walk->rest = text;
	walk->uid = current_euid();
	walk->gid = current_egid();
	if (!*text && !(at_flags & AT_EMPTY_PATH))
		return -ENOENT;
	if (*text == '/' || dir_fd == AT_FDCWD) {
		walk_move_to_own(walk, *text == '/' ? &current->fs->root : &current->fs->cwd);
		return 0;
	}

	scoped_file *file = fd_get_any(dir_fd);

	if (!file)
		return -EBADF;
	walk->dir = dentry_get(file->dentry);
	return 0;
}

int walk_to_parent(struct walk *walk, int dir_fd, char *text)
{
	return walk_start(walk, dir_fd, text, 0) ?: walk_to_last_component(walk);
}

struct dentry *walk_finish(struct walk *walk, bool follow_last_link)
{
	for (;;) {
		int error = walk_to_last_component(walk);

		if (error)
			return ERR_PTR(error);

		struct dentry *found = lookup_component(walk->dir, walk->name);

		if (IS_ERR(found))
			return found;

		unsigned int mode = found->inode->mode;

		if (S_ISLNK(mode) && *walk->name && (follow_last_link || walk->wants_directory))
			error = follow_link(walk, found->inode);
		else if (walk->wants_directory && !S_ISDIR(mode))
			error = -ENOTDIR;
		else
			return found;
		dentry_put(found);
		if (error)
			return ERR_PTR(error);
	}
}

void walk_end(struct walk *walk)
{
	walk_move(walk, NULL);
	kfree(walk->text);
}

struct dentry *path_lookup(int dir_fd, char *text, int at_flags)
{
	scoped_walk walk = {};
	int error = walk_start(&walk, dir_fd, text, at_flags);

	return error ? ERR_PTR(error) : walk_finish(&walk, !(at_flags & AT_SYMLINK_NOFOLLOW));
}
