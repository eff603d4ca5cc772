/* Turning a path into a dentry, and deciding who may do what with the file. */
#pragma once

#include "kernel/fs/dentry.h"

/*
 * A walk along a path. Declare it zeroed, with scoped_walk, so that it is undone on return.
 *
 *	"/usr/bin/env"    dir: /usr/bin    name: "env"
 *	"/"               dir: /           name: ""
 */
struct walk {
	struct dentry *dir;   /* how far it has come; a reference */
	char *text;	      /* the path, with the links met so far spliced in */
	char *rest;	      /* the part of it that is still ahead */
	char *name;	      /* the last component, once the walk has reached it; NULL before */
	bool wants_directory; /* a slash came after that */
	int links_followed;
	unsigned int uid, gid; /* who is walking */
};

void walk_end(struct walk *walk);
#define scoped_walk __attribute__((cleanup(walk_end))) struct walk

/* A kmalloc()ed copy of a program's path, or an error. */
char *path_from_user(const char __user *path);
/* The same for a kernel string. */
char *path_from_kernel(const char *path);

void text_free(char **text);
/* Declares a kmalloc()ed string that is freed on return, unless it is an error. */
#define scoped_text __attribute__((cleanup(text_free))) char

/*
 * Start at the root or at @dir_fd. The walk takes over @text, which comes from one of the two
 * functions above and may be their error. Of @at_flags, AT_EMPTY_PATH counts.
 */
int walk_start(struct walk *walk, int dir_fd, char *text, int at_flags);

/* walk_start(), then on as far as the directory that holds the last component. */
int walk_to_parent(struct walk *walk, int dir_fd, char *text);

/* Go to the end of the path. If only the last component is missing, walk->name is set. */
struct dentry *walk_finish(struct walk *walk, bool follow_last_link);

/* Is the last component a name, rather than ".", ".." or the root? */
bool walk_ends_in_name(const struct walk *walk);

/* A whole walk. Of @at_flags, AT_EMPTY_PATH and AT_SYMLINK_NOFOLLOW count. */
struct dentry *path_lookup(int dir_fd, char *text, int at_flags);

static inline struct dentry *user_path_lookup(int dir_fd, const char __user *path, int at_flags)
{
	return path_lookup(dir_fd, path_from_user(path), at_flags);
}

/* The entry @name of @dir, whose inode is locked, whether or not something is mounted on it. */
struct dentry *lookup_locked(struct dentry *dir, const char *name);

#define MAY_EXEC 1
#define MAY_WRITE 2
#define MAY_READ 4

/* 0, -EACCES or -EROFS. */
int inode_permission(const struct inode *inode, int wanted);
/* The same for given IDs, with the caller's supplementary groups. */
int inode_permission_as(const struct inode *inode, int wanted, unsigned int uid, unsigned int gid);
/* Is the caller the file's owner, or root? */
bool owns_inode(const struct inode *inode);

static inline bool inode_is_read_only(const struct inode *inode)
{
	return inode->sb->flags & MS_RDONLY;
}
