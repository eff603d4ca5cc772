/*
 * A new program's strings: copied out of the old address space, and onto the new stack.
 *
 *	USER_END	a null word
 *			the program's path, its environment, its arguments
 *			"x86_64", 16 random bytes
 *			the auxiliary vector
 *			pointers to the environment, then NULL
 *			pointers to the arguments, then NULL
 *	rsp		the number of arguments
 */
#include "arch/uaccess.h"
#include "kernel/exec.h"
#include "kernel/lib/string.h"
#include "kernel/random.h"
#include "kernel/task.h"
#include "kernel/time.h"
#include "mm/mm_struct.h"
#include "mm/mmap.h"
#include "mm/slab.h"

#define MAX_STRING_SIZE (128 * KiB)
#define MIN_STRINGS_LIMIT (128 * KiB)
#define MAX_STRINGS_LIMIT (6 * MiB)
#define FIRST_CAPACITY KiB
/* More than the auxiliary vector and the other small things take. */
#define OTHER_STACK_BYTES 512
#define PLATFORM "x86_64"

enum auxiliary_type {
	AT_NULL = 0,
	AT_PHDR = 3,
	AT_PHENT,
	AT_PHNUM,
	AT_PAGESZ,
	AT_BASE,
	AT_FLAGS,
	AT_ENTRY,
	AT_UID = 11,
	AT_EUID,
	AT_GID,
	AT_EGID,
	AT_PLATFORM,
	AT_HWCAP,
	AT_CLKTCK,
	AT_SECURE = 23,
	AT_RANDOM = 25,
	AT_EXECFN = 31,
	AT_SYSINFO_EHDR = 33,
};

/* What the strings and their pointers will take on the stack. */
static size_t stack_bytes(const struct exec_strings *strings)
{
	return strings->size + (strings->nr_arguments + strings->nr_variables) * sizeof(char *);
}

static int check_size(const struct exec_strings *strings)
{
	size_t limit = clamp(rlimit(RLIMIT_STACK) / 4, MIN_STRINGS_LIMIT, MAX_STRINGS_LIMIT);

	return stack_bytes(strings) > limit ? -E2BIG : 0;
}

static int make_room(struct exec_strings *strings, size_t more)
{
	if (strings->size + more <= strings->capacity)
		return 0;

	size_t capacity = max(max(2 * strings->capacity, FIRST_CAPACITY), strings->size + more);
	char *text = kmalloc(capacity, GFP_KERNEL);

	if (!text)
		return -ENOMEM;
	memcpy(text, strings->text, strings->size);
	kfree(strings->text);
	strings->text = text;
	strings->capacity = capacity;
	return 0;
}

static int append_user_string(struct exec_strings *strings, const char __user *from)
{
	for (size_t room = 0; room < MAX_STRING_SIZE;) {
		if (make_room(strings, room + 1))
			return -ENOMEM;
		room = min(strings->capacity - strings->size, MAX_STRING_SIZE);

		long length = strncpy_from_user(strings->text + strings->size, from, room);

		if (length < 0)
			return length;
		if (length < room) {
			strings->size += length + 1;
			return 0;
		}
	}
	return -E2BIG;
}

static int append_user_list(struct exec_strings *strings, const char __user *const __user *list,
			    unsigned int *count)
{
	for (; list; list++) {
		const char __user *string;

		if (get_user(string, list))
			return -EFAULT;
		if (!string)
			break;
		++*count;

		int error = append_user_string(strings, string) ?: check_size(strings);

		if (error)
			return error;
		cond_resched();
	}
	return 0;
}

int exec_strings_from_user(struct exec_strings *strings, const char __user *const __user *arguments,
			   const char __user *const __user *environment)
{
	int error = append_user_list(strings, arguments, &strings->nr_arguments);

	strings->arguments_size = strings->size;
	/* Too many programs take argv[0] for granted. */
	if (!error && !strings->nr_arguments)
		error = exec_strings_prepend_argument(strings, "");
	return error ?: append_user_list(strings, environment, &strings->nr_variables);
}

static int insert_string(struct exec_strings *strings, size_t at, const char *string)
{
	size_t size = strlen(string) + 1;

	if (make_room(strings, size))
		return -ENOMEM;
	memmove(strings->text + at + size, strings->text + at, strings->size - at);
	memcpy(strings->text + at, string, size);
	strings->size += size;
	return check_size(strings);
}

int exec_strings_prepend_argument(struct exec_strings *strings, const char *argument)
{
	strings->nr_arguments++;
	strings->arguments_size += strlen(argument) + 1;
	return insert_string(strings, 0, argument);
}

int exec_strings_append_variable(struct exec_strings *strings, const char *variable)
{
	strings->nr_variables++;
	return insert_string(strings, strings->size, variable);
}

void exec_strings_drop_first_argument(struct exec_strings *strings)
{
	size_t size = strlen(strings->text) + 1;

	strings->nr_arguments--;
	strings->arguments_size -= size;
	strings->size -= size;
	memmove(strings->text, strings->text + size, strings->size);
}

int exec_map_stack(const struct exec *exec)
{
	size_t size = stack_bytes(&exec->strings) + strlen(exec->name) + OTHER_STACK_BYTES;

	return vm_map_stack(size, exec->program.layout.executable_stack);
}

/* Write pointers to @count strings, and a NULL. *@offset moves along strings->text. */
static int put_pointers(unsigned long __user *to, const struct exec_strings *strings,
			unsigned int count, size_t *offset)
{
	for (unsigned int n = 0; n < count; n++) {
		if (put_user(current->mm->layout.arg_start + *offset, to + n))
			return -EFAULT;
		*offset += strlen(strings->text + *offset) + 1;
	}
	return put_user(0, to + count);
}

/* Lay the vectors out below @top. @auxiliary is @size bytes long. */
static int put_vectors(const struct exec_strings *strings, unsigned long top, const void *auxiliary,
		       size_t size)
{
	size_t words = 1 + strings->nr_arguments + 1 + strings->nr_variables + 1, offset = 0;
	unsigned long __user *stack =
		(void __user *)align_down(top - size - words * sizeof(long), 16);
	unsigned long __user *arguments = stack + 1;
	unsigned long __user *environment = arguments + strings->nr_arguments + 1;

	current->mm->layout.start_stack = (unsigned long)stack;
	if (put_user(strings->nr_arguments, stack) ||
	    put_pointers(arguments, strings, strings->nr_arguments, &offset) ||
	    put_pointers(environment, strings, strings->nr_variables, &offset))
		return -EFAULT;
	return copy_to_user(stack + words, auxiliary, size);
}

int exec_fill_stack(const struct exec *exec, unsigned long vdso)
{
	const struct exec_strings *strings = &exec->strings;
	const struct elf_image *program = &exec->program;
	struct mm_layout *layout = &current->mm->layout;
	size_t name_size = strlen(exec->name) + 1;
	struct {
		u8 random[16];
		char platform[sizeof(PLATFORM)];
	} extras = { .platform = PLATFORM };

	layout->env_end = USER_END - sizeof(long) - name_size;
	layout->arg_start = layout->env_end - strings->size;
	layout->arg_end = layout->env_start = layout->arg_start + strings->arguments_size;

	unsigned long extras_at = layout->arg_start - sizeof(extras);
	const unsigned long auxiliary[][2] = {
		{ AT_SYSINFO_EHDR, vdso },
		{ AT_HWCAP, cpu_features.hwcap },
		{ AT_PAGESZ, PAGE_SIZE },
		{ AT_CLKTCK, USER_HZ },
		{ AT_PHDR, program->layout.segments_address + program->bias },
		{ AT_PHENT, sizeof(struct elf_segment) },
		{ AT_PHNUM, program->header.nr_segments },
		{ AT_BASE, exec->interpreter.bias },
		{ AT_FLAGS, 0 },
		{ AT_ENTRY, program->header.entry + program->bias },
		{ AT_UID, current_uid() },
		{ AT_EUID, current_euid() },
		{ AT_GID, current_gid() },
		{ AT_EGID, current_egid() },
		{ AT_SECURE, exec->privileged },
		{ AT_RANDOM, extras_at },
		{ AT_EXECFN, layout->env_end },
		{ AT_PLATFORM, extras_at + sizeof(extras.random) },
		{ AT_NULL, 0 },
	};

	_Static_assert(sizeof(auxiliary) <= sizeof(layout->auxv), "AUXV_WORDS is too small");
	memcpy(layout->auxv, auxiliary, sizeof(auxiliary));
	get_random_bytes(extras.random, sizeof(extras.random));
	if (copy_to_user((void __user *)layout->env_end, exec->name, name_size) ||
	    copy_to_user((void __user *)layout->arg_start, strings->text, strings->size) ||
	    copy_to_user((void __user *)extras_at, &extras, sizeof(extras)))
		return -EFAULT;
	return put_vectors(strings, extras_at, auxiliary, sizeof(auxiliary));
}
