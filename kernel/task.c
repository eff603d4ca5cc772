/* Creating, numbering, finding and freeing tasks and processes. */
#include "kernel/lib/string.h"
#include "kernel/lifecycle.h"
#include "kernel/process_timer.h"
#include "kernel/signal_queue.h"
#include "kernel/syscall.h"
#include "mm/memcontrol.h"
#include "mm/mm_struct.h"
#include "mm/slab.h"

#define PID_BUCKETS 512

spinlock_t tasklist_lock;
LIST_HEAD(task_list);
LIST_HEAD(process_list);
unsigned int nr_tasks, max_tasks;
unsigned long total_forks;
int last_pid;

static struct task *pid_buckets[PID_BUCKETS];
static bool pids_have_wrapped;

DEFINE_SLAB_CACHE(task_cache, struct task);
DEFINE_SLAB_CACHE(process_cache, struct process);

static struct process *process_create(struct task *leader)
{
	struct process *process = slab_alloc(&process_cache, GFP_KERNEL);

	if (!process)
		return NULL;
	/* The limits and the handlers are most of it, and every creator sets them. */
	memset(process, 0, offsetof(struct process, rlimits));
	process->leader = leader;
	process->start_ns = clock_ns();
	list_init(&process->children);
	list_init(&process->sibling);
	list_init(&process->threads);
	wait_queue_init(&process->child_changed);
	wait_queue_init(&process->threads_changed);
	sigpending_init(&process->pending);
	process_timers_init(process);
	return process;
}

static void process_put(struct process *process)
{
	if (atomic_dec(&process->refcount))
		return;
	memcg_put(process->memcg);
	slab_free(&process_cache, process);
}

struct task *task_create(struct process *process, void (*function)(void *), void *argument)
{
	struct task *task = slab_alloc(&task_cache, GFP_KERNEL | GFP_ZERO);

	if (!task)
		return NULL;
	if (thread_init(&task->thread, function, argument)) {
		slab_free(&task_cache, task);
		return NULL;
	}
	task->thread.name = task->comm;
	task->refcount = 1; /* its own, until it has left its stack */
	task->signal_stack.flags = SS_DISABLE;
	sigpending_init(&task->pending);

	task->process = process ?: process_create(task);
	if (!task->process) {
		task_discard(task);
		return NULL;
	}
	atomic_inc(&task->process->refcount);
	return task;
}

void task_discard(struct task *task)
{
	thread_destroy(&task->thread);
	task_put(task);
}

void task_put(struct task *task)
{
	if (atomic_dec(&task->refcount))
		return;
	cred_release(&task->cred);
	if (task->process)
		process_put(task->process);
	slab_free(&task_cache, task);
}

/* The link that points to the task numbered @pid, or the null one at the end of its chain. */
static struct task **pid_slot(int pid)
{
	struct task **slot = &pid_buckets[(unsigned int)pid % PID_BUCKETS];

	assert_locked(&tasklist_lock);

	while (*slot && (*slot)->pid != pid)
		slot = &(*slot)->hash_next;
	return slot;
}

static void hash_task(struct task *task, int pid)
{
	task->pid = pid;
	task->hash_next = NULL;
	*pid_slot(pid) = task;
}

static void unhash_task(struct task *task)
{
	*pid_slot(task->pid) = task->hash_next;
}

/* A group or a session keeps its number after the process that founded it has gone. */
static bool pid_in_use(int pid)
{
	for_each_process(process)
		if (process->pgid == pid || process->sid == pid)
			return true;
	return find_task_locked(pid);
}

static int allocate_pid(void)
{
	do {
		if (++last_pid == PID_MAX) {
			last_pid = INIT_PID + 1;
			pids_have_wrapped = true;
		}
	} while (pids_have_wrapped && pid_in_use(last_pid));
	return last_pid;
}

void task_publish(struct task *task)
{
	struct process *process = task->process;

	hash_task(task, allocate_pid());
	list_add_tail(&task->link, &task_list);
	nr_tasks++;
	total_forks++;

	list_add_tail(&task->thread_link, &process->threads);
	process->nr_threads++;
	if (process->leader == task) {
		task_get(task); /* until the process is reaped */
		process->pid = task->pid;
		list_add_tail(&process->link, &process_list);
	}
}

void task_unpublish(struct task *task)
{
	unhash_task(task);
	list_del(&task->link);
	nr_tasks--;
}

void become_leader(void)
{
	struct process *process = current->process;
	struct task *old_leader = process->leader;

	task_unpublish(old_leader);
	unhash_task(current);
	hash_task(current, process->pid);
	process->leader = task_get(current);
	task_put(old_leader);
}

void reap_process(struct process *process)
{
	list_del(&process->link);
	list_del(&process->sibling);
	process->parent = NULL;
	task_unpublish(process->leader);
	task_put(process->leader);
}

struct task *find_task_locked(int pid)
{
	return *pid_slot(pid);
}

struct process *find_process_locked(int pid)
{
	struct task *task = find_task_locked(pid);

	return task && task->process->leader == task ? task->process : NULL;
}

struct task *find_task(int pid)
{
	spin_lock(&tasklist_lock);
	struct task *task = find_task_locked(pid);

	if (task)
		task_get(task);
	spin_unlock(&tasklist_lock);
	return task;
}

struct task *find_task_or_current(int pid)
{
	return pid ? find_task(pid) : task_get(current);
}

int next_process_pid(int pid)
{
	int next = 0;

	spin_lock(&tasklist_lock);
	if (find_process_locked(pid))
		next = pid;
	else
		for_each_process(process)
			if (process->pid >= pid && (!next || process->pid < next))
				next = process->pid;
	spin_unlock(&tasklist_lock);
	return next;
}

struct mm_struct *get_task_mm(struct task *task)
{
	spin_lock(&tasklist_lock);
	struct mm_struct *mm = task->mm;

	if (mm)
		mm_get(mm);
	spin_unlock(&tasklist_lock);
	return mm;
}

void set_current_mm(struct mm_struct *mm)
{
	spin_lock(&tasklist_lock);
	current->mm = mm;
	current->mm_generation++;
	spin_unlock(&tasklist_lock);
	if (!mm) {
		current_thread()->mmu = NULL;
		return;
	}
	mmu_switch(&mm->mmu);
	memcg_adopt_mm(current->process, mm);
}

char task_state_letter(const struct task *task)
{
	static const char letters[] = {
		[THREAD_RUNNING] = 'R',	      [THREAD_UNINTERRUPTIBLE] = 'D',
		[THREAD_INTERRUPTIBLE] = 'S', [THREAD_IDLE] = 'I',
		[THREAD_DEAD] = 'Z',
	};

	if (READ_ONCE(task->exited))
		return 'Z';
	return READ_ONCE(task->stopped) ? 'T' : letters[READ_ONCE(task->thread.state)];
}

static long sys_getpid(void)
{
	return current->process->pid;
}
SYSCALL(getpid);

static long sys_getppid(void)
{
	return current->process->parent_pid;
}
SYSCALL(getppid);

static long sys_gettid(void)
{
	return current->pid;
}
SYSCALL(gettid);
