/* The first filesystem: an in-memory root, filled from the cpio archive that GRUB loaded. */
#include "boot/bootinfo.h"
#include "kernel/drivers/tty.h"
#include "kernel/fs/cpio.h"
#include "kernel/fs/internal.h"
#include "kernel/fs/memfs.h"
#include "kernel/lib/string.h"
#include "kernel/log.h"
#include "kernel/task.h"
#include "kernel/time.h"
#include "mm/init.h"
#include "mm/slab.h"

/* The entries that came before @entry in @archive may hold another name of the same file. */
static const char *earlier_name(struct cpio_reader archive, const struct cpio_entry *entry)
{
	struct cpio_entry other;

	archive.offset = 0;
	while (cpio_next(&archive, &other) == CPIO_ENTRY && other.name != entry->name)
		if (other.inode == entry->inode && other.mode == entry->mode && other.nlink > 1)
			return other.name;
	return NULL;
}

static struct dentry *make_link(const char *existing_name, const char *name)
{
	scoped_dentry *existing =
		path_lookup(AT_FDCWD, path_from_kernel(existing_name), AT_SYMLINK_NOFOLLOW);
	int error = IS_ERR(existing) ? PTR_ERR(existing) :
				       path_link(existing, AT_FDCWD, path_from_kernel(name));

	return error ? ERR_PTR(error) : dentry_get(existing);
}

static struct dentry *make_file(const struct cpio_entry *entry)
{
	scoped_text *target = NULL;

	if (S_ISLNK(entry->mode)) {
		if (entry->size >= PATH_MAX)
			return ERR_PTR(-ENAMETOOLONG);
		target = kzalloc(entry->size + 1, GFP_KERNEL);
		if (!target)
			return ERR_PTR(-ENOMEM);
		memcpy(target, entry->data, entry->size);
	}
	return path_create(AT_FDCWD, path_from_kernel(entry->name), entry->mode,
			   MKDEV(entry->rdev_major, entry->rdev_minor), target);
}

static int write_contents(struct dentry *dentry, const struct cpio_entry *entry)
{
	scoped_file *file = dentry_open(dentry, O_WRONLY);
	ssize_t written = IS_ERR(file) ? PTR_ERR(file) : vfs_truncate(dentry->inode, 0);

	if (!written)
		written = kernel_write(file, entry->data, entry->size, 0);
	return written < 0 ? written : written < entry->size ? -ENOSPC : 0;
}

static int unpack_entry(const struct cpio_reader *archive, const struct cpio_entry *entry)
{
	const char *linked =
		entry->nlink > 1 && S_ISREG(entry->mode) ? earlier_name(*archive, entry) : NULL;
	scoped_dentry *dentry = linked ? make_link(linked, entry->name) : make_file(entry);

	/* A later entry overrides an earlier one of the same type, and "." is always there. */
	if (dentry == ERR_PTR(-EEXIST))
		dentry = path_lookup(AT_FDCWD, path_from_kernel(entry->name), AT_SYMLINK_NOFOLLOW);
	if (IS_ERR(dentry))
		return PTR_ERR(dentry);

	struct inode *inode = dentry->inode;

	if ((inode->mode ^ entry->mode) & S_IFMT)
		return -EEXIST;

	int error = S_ISREG(entry->mode) && entry->size ? write_contents(dentry, entry) : 0;

	inode->mode = entry->mode;
	inode->uid = entry->uid;
	inode->gid = entry->gid;
	inode->atime = inode->mtime = entry->mtime * NSEC_PER_SEC;
	return error;
}

static void unpack_initramfs(void)
{
	struct cpio_reader archive = {
		.archive = phys_to_virt(boot_info.initrd_start),
		.size = boot_info.initrd_end - boot_info.initrd_start,
	};
	struct cpio_entry entry;
	enum cpio_result result;

	while ((result = cpio_next(&archive, &entry)) == CPIO_ENTRY) {
		int error = unpack_entry(&archive, &entry);

		if (error)
			log_error("initramfs: cannot unpack %s: error %d\n", entry.name, -error);
	}
	if (result == CPIO_DAMAGED)
		log_error("initramfs: not an uncompressed newc archive at byte %zu\n",
			  archive.offset);
	mm_free_initramfs();
}

/* The archive need not have a /dev/console: making one takes root on the host. */
static void open_console(void)
{
	scoped_dentry *dev =
		path_create(AT_FDCWD, path_from_kernel("/dev"), S_IFDIR | 0755, 0, NULL);
	scoped_dentry *node = path_create(AT_FDCWD, path_from_kernel("/dev/console"),
					  S_IFCHR | 0600, DEVICE_CONSOLE, NULL);
	scoped_file *console = file_open("/dev/console", O_RDWR | O_NOCTTY, 0);

	if (IS_ERR(console))
		panic("cannot open /dev/console: error %d", -PTR_ERR(console));
	for (int fd = 0; fd < 3; fd++)
		fd_install(file_get(console), 0);
}

static void mount_root(void)
{
	struct super_block *sb =
		super_create(&tmpfs_type, "rootfs", NULL, 0, (char[]){ "mode=755" });

	if (IS_ERR(sb))
		panic("cannot make the root filesystem: error %d", -PTR_ERR(sb));
	mount_as_root(sb);

	struct fs_context *fs = fs_context_create(sb->root);
	struct files *files = files_create();

	if (!fs || !files)
		panic("no memory for the first process's files");
	spin_lock(&tasklist_lock);
	current->fs = fs;
	current->files = files;
	spin_unlock(&tasklist_lock);
}

void fs_init(void)
{
	files_init();
	dentry_init();
	memfd_init();
	pipes_init();
	memory_devices_init();
	pin_device_init();
	mount_root();
	unpack_initramfs();
	open_console();
	inode_writer_start();
}
