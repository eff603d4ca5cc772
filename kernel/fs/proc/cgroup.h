/* What the files of the cgroup filesystem share. */
#pragma once

#include "kernel/fs/proc/files.h"
#include "mm/memcontrol.h"

#define MAX_CGROUP_FILES 20

struct ownership {
	unsigned int mode, uid, gid;
};

/*
 * The name and the place of a mem_cgroup, whose "private" points here from mkdir() to rmdir().
 * Every mount shows the same hierarchy.
 */
struct cgroup {
	struct mem_cgroup *memcg;
	struct cgroup *parent;
	unsigned int depth;
	off_t position; /* in the parent's directory: a hash of the name */

	/* Under cgroup_lock. */
	struct tree_node node;
	struct tree children;	   /* by position */
	bool children_have_memory; /* "memory" is in cgroup.subtree_control */
	struct ownership directory, files[MAX_CGROUP_FILES]; /* chown() delegates a group */

	char name[];
};

extern struct mutex cgroup_lock;

/* The group that @inode belongs to, or NULL once that is removed. Needs cgroup_lock. */
static inline struct cgroup *cgroup_of(const struct pseudo_inode *inode)
{
	assert_mutex_held(&cgroup_lock);
	return inode->memcg->private;
}

static inline struct cgroup *cgroup_at(const struct tree_node *node)
{
	return node ? container_of(node, struct cgroup, node) : NULL;
}

#define for_each_child(name, group)                                                 \
	for (struct cgroup *name = cgroup_at(tree_first(&(group)->children)); name; \
	     name = cgroup_at(tree_next(&name->node)))

/* cgroup_files.c */
extern const struct pseudo_entry cgroup_entries[MAX_CGROUP_FILES];
/* Is a live process in @memcg, or with @or_below in its subtree? */
bool has_processes(const struct mem_cgroup *memcg, bool or_below);

/* cgroup_memory.c */
void show_memory_bytes(struct pseudo_file *file);
int store_memory_limit(struct pseudo_file *file, char *text);
void show_memory_stat(struct pseudo_file *file);
void show_memory_events(struct pseudo_file *file);
void show_memory_swappiness(struct pseudo_file *file);
int store_memory_swappiness(struct pseudo_file *file, char *text);
int store_memory_reclaim(struct pseudo_file *file, char *text);
/* Take away all limits and protection. */
void reset_memory_settings(struct mem_cgroup *memcg);
