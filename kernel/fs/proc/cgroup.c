/* The cgroup2 filesystem's directories: making, finding, listing and removing groups. */
#include "kernel/fs/proc/cgroup.h"
#include "kernel/lib/string.h"
#include "kernel/task.h"
#include "mm/slab.h"

#define CGROUP2_MAGIC 0x63677270
#define MAX_CGROUP_DEPTH 256 /* every charge walks up to the root */

struct mutex cgroup_lock = MUTEX_INIT(cgroup_lock, RANK_UNORDERED);

static struct cgroup root_cgroup;

static const struct pseudo_entry group_entry = { "", DIRECTORY(cgroup_entries) };
static const struct inode_operations group_ops;
static const struct file_operations group_file_ops;

static off_t name_position(const char *name)
{
	return FIRST_MEMBER_POSITION + hash_name(name);
}

static u64 cgroup_position(const struct tree_node *node)
{
	return cgroup_at(node)->position;
}

/* The first child of @group that is at @position or after it. */
static struct cgroup *child_from(const struct cgroup *group, off_t position)
{
	return cgroup_at(tree_find_from(&group->children, position, cgroup_position));
}

static struct cgroup *next_sibling(const struct cgroup *group)
{
	return cgroup_at(tree_next(&group->node));
}

static struct cgroup *find_child(const struct cgroup *group, const char *name)
{
	off_t position = name_position(name);

	for (struct cgroup *child = child_from(group, position);
	     child && child->position == position; child = next_sibling(child))
		if (!strcmp(child->name, name))
			return child;
	return NULL;
}

static struct ownership *ownership_of(struct cgroup *group, const struct pseudo_entry *entry)
{
	return entry == &group_entry ? &group->directory : &group->files[entry - cgroup_entries];
}

static void load_ownership(struct inode *inode, struct cgroup *group)
{
	struct ownership *ownership = ownership_of(group, pseudo_inode(inode)->entry);

	inode->mode = (inode->mode & S_IFMT) | ownership->mode;
	inode->uid = ownership->uid;
	inode->gid = ownership->gid;
}

/* Inodes are not kept, so the group remembers what chmod() and chown() did to them. */
static int cgroup_write_inode(struct inode *inode)
{
	mutex_lock(&cgroup_lock);
	struct cgroup *group = cgroup_of(pseudo_inode(inode));

	if (group)
		*ownership_of(group, pseudo_inode(inode)->entry) =
			(struct ownership){ inode->mode & S_IALLUGO, inode->uid, inode->gid };
	mutex_unlock(&cgroup_lock);
	return 0;
}

static void init_group(struct cgroup *group, struct mem_cgroup *memcg, struct ownership directory)
{
	group->memcg = memcg;
	group->directory = directory;
	for (size_t i = 0; i < MAX_CGROUP_FILES; i++)
		group->files[i] =
			(struct ownership){ cgroup_entries[i].mode, directory.uid, directory.gid };
	memcg->private = group;
}

/* Make @inode the directory of @group. */
static void bind_group(struct inode *inode, struct cgroup *group)
{
	memcg_put(pseudo_inode(inode)->memcg);
	pseudo_inode(inode)->memcg = memcg_get(group->memcg);
	inode->ops = &group_ops;
	inode->file_ops = &group_file_ops;
	load_ownership(inode, group);
}

static struct inode *lookup_file(struct inode *dir, const char *name)
{
	struct inode *inode = pseudo_lookup(dir, name);

	if (IS_ERR(inode))
		return inode;
	mutex_lock(&cgroup_lock);
	struct cgroup *group = cgroup_of(pseudo_inode(inode));

	if (group)
		load_ownership(inode, group);
	mutex_unlock(&cgroup_lock);
	return inode;
}

/* Nothing is allocated under cgroup_lock, which those who could free memory may be waiting for. */
static struct inode *group_lookup(struct inode *dir, const char *name)
{
	struct inode *inode = lookup_file(dir, name);

	if (inode != ERR_PTR(-ENOENT))
		return inode;
	inode = inode_alloc(dir->sb);
	if (!inode)
		return ERR_PTR(-ENOMEM);

	mutex_lock(&cgroup_lock);
	struct cgroup *group = cgroup_of(pseudo_inode(dir));
	struct cgroup *child = group ? find_child(group, name) : NULL;

	if (child) {
		pseudo_inode_init(inode, dir, &group_entry, child->position);
		bind_group(inode, child);
	}
	mutex_unlock(&cgroup_lock);
	if (child)
		return inode;
	inode_put(inode);
	return ERR_PTR(-ENOENT);
}

static int group_readdir(struct file *file, struct dir_reader *reader)
{
	int error = pseudo_readdir(file, reader);

	if (error || reader->full)
		return error;
	mutex_lock(&cgroup_lock);
	struct cgroup *group = cgroup_of(pseudo_inode(file->inode));
	struct cgroup *child = group ? child_from(group, reader->position) : NULL;

	while (child && dir_emit(reader, child->name, strlen(child->name),
				 pseudo_inode_number(file->inode, child->position), S_IFDIR,
				 child->position + 1))
		child = next_sibling(child);
	mutex_unlock(&cgroup_lock);
	return 0;
}

static int add_child(struct cgroup *parent, struct cgroup *child)
{
	if (!parent)
		return -ENOENT;
	if (find_child(parent, child->name))
		return -EEXIST; /* it was made through another mount */
	if (parent->depth == MAX_CGROUP_DEPTH)
		return -EAGAIN;
	child->parent = parent;
	child->depth = parent->depth + 1;
	child->position = name_position(child->name);
	tree_insert(&parent->children, &child->node, cgroup_position);
	return 0;
}

static int group_create(struct inode *dir, const char *name, struct inode *inode,
			const char *target)
{
	if (!S_ISDIR(inode->mode))
		return S_ISREG(inode->mode) ? -EACCES : -EPERM;
	if (strchr(name, '\n'))
		return -EINVAL; /* it would forge a line of /proc/PID/cgroup */

	struct cgroup *child = kzalloc(sizeof(*child) + strlen(name) + 1, GFP_KERNEL);
	struct mem_cgroup *memcg =
		child ? memcg_create(pseudo_inode(dir)->memcg) : ERR_PTR(-ENOMEM);

	if (IS_ERR(memcg)) {
		kfree(child);
		return PTR_ERR(memcg);
	}
	memcpy(child->name, name, strlen(name));

	mutex_lock(&cgroup_lock);
	int error = add_child(cgroup_of(pseudo_inode(dir)), child);

	if (!error) {
		init_group(child, memcg,
			   (struct ownership){ inode->mode & S_IALLUGO, inode->uid, inode->gid });
		pseudo_inode_init(inode, dir, &group_entry, child->position);
		bind_group(inode, child);
	}
	mutex_unlock(&cgroup_lock);
	if (error) {
		memcg_remove(memcg);
		kfree(child);
	}
	return error;
}

static int remove_group(struct cgroup *group)
{
	if (!group)
		return -ENOENT;
	if (group->children.root || has_processes(group->memcg, false))
		return -EBUSY;
	tree_remove(&group->parent->children, &group->node);
	group->memcg->private = NULL;
	memcg_remove(group->memcg);
	kfree(group);
	return 0;
}

static int group_unlink(struct inode *dir, const char *name, struct inode *inode)
{
	if (!S_ISDIR(inode->mode))
		return -EPERM;
	mutex_lock(&cgroup_lock);
	int error = remove_group(cgroup_of(pseudo_inode(inode)));

	mutex_unlock(&cgroup_lock);
	return error;
}

static const struct inode_operations group_ops = {
	.lookup = group_lookup,
	.create = group_create,
	.unlink = group_unlink,
	.still_exists = pseudo_still_exists,
};

static const struct file_operations group_file_ops = { .readdir = group_readdir };

static struct inode *cgroup_mount(struct super_block *sb, char *options)
{
	struct inode *root = *options ? ERR_PTR(-EINVAL) : pseudo_mount(sb, &group_entry);

	if (IS_ERR(root))
		return root;
	mutex_lock(&cgroup_lock);
	if (!root_memcg.private)
		init_group(&root_cgroup, &root_memcg, (struct ownership){ 0555 });
	bind_group(root, &root_cgroup);
	mutex_unlock(&cgroup_lock);
	return root;
}

const struct filesystem_type cgroup2_type = {
	.name = "cgroup2",
	.magic = CGROUP2_MAGIC,
	.inode_size = sizeof(struct pseudo_inode),
	.mount = cgroup_mount,
	.write_inode = cgroup_write_inode,
	.evict_inode = pseudo_evict,
};

static void print_path(struct pseudo_file *file, const struct cgroup *group)
{
	for (unsigned int depth = 1; depth <= group->depth; depth++) {
		const struct cgroup *ancestor = group;

		while (ancestor->depth > depth)
			ancestor = ancestor->parent;
		print(file, "/%s", ancestor->name);
	}
}

/* A zombie's group may have been removed. It then shows in the nearest one that is left. */
void show_task_cgroup(struct pseudo_file *file)
{
	struct mem_cgroup *memcg = memcg_of_process(file->inode->task->process), *named = memcg;

	mutex_lock(&cgroup_lock);
	while (!memcg_is_root(named) && !named->private)
		named = named->parent;
	print(file, "0::");
	if (memcg_is_root(named))
		print(file, "/");
	else
		print_path(file, named->private);
	print(file, "\n");
	mutex_unlock(&cgroup_lock);
	memcg_put(memcg);
}

void show_cgroups(struct pseudo_file *file)
{
	print(file, "#subsys_name\thierarchy\tnum_cgroups\tenabled\n");
	print(file, "memory\t0\t%u\t1\n", READ_ONCE(nr_memcgs));
}
