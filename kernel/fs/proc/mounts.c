/* Mounts, kinds of filesystem and disks, as mount(8) and df(1) read them. */
#include "kernel/fs/path.h"
#include "kernel/fs/proc/files.h"
#include "mm/slab.h"

#define FIELD_BREAKERS " \t\n\\"

struct mount_listing {
	struct pseudo_file *file;
	char *scratch; /* PATH_MAX long */
};

static void print_mount_point(struct mount_listing *listing, struct super_block *sb)
{
	char *path = dentry_path(sb->root, listing->scratch, PATH_MAX);

	print_escaped(listing->file, IS_ERR(path) ? "(unreachable)" : path, FIELD_BREAKERS);
}

static const char *access_option(const struct super_block *sb)
{
	return sb->flags & MS_RDONLY ? "ro" : "rw";
}

static void print_mount_flags(struct pseudo_file *file, const struct super_block *sb)
{
	unsigned long flags = sb->flags;

	print(file, " %s%s%s%s%s%s", access_option(sb), flags & MS_SYNCHRONOUS ? ",sync" : "",
	      flags & MS_NOSUID ? ",nosuid" : "", flags & MS_NODEV ? ",nodev" : "",
	      flags & MS_NOEXEC ? ",noexec" : "", flags & MS_NOATIME ? ",noatime" : ",relatime");
}

static const char *own_options(struct mount_listing *listing, struct super_block *sb)
{
	listing->scratch[0] = '\0';
	if (sb->type->show_options)
		sb->type->show_options(sb, listing->scratch, PATH_MAX);
	return listing->scratch;
}

static void print_mount(struct super_block *sb, void *argument)
{
	struct mount_listing *listing = argument;
	struct pseudo_file *file = listing->file;

	print_escaped(file, sb->source, FIELD_BREAKERS "#");
	print(file, " ");
	print_mount_point(listing, sb);
	print(file, " %s", sb->type->name);
	print_mount_flags(file, sb);
	print(file, "%s 0 0\n", own_options(listing, sb));
}

/* A filesystem is mounted in one place only, so its device number also names the mount. */
static void print_mountinfo(struct super_block *sb, void *argument)
{
	struct mount_listing *listing = argument;
	struct pseudo_file *file = listing->file;
	struct super_block *parent = sb->mountpoint ? sb->mountpoint->inode->sb : sb;

	print(file, "%u %u %u:%u / ", sb->device, parent->device, MAJOR(sb->device),
	      MINOR(sb->device));
	print_mount_point(listing, sb);
	print_mount_flags(file, sb);
	print(file, " - %s ", sb->type->name);
	print_escaped(file, sb->source, FIELD_BREAKERS "#");
	print(file, " %s%s\n", access_option(sb), own_options(listing, sb));
}

static void list_mounts(struct pseudo_file *file, void (*print_one)(struct super_block *, void *))
{
	scoped_text *scratch = kmalloc(PATH_MAX, GFP_KERNEL);

	if (scratch)
		for_each_mount(print_one, &(struct mount_listing){ file, scratch });
	else
		file->error = -ENOMEM;
}

void show_mounts(struct pseudo_file *file)
{
	list_mounts(file, print_mount);
}

void show_mountinfo(struct pseudo_file *file)
{
	list_mounts(file, print_mountinfo);
}

void show_filesystems(struct pseudo_file *file)
{
	for (const struct filesystem_type *const *type = filesystem_types; *type; type++)
		print(file, "%s\t%s\n", (*type)->needs_disk ? "" : "nodev", (*type)->name);
}

void show_partitions(struct pseudo_file *file)
{
	struct block_device *disk;

	print(file, "major minor  #blocks  name\n\n");
	for (unsigned int index = 0; (disk = block_device_at(index)); index++)
		print(file, "%4u  %7u %10lu %s\n", disk->major, disk->minor,
		      disk->sectors * SECTOR_SIZE / KiB, disk->name);
}
