/* The tasks that the kernel starts by itself: process 1 and the kernel threads. */
#include "mm/init.h"
#include "kernel/drivers/tty.h"
#include "kernel/exec.h"
#include "kernel/fs/vfs.h"
#include "kernel/futex.h"
#include "kernel/lib/string.h"
#include "kernel/lifecycle.h"
#include "kernel/main.h"
#include "kernel/random.h"
#include "kernel/syscall.h"
#include "kernel/vdso.h"
#include "mm/vmalloc.h"

#define INIT_PATH "/init"
/* Kernel stacks may fill at most one part in so many of RAM. */
#define STACK_SHARE 8

static struct task *create_first_of_its_line(void (*function)(void *), void *argument,
					     const char *name)
{
	struct task *task = task_create(NULL, function, argument);

	if (!task)
		return NULL;
	strlcpy(task->comm, name, sizeof(task->comm));
	task->cred.capabilities = (struct capability_set){ ALL_CAPABILITIES, ALL_CAPABILITIES };
	rlimits_init(task->process->rlimits);
	memset(task->process->actions, 0, sizeof(task->process->actions));
	thread_set_affinity(&task->thread, ~0UL);
	return task;
}

static void launch(struct task *task)
{
	spin_lock(&tasklist_lock);
	task_publish(task);
	spin_unlock(&tasklist_lock);
	thread_start(&task->thread);
}

static void kthread_main(void *argument)
{
	current->kthread_function(argument);
	exit_thread(0);
}

struct task *kthread_run(void (*function)(void *), void *argument, const char *name)
{
	struct task *task = create_first_of_its_line(kthread_main, argument, name);

	if (!task)
		return ERR_PTR(-ENOMEM);
	task->kthread_function = function;
	task->process->is_kernel_thread = true;
	launch(task);
	return task;
}

static void init_main(void *unused)
{
	static const char *const environment[] = { "HOME=/", "TERM=linux", NULL };

	mm_start();
	drivers_init();
	tty_init();
	fs_init();

	int error = kernel_exec(INIT_PATH, environment);

	if (error)
		panic("cannot run " INIT_PATH " from the initramfs: error %d", -error);
}

void start_init(void)
{
	max_tasks =
		min(total_ram_pages() * PAGE_SIZE / STACK_SHARE / KERNEL_STACK_SIZE, PID_MAX / 4UL);
	syscall_init();
	futex_init();
	random_init();
	vdso_init();

	struct task *init = create_first_of_its_line(init_main, NULL, "init");

	if (!init)
		panic("no memory for the first process");
	launch(init);
}
