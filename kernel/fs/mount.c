/*
 * Mounting and unmounting. A mount holds one reference to its own root and one to the directory
 * that it covers. A filesystem is shut down when the last reference to any of its dentries goes.
 */
#include "arch/uaccess.h"
#include "kernel/fs/internal.h"
#include "kernel/lib/string.h"
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "mm/slab.h"

#define MS_REMOUNT 0x20
#define MS_NODIRATIME 0x800
#define MS_RECURSIVE 0x4000
#define MS_SILENT 0x8000
#define MS_RELATIME 0x200000
#define MS_MAGIC_MASK 0xffff0000
#define MS_MAGIC 0xc0ed0000 /* old programs put this in the upper half */
#define MS_KEPT (MS_RDONLY | MS_NOSUID | MS_NODEV | MS_NOEXEC | MS_SYNCHRONOUS | MS_NOATIME)
#define MS_KNOWN (MS_KEPT | MS_REMOUNT | MS_NODIRATIME | MS_RECURSIVE | MS_SILENT | MS_RELATIME)

enum { MNT_FORCE = 1, MNT_DETACH = 2, UMOUNT_NOFOLLOW = 8 };

const struct filesystem_type *const filesystem_types[] = {
	&tmpfs_type, &ramfs_type,   &hugetlbfs_type, &devtmpfs_type, &proc_type,
	&sysfs_type, &cgroup2_type, &ext2_type,	     NULL,
};

static struct mutex mount_lock = MUTEX_INIT(mount_lock, RANK_UNORDERED);
static LIST_HEAD(mounts);

void for_each_mount(void (*visit)(struct super_block *sb, void *argument), void *argument)
{
	mutex_lock(&mount_lock);
	list_for_each(struct super_block, sb, &mounts, link)
		visit(sb, argument);
	mutex_unlock(&mount_lock);
}

char *next_mount_option(char **options, char **value)
{
	char *name = *options;

	while (*name == ',')
		name++;
	if (!*name)
		return NULL;

	char *end = strchr(name, ',');

	*options = end ? end + 1 : name + strlen(name);
	if (end)
		*end = '\0';
	*value = strchr(name, '=');
	if (*value)
		*(*value)++ = '\0';
	return name;
}

static u32 next_diskless_device(void)
{
	static unsigned int last_minor;
	unsigned int minor = atomic_inc(&last_minor);

	return MKDEV(0, minor);
}

static void super_free(struct super_block *sb)
{
	if (sb->disk)
		block_release(sb->disk);
	kfree(sb->source);
	kfree(sb);
}

void super_destroy(struct super_block *sb)
{
	if (sb->root)
		dentries_destroy(sb);
	if (sb->type->unmount)
		sb->type->unmount(sb);
	super_free(sb);
}

static int super_fill(struct super_block *sb, char *options)
{
	struct inode *root = sb->type->mount(sb, options);

	if (IS_ERR(root)) {
		super_free(sb);
		return PTR_ERR(root);
	}
	sb->root = dentry_alloc("", root);
	if (!sb->root) {
		inode_put(root);
		super_destroy(sb);
		return -ENOMEM;
	}
	dentry_add(sb->root, NULL, true);

	int error = sb->type->populate ? sb->type->populate(sb) : 0;

	if (error)
		dentry_put(sb->root);
	return error;
}

struct super_block *super_create(const struct filesystem_type *type, const char *source,
				 struct block_device *disk, unsigned long flags, char *options)
{
	struct super_block *sb = kmalloc(sizeof(*sb), GFP_KERNEL);

	if (!sb)
		return ERR_PTR(-ENOMEM);
	*sb = (struct super_block){
		.type = type,
		.device = disk ? disk_number(disk) : next_diskless_device(),
		.flags = flags & MS_KEPT,
		.block_size = PAGE_SIZE,
		.max_links = UINT32_MAX,
		.max_file_size = INT64_MAX,
	};
	mutex_init(&sb->rename_lock, RANK_UNORDERED);
	list_init(&sb->link);

	char *name = path_from_kernel(source);
	int error = IS_ERR(name) ? PTR_ERR(name) : 0;

	if (!error) {
		sb->source = name;
		error = disk ? block_claim(disk, sb) : 0;
	}
	if (error) {
		super_free(sb);
		return ERR_PTR(error);
	}
	sb->disk = disk;
	error = super_fill(sb, options);
	return error ? ERR_PTR(error) : sb;
}

void mount_as_root(struct super_block *sb)
{
	list_add(&sb->link, &mounts);
}

static int attach(struct super_block *sb, struct dentry *place)
{
	/* The inode's lock keeps rmdir() and rename() away. */
	mutex_lock(&mount_lock);
	mutex_lock(&place->inode->lock);
	spin_lock(&dentry_lock);
	int error = place->unlinked ? -ENOENT : place->mounted ? -EBUSY : 0;

	if (!error && list_empty(&place->inode->sb->link))
		error = -EINVAL; /* the place has been unmounted */
	if (!error) {
		sb->mountpoint = dentry_get_locked(place);
		place->mounted = sb;
		list_add_tail(&sb->link, &mounts);
	}
	spin_unlock(&dentry_lock);
	mutex_unlock(&place->inode->lock);
	mutex_unlock(&mount_lock);
	return error;
}

static const struct filesystem_type *find_filesystem(const char *name)
{
	for (const struct filesystem_type *const *type = filesystem_types; *type; type++)
		if (!strcmp((*type)->name, name))
			return *type;
	return NULL;
}

static struct block_device *disk_at_path(const char *path)
{
	scoped_dentry *dentry = path_lookup(AT_FDCWD, path_from_kernel(path), 0);

	return IS_ERR(dentry) ? ERR_PTR(PTR_ERR(dentry)) : disk_of_inode(dentry->inode);
}

static int mount_new(struct dentry *place, const char *type_name, const char *source,
		     unsigned long flags, char *options)
{
	const struct filesystem_type *type = find_filesystem(type_name);

	if (!type)
		return *type_name ? -ENODEV : -EINVAL;

	struct block_device *disk = type->needs_disk ? disk_at_path(source) : NULL;

	if (IS_ERR(disk))
		return PTR_ERR(disk);
	if (disk && disk->read_only && !(flags & MS_RDONLY))
		return -EACCES;
	if (!S_ISDIR(place->inode->mode))
		return -ENOTDIR;

	struct super_block *sb =
		super_create(type, *source ? source : "none", disk, flags, options);

	if (IS_ERR(sb))
		return PTR_ERR(sb);

	int error = attach(sb, place);

	if (error)
		dentry_put(sb->root);
	return error;
}

static int remount_locked(struct super_block *sb, unsigned long flags, char *options)
{
	if (flags & MS_RDONLY && READ_ONCE(sb->writers))
		return -EBUSY;
	if (!(flags & MS_RDONLY) && sb->disk && sb->disk->read_only)
		return -EACCES;

	int error = super_sync(sb);

	if (!error && sb->type->remount)
		error = sb->type->remount(sb, flags, options);
	if (!error)
		sb->flags = flags;
	return error;
}

static int remount(struct dentry *place, unsigned long flags, char *options)
{
	struct super_block *sb = place->inode->sb;

	if (place != sb->root)
		return -EINVAL;
	mutex_lock(&mount_lock);
	int error = remount_locked(sb, flags & MS_KEPT, options);

	mutex_unlock(&mount_lock);
	return error;
}

static char *text_from_user(const char __user *text)
{
	return text ? path_from_user(text) : path_from_kernel("");
}

static long sys_mount(const char __user *user_source, const char __user *target,
		      const char __user *user_type, unsigned long flags,
		      const char __user *user_options)
{
	scoped_text *source = text_from_user(user_source);
	scoped_text *type = text_from_user(user_type);
	scoped_text *options = text_from_user(user_options);

	if (IS_ERR(source) || IS_ERR(type) || IS_ERR(options))
		return PTR_ERR(IS_ERR(source) ? source : IS_ERR(type) ? type : options);

	scoped_dentry *place = user_path_lookup(AT_FDCWD, target, 0);

	if (IS_ERR(place))
		return PTR_ERR(place);
	if (!capable(CAP_SYS_ADMIN))
		return -EPERM;
	if ((flags & MS_MAGIC_MASK) == MS_MAGIC)
		flags &= ~MS_MAGIC_MASK;
	if (flags & ~MS_KNOWN)
		return -EINVAL; /* there are no bind mounts, moves or propagation */
	if (flags & MS_REMOUNT)
		return remount(place, flags, options);
	return mount_new(place, type, source, flags, options);
}
SYSCALL(mount);

static bool has_submounts(const struct super_block *parent)
{
	list_for_each(struct super_block, sb, &mounts, link)
		if (sb->mountpoint && sb->mountpoint->inode->sb == parent)
			return true;
	return false;
}

/* Take @sb out of the tree, and hand back its reference to the mount point. */
static struct dentry *detach(struct super_block *sb, bool lazily)
{
	struct dentry *place = sb->mountpoint;

	if (list_empty(&sb->link) || !place)
		return ERR_PTR(-EINVAL);
	if (has_submounts(sb))
		return ERR_PTR(-EBUSY);
	spin_lock(&dentry_lock);
	bool busy = !lazily && sb->users > 2; /* the mount itself, and the caller */

	if (!busy) {
		place->mounted = NULL;
		sb->mountpoint = NULL;
		list_del_init(&sb->link);
	}
	spin_unlock(&dentry_lock);
	return busy ? ERR_PTR(-EBUSY) : place;
}

static long sys_umount2(const char __user *target, int flags)
{
	if (flags & ~(MNT_FORCE | MNT_DETACH | UMOUNT_NOFOLLOW))
		return -EINVAL;

	int at_flags = flags & UMOUNT_NOFOLLOW ? AT_SYMLINK_NOFOLLOW : 0;
	scoped_dentry *root = user_path_lookup(AT_FDCWD, target, at_flags);

	if (IS_ERR(root))
		return PTR_ERR(root);
	if (!capable(CAP_SYS_ADMIN))
		return -EPERM;
	if (root != root->inode->sb->root)
		return -EINVAL;
	mutex_lock(&mount_lock);
	scoped_dentry *place = detach(root->inode->sb, flags & MNT_DETACH);

	mutex_unlock(&mount_lock);
	if (IS_ERR(place))
		return PTR_ERR(place);
	dentry_put(root); /* the mount's own reference */
	return 0;
}
SYSCALL(umount2);
