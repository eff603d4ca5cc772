/*
 * execve(). First everything that can fail cleanly: opening and checking the files, and copying the
 * strings. Then the old program is given up, and after that a failure kills the process.
 */
#include "kernel/exec.h"

#include "arch/uaccess.h"
#include "kernel/fs/fdtable.h"
#include "kernel/fs/path.h"
#include "kernel/lib/printf.h"
#include "kernel/lib/shebang.h"
#include "kernel/lib/string.h"
#include "kernel/lifecycle.h"
#include "kernel/process_timer.h"
#include "kernel/syscall.h"
#include "kernel/vdso.h"
#include "mm/mm_struct.h"
#include "mm/slab.h"

/* A script's interpreter may itself be a script, so many times over. */
#define MAX_SCRIPTS 5

static void exec_release(struct exec *exec)
{
	elf_release(&exec->program);
	elf_release(&exec->interpreter);
	kfree(exec->strings.text);
	kfree(exec->name);
}

static int open_program(struct exec *exec, int dir_fd, const char *path, int at_flags)
{
	struct file *file = open_exec_at(dir_fd, path, at_flags);

	if (IS_ERR(file))
		return PTR_ERR(file);
	if (exec->program.file)
		file_put(exec->program.file);
	exec->program.file = file;
	return 0;
}

/* Follow "#!" lines until exec->program is something else, and read that file's header. */
static int follow_scripts(struct exec *exec)
{
	struct exec_strings *strings = &exec->strings;

	for (int depth = 0; depth <= MAX_SCRIPTS; depth++) {
		char head[SHEBANG_MAX] = "";
		struct shebang line;
		ssize_t length = kernel_read(exec->program.file, head, sizeof(head), 0);
		int error = 0;

		if (length < 0)
			return length;
		memcpy(&exec->program.header, head, sizeof(exec->program.header));
		if (!shebang_parse(head, &line))
			return 0;

		/* An interpreter is told its script's path, which deeper down is first already. */
		if (depth == 0) {
			exec_strings_drop_first_argument(strings);
			error = exec_strings_prepend_argument(strings, exec->name);
		}
		if (!error && line.argument)
			error = exec_strings_prepend_argument(strings, line.argument);
		error = error ?: exec_strings_prepend_argument(strings, line.interpreter);
		error = error ?: open_program(exec, AT_FDCWD, line.interpreter, 0);
		if (error)
			return error;
	}
	return -ELOOP;
}

/* Make the caller its process's only thread, and the leader. False if it is to die itself. */
static bool end_other_threads(struct process *process)
{
	if (READ_ONCE(process->nr_threads) == 1 && process->leader == current)
		return true;

	unsigned long flags = spin_lock_irqsave(&process->lock);
	bool killed = fatal_signal_pending();

	if (!killed) {
		process->exec_task = current;
		kill_threads(process, current);
	}
	spin_unlock_irqrestore(&process->lock, flags);
	if (killed)
		return false;

	wait_event_idle(&process->threads_changed, READ_ONCE(process->nr_threads) == 1);

	spin_lock(&tasklist_lock);
	if (process->leader != current)
		become_leader();
	WRITE_ONCE(process->exec_task, NULL);
	spin_unlock(&tasklist_lock);
	return true;
}

/* Another process that shares the descriptors must keep those that this one closes. */
static int close_files(void)
{
	struct files *shared = current->files;

	if (files_are_shared(shared)) {
		struct files *own = files_copy(shared);

		if (!own)
			return -ENOMEM;
		spin_lock(&tasklist_lock);
		current->files = own;
		spin_unlock(&tasklist_lock);
		files_put(shared);
	}
	files_close_on_exec(current->files);
	return 0;
}

/* Handlers go with the code that they were in. What was ignored, blocked or pending stays so. */
static void reset_signals(struct process *process)
{
	unsigned long flags = spin_lock_irqsave(&process->lock);

	for (int n = 0; n < NR_SIGNALS; n++) {
		struct sigaction *action = &process->actions[n];

		if (action->handler | action->flags | action->mask)
			*action = (struct sigaction){ action->handler == SIG_IGN ? SIG_IGN :
										   SIG_DFL };
	}
	spin_unlock_irqrestore(&process->lock, flags);
	current->signal_stack = (struct signal_stack){ .flags = SS_DISABLE };
	process_timers_exec(process);
}

static void take_identity(struct exec *exec)
{
	const struct inode *inode = exec->program.file->inode;
	const char *slash = strrchr(exec->name, '/');
	unsigned int mode = inode->mode;
	bool readable = !inode_permission(inode, MAY_READ);

	/* A process that shares the working directory could move it under a privileged program. */
	if ((inode->sb->flags & MS_NOSUID) || current->no_new_privileges ||
	    fs_context_is_shared(current->fs))
		mode = 0;
	exec->privileged = cred_exec(
		mode & S_ISUID ? inode->uid : current_euid(),
		(mode & S_ISGID) && (mode & S_IXGRP) ? inode->gid : current_egid(), readable);
	memset(current->comm, 0, sizeof(current->comm));
	strlcpy(current->comm, slash ? slash + 1 : exec->name, sizeof(current->comm));
}

static void replace_mm(struct mm_struct *mm)
{
	struct mm_struct *old = current->mm;

	if (old)
		announce_mm_release();
	set_current_mm(mm);
	if (old)
		mm_put(old);
}

static int load_program(struct exec *exec)
{
	const struct elf_image *first =
		exec->interpreter.file ? &exec->interpreter : &exec->program;
	int error = close_files() ?: exec_map_stack(exec) ?: elf_map(exec);

	if (error)
		return error;

	long vdso = vdso_map();

	error = vdso < 0 ? vdso : exec_fill_stack(exec, vdso);
	if (!error)
		context_start_user(first->header.entry + first->bias,
				   current->mm->layout.start_stack);
	return error;
}

static int run_program(struct exec *exec)
{
	struct process *process = current->process;
	int error = follow_scripts(exec) ?: elf_prepare(exec);

	if (error)
		return error;

	struct mm_struct *mm = mm_alloc();

	if (!mm)
		return -ENOMEM;
	if (!end_other_threads(process)) {
		mm_put(mm);
		return -EINTR;
	}

	/* There is no way back from here. */
	mm->exe_file = file_get(exec->program.file);
	reset_signals(process);
	take_identity(exec);
	replace_mm(mm);
	if (load_program(exec)) {
		exec_release(exec);
		exit_process(SIGSEGV);
	}
	return 0;
}

/* Takes over @path. One that starts from a descriptor is named through /dev/fd, as on Linux. */
static int name_program(struct exec *exec, int dir_fd, char *path)
{
	if (dir_fd == AT_FDCWD || path[0] == '/') {
		exec->name = path;
		return 0;
	}

	size_t size = sizeof("/dev/fd/2147483647/") + strlen(path);

	exec->name = kmalloc(size, GFP_KERNEL);
	if (exec->name)
		snprintf(exec->name, size, "/dev/fd/%d%s%s", dir_fd, path[0] ? "/" : "", path);
	kfree(path);
	return exec->name ? 0 : -ENOMEM;
}

static int exec_begin(struct exec *exec, int dir_fd, char *path, int at_flags)
{
	if (IS_ERR(path))
		return PTR_ERR(path);

	int error = open_program(exec, dir_fd, path, at_flags);

	if (!error)
		return name_program(exec, dir_fd, path);
	kfree(path);
	return error;
}

static long sys_execveat(int dir_fd, const char __user *path,
			 const char __user *const __user *arguments,
			 const char __user *const __user *environment, int at_flags)
{
	struct exec exec = {};

	if (at_flags & ~(AT_EMPTY_PATH | AT_SYMLINK_NOFOLLOW))
		return -EINVAL;

	int error = exec_begin(&exec, dir_fd, path_from_user(path), at_flags);

	error = error ?: exec_strings_from_user(&exec.strings, arguments, environment);
	error = error ?: run_program(&exec);
	exec_release(&exec);
	return error;
}
SYSCALL(execveat);

static long sys_execve(const char __user *path, const char __user *const __user *arguments,
		       const char __user *const __user *environment)
{
	return sys_execveat(AT_FDCWD, path, arguments, environment, 0);
}
SYSCALL(execve);

int kernel_exec(const char *path, const char *const environment[])
{
	struct exec exec = {};
	int error = exec_begin(&exec, AT_FDCWD, path_from_kernel(path), 0);

	error = error ?: exec_strings_prepend_argument(&exec.strings, path);
	while (!error && *environment)
		error = exec_strings_append_variable(&exec.strings, *environment++);
	error = error ?: run_program(&exec);
	exec_release(&exec);
	return error;
}
