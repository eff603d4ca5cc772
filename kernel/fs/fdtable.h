/*
 * A task's share of the filesystem: its descriptor table, and its root, working directory and
 * umask. Threads may share either. task->files and task->fs change only under tasklist_lock.
 */
#pragma once

#include "kernel/fs/file.h"

struct files;
struct fs_context;
struct task;

/* The copies return NULL when out of memory. The puts may sleep, and accept NULL. */
struct files *files_copy(struct files *files);
struct files *files_share(struct files *files);
void files_put(struct files *files);
bool files_are_shared(struct files *files);
void files_close_on_exec(struct files *files);

struct fs_context *fs_context_copy(struct fs_context *fs);
struct fs_context *fs_context_share(struct fs_context *fs);
void fs_context_put(struct fs_context *fs);
bool fs_context_is_shared(const struct fs_context *fs);

/* A reference to the current task's file @fd. NULL if there is none, or it is only O_PATH. */
struct file *fd_get(int fd);

/*
 * Give @file the lowest free descriptor, and return that or an error. Takes over the caller's
 * reference either way, and passes on an ERR_PTR. Of @flags, O_CLOEXEC counts.
 */
int fd_install(struct file *file, unsigned int flags);

/* For /proc. References, or NULL if there is no such thing or the task has exited. */
struct file *task_get_file(struct task *task, int fd);
struct dentry *task_get_cwd(struct task *task);
struct dentry *task_get_root(struct task *task);
/* The lowest open descriptor that is at least @from, or -1. */
int task_next_fd(struct task *task, int from);
/* -1 if the task has exited. */
int task_umask(struct task *task);
