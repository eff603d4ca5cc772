/*
 * Mounting the filesystems that live in memory, and their limits. A tmpfs takes half of RAM unless
 * size= says otherwise. Nothing can reclaim a ramfs, so all of them together get three quarters.
 */
#include "kernel/fs/internal.h"
#include "kernel/fs/memfs.h"
#include "kernel/lib/parse.h"
#include "kernel/lib/printf.h"
#include "kernel/lib/string.h"
#include "kernel/log.h"
#include "mm/init.h"
#include "mm/slab.h"

#define TMPFS_MAGIC 0x01021994
#define RAMFS_MAGIC 0x858458f6
#define HUGETLBFS_MAGIC 0x958458f6

struct memfs_options {
	u64 pages, inodes; /* 0 for no limit */
	long mode, uid, gid;
	bool noswap;
};

static struct page_quota ramfs_quota;

/* Bytes, or a percentage of RAM. */
static bool parse_pages(char *text, u64 *pages)
{
	char *percent = strchr(text, '%');
	u64 number;

	if (percent && !percent[1])
		*percent = '\0';
	if (!parse_size(text, &number) || (percent && number > UINT32_MAX))
		return false;
	*pages = percent ? div_round_up(total_ram_pages() * number, 100) : bytes_to_pages(number);
	return true;
}

static bool parse_mode(const char *text, long *mode)
{
	for (*mode = 0; *text >= '0' && *text <= '7' && *mode <= S_IALLUGO; text++)
		*mode = *mode * 8 + *text - '0';
	return !*text && *mode <= S_IALLUGO;
}

static bool parse_id(const char *text, long *id)
{
	return parse_long(text, id) && *id >= 0 && *id < UINT32_MAX;
}

static bool parse_option(enum mapping_kind kind, const char *name, char *value,
			 struct memfs_options *options)
{
	u64 page_size;

	if (value && !strcmp(name, "mode"))
		return parse_mode(value, &options->mode);
	if (kind == MAPPING_RAMFS)
		return true; /* it ignores all others, as on Linux */
	if (!value)
		return kind == MAPPING_SHMEM && !strcmp(name, "noswap") && (options->noswap = true);
	if (!strcmp(name, "size"))
		return parse_pages(value, &options->pages);
	if (!strcmp(name, "nr_blocks"))
		return parse_size(value, &options->pages);
	if (!strcmp(name, "nr_inodes"))
		return parse_size(value, &options->inodes);
	if (!strcmp(name, "uid"))
		return parse_id(value, &options->uid);
	if (!strcmp(name, "gid"))
		return parse_id(value, &options->gid);
	if (kind == MAPPING_HUGETLB && !strcmp(name, "pagesize"))
		return parse_size(value, &page_size) && page_size == HUGE_SIZE;
	return !strcmp(name, "huge") && !strcmp(value, "never");
}

/* Parse @text on top of the defaults in @options, and set the limits. */
static int apply_options(struct super_block *sb, char *text, struct memfs_options *options)
{
	struct memfs *memfs = sb->private;

	for (char *name, *value; (name = next_mount_option(&text, &value));) {
		if (!parse_option(memfs->kind, name, value, options)) {
			log_error("%s: bad option %s\n", sb->type->name, name);
			return -EINVAL;
		}
	}

	unsigned long pages = options->pages ?: NO_LIMIT, inodes = options->inodes ?: NO_LIMIT;

	if (pages < memfs->own_quota.used || inodes < memfs->nr_inodes)
		return -EINVAL;
	if (sb->root && options->noswap != memfs->noswap)
		return -EINVAL;
	memfs->own_quota.limit = pages;
	memfs->max_inodes = inodes;
	memfs->noswap = options->noswap;
	return 0;
}

static struct inode *memfs_mount(struct super_block *sb, char *text, enum mapping_kind kind,
				 unsigned int default_mode)
{
	struct memfs_options options = {
		.pages = kind == MAPPING_SHMEM ? total_ram_pages() / 2 : 0,
		.inodes = total_ram_pages() / 2,
		.mode = default_mode,
	};
	struct memfs *memfs = kzalloc(sizeof(*memfs), GFP_KERNEL);

	if (!memfs)
		return ERR_PTR(-ENOMEM);
	memfs->kind = kind;
	memfs->quota = kind == MAPPING_RAMFS ? &ramfs_quota : &memfs->own_quota;
	sb->private = memfs;

	int error = apply_options(sb, text, &options);
	struct inode *root =
		error ? ERR_PTR(error) : memfs_new_inode(sb, S_IFDIR | options.mode, 0);

	if (IS_ERR(root)) {
		kfree(memfs);
		return root;
	}
	root->uid = options.uid;
	root->gid = options.gid;
	root->nlink = 2;
	return root;
}

static int memfs_remount(struct super_block *sb, unsigned long flags, char *text)
{
	struct memfs *memfs = sb->private;
	struct memfs_options options = {
		.pages = memfs->own_quota.limit,
		.inodes = memfs->max_inodes,
		.noswap = memfs->noswap,
	};

	return apply_options(sb, text, &options);
}

static void memfs_unmount(struct super_block *sb)
{
	kfree(sb->private);
}

static void memfs_statfs(struct super_block *sb, struct fs_usage *usage)
{
	struct memfs *memfs = sb->private;
	unsigned long limit = memfs->quota->limit, block_pages = sb->block_size / PAGE_SIZE;

	if (limit != NO_LIMIT) {
		usage->blocks = limit / block_pages;
		usage->free_blocks = (limit - min(memfs->quota->used, limit)) / block_pages;
		usage->available_blocks = usage->free_blocks;
	}
	if (memfs->max_inodes != NO_LIMIT) {
		usage->inodes = memfs->max_inodes;
		usage->free_inodes = usage->inodes - min(memfs->nr_inodes, usage->inodes);
	}
}

static void memfs_show_options(struct super_block *sb, char *buffer, size_t size)
{
	struct memfs *memfs = sb->private;
	unsigned long limit = memfs->own_quota.limit;

	if (memfs->kind == MAPPING_HUGETLB)
		snprintf(buffer, size, ",pagesize=%luM", HUGE_SIZE / MiB);
	else if (memfs->kind == MAPPING_SHMEM)
		snprintf(buffer, size, ",size=%luk%s",
			 limit == NO_LIMIT ? 0 : limit * (PAGE_SIZE / KiB),
			 memfs->noswap ? ",noswap" : "");
}

static struct inode *tmpfs_mount(struct super_block *sb, char *options)
{
	return memfs_mount(sb, options, MAPPING_SHMEM, S_ISVTX | 0777);
}

static struct inode *devtmpfs_mount(struct super_block *sb, char *options)
{
	return memfs_mount(sb, options, MAPPING_SHMEM, 0755);
}

static struct inode *ramfs_mount(struct super_block *sb, char *options)
{
	ramfs_quota.limit = total_ram_pages() / 4 * 3;
	return memfs_mount(sb, options, MAPPING_RAMFS, 0755);
}

static struct inode *hugetlbfs_mount(struct super_block *sb, char *options)
{
	sb->block_size = HUGE_SIZE;
	sb->max_file_size = align_down(MAX_FILE_SIZE, HUGE_SIZE);
	return memfs_mount(sb, options, MAPPING_HUGETLB, 0755);
}

static int make_node(struct super_block *sb, const char *name, unsigned int mode, u32 number)
{
	scoped_dentry *node = vfs_create(sb->root, name, mode, number, NULL);

	return IS_ERR(node) ? PTR_ERR(node) : 0;
}

/* Devices never come or go after boot, so a list made now stays true. */
static int devtmpfs_populate(struct super_block *sb)
{
	struct block_device *disk;
	int error = 0;

	list_for_each(struct char_device, device, &char_devices, link)
		error = error ?:
				make_node(sb, device->name, S_IFCHR | device->mode, device->number);
	for (unsigned int i = 0; (disk = block_device_at(i)); i++)
		error = error ?: make_node(sb, disk->name, S_IFBLK | 0600, disk_number(disk));
	return error;
}

#define MEMFS_TYPE(label, number)                                                                  \
	.name = #label, .magic = (number), .mount = label##_mount,                                 \
	.inode_size = sizeof(struct memfs_inode), .names = NAMES_PINNED, .remount = memfs_remount, \
	.unmount = memfs_unmount, .statfs = memfs_statfs, .show_options = memfs_show_options,      \
	.evict_inode = memfs_evict_inode

const struct filesystem_type tmpfs_type = { MEMFS_TYPE(tmpfs, TMPFS_MAGIC) };
const struct filesystem_type ramfs_type = { MEMFS_TYPE(ramfs, RAMFS_MAGIC) };
const struct filesystem_type hugetlbfs_type = { MEMFS_TYPE(hugetlbfs, HUGETLBFS_MAGIC) };
const struct filesystem_type devtmpfs_type = {
	MEMFS_TYPE(devtmpfs, TMPFS_MAGIC),
	.populate = devtmpfs_populate,
};

struct super_block *memfs_mount_internal(const struct filesystem_type *type)
{
	struct super_block *sb =
		super_create(type, "none", NULL, 0, (char[]){ "size=0,nr_inodes=0" });

	if (IS_ERR(sb))
		panic("cannot make an internal %s: error %d", type->name, -PTR_ERR(sb));
	return sb;
}
