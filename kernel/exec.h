/* Starting a program: what exec.c, exec_elf.c and exec_stack.c share. */
#pragma once

#include "kernel/fs/file.h"
#include "kernel/lib/elf.h"

/* execve() for process 1, which has no program yet. Returns 0 or an error. */
int kernel_exec(const char *path, const char *const environment[]);

/* A new program's arguments and then its environment, each string with its terminator. */
struct exec_strings {
	char *text;
	size_t size, capacity;
	size_t arguments_size;
	unsigned int nr_arguments, nr_variables;
};

/* These return 0, -E2BIG, -ENOMEM or -EFAULT. @strings starts zeroed; free its text afterwards. */
int exec_strings_from_user(struct exec_strings *strings, const char __user *const __user *arguments,
			   const char __user *const __user *environment);
int exec_strings_prepend_argument(struct exec_strings *strings, const char *argument);
int exec_strings_append_variable(struct exec_strings *strings, const char *variable);
void exec_strings_drop_first_argument(struct exec_strings *strings);

/* An ELF file whose headers have been checked. */
struct elf_image {
	struct file *file;
	struct elf_header header;
	struct elf_segment *segments;
	struct elf_layout layout;
	unsigned long bias; /* once mapped: what was added to each address */
};

/* Everything that is gathered before the old program is given up. */
struct exec {
	char *name; /* the path, as the new program can open it */
	struct exec_strings strings;
	struct elf_image program;
	struct elf_image interpreter; /* the dynamic linker; no file if there is none */
	bool privileged;	      /* it runs with IDs other than its user's */
};

/* Check exec->program, whose header has been read, and open and check its interpreter. */
int elf_prepare(struct exec *exec);
void elf_release(struct elf_image *image);

/* These fill the caller's new address space, in this order. */
int exec_map_stack(const struct exec *exec);
int elf_map(struct exec *exec);
/* Write the strings and the vectors that point at them, and set layout.start_stack. */
int exec_fill_stack(const struct exec *exec, unsigned long vdso);
