/* What ps and top read of a task: status, stat, statm and limits. */
#include "kernel/drivers/tty.h"
#include "kernel/fs/fdtable.h"
#include "kernel/fs/proc/files.h"
#include "kernel/task.h"
#include "kernel/time.h"
#include "mm/node.h"

#define DEFAULT_PRIORITY 20
#define STAT_SIGNALS 0x7fffffff /* stat has room for the classic signals only */

enum { PF_EXITING = 0x4, PF_FORKNOEXEC = 0x40, PF_KTHREAD = 0x200000 };

static const char *state_name(char letter)
{
	switch (letter) {
	case 'R':
		return "running";
	case 'S':
		return "sleeping";
	case 'D':
		return "disk sleep";
	case 'I':
		return "idle";
	case 'T':
		return "stopped";
	default:
		return "zombie";
	}
}

/* Any program can choose its name, so it must not be able to forge a line with it. */
static void print_name(struct pseudo_file *file, const struct task *task)
{
	print(file, "Name:\t");
	for (size_t i = 0; i < TASK_COMM_LEN - 1; i++) {
		char character = READ_ONCE(task->comm[i]);

		if (!character)
			break;
		print(file,
		      character == '\n' ? "\\n" :
		      character == '\\' ? "\\\\" :
					  "%c",
		      character);
	}
	print(file, "\n");
}

/* File access goes by the effective ID, so that is the fourth too. */
static void print_ids(struct pseudo_file *file, const char *label, const struct id_set *ids)
{
	print(file, "%s:\t%u\t%u\t%u\t%u\n", label, ids->real, ids->effective, ids->saved,
	      ids->effective);
}

static void print_identity(struct pseudo_file *file, struct task *task)
{
	struct process *process = task->process;
	char state = task_state_letter(task);
	int umask = task_umask(task);

	if (umask >= 0)
		print(file, "Umask:\t%04o\n", umask);
	print(file, "State:\t%c (%s)\n", state, state_name(state));
	spin_lock(&tasklist_lock);
	const struct groups *groups = task->cred.groups;

	print(file, "Tgid:\t%d\nNgid:\t0\nPid:\t%d\n", process->pid, task->pid);
	print(file, "PPid:\t%d\nTracerPid:\t0\n", process->parent_pid);
	print_ids(file, "Uid", &task->cred.uid);
	print_ids(file, "Gid", &task->cred.gid);
	print(file, "Groups:\t");
	for (unsigned int i = 0; groups && i < groups->count; i++)
		print(file, "%s%u", i ? " " : "", groups->gid[i]);
	print(file, " \nNStgid:\t%d\nNSpid:\t%d\n", process->pid, task->pid);
	print(file, "NSpgid:\t%d\nNSsid:\t%d\n", process->pgid, process->sid);
	spin_unlock(&tasklist_lock);
	print(file, "Kthread:\t%d\n", process->is_kernel_thread);
}

static unsigned long code_pages(const struct mm_struct *mm)
{
	return bytes_to_pages(mm->layout.end_code) - (mm->layout.start_code >> PAGE_SHIFT);
}

static void print_pages(struct pseudo_file *file, const char *label, unsigned long pages)
{
	print(file, "%s:\t%8lu kB\n", label, pages * (PAGE_SIZE / KiB));
}

static void print_memory(struct pseudo_file *file, struct mm_struct *mm)
{
	unsigned long anon = mm_counter(mm, MM_ANONPAGES), files = mm_counter(mm, MM_FILEPAGES);
	unsigned long shmem = mm_counter(mm, MM_SHMEMPAGES), rss = anon + files + shmem;
	unsigned long total = READ_ONCE(mm->total_vm), executable = READ_ONCE(mm->exec_vm);
	unsigned long code = min(code_pages(mm), executable);

	print_pages(file, "VmPeak", max(mm->hiwater_vm, total));
	print_pages(file, "VmSize", total);
	print_pages(file, "VmLck", mm->locked_vm);
	print_pages(file, "VmPin", 0);
	print_pages(file, "VmHWM", max(mm->hiwater_rss, rss));
	print_pages(file, "VmRSS", rss);
	print_pages(file, "RssAnon", anon);
	print_pages(file, "RssFile", files);
	print_pages(file, "RssShmem", shmem);
	print_pages(file, "VmData", mm->data_vm);
	print_pages(file, "VmStk", mm->stack_vm);
	print_pages(file, "VmExe", code);
	print_pages(file, "VmLib", executable - code);
	print_pages(file, "VmPTE", mm_counter(mm, MM_TABLES));
	print_pages(file, "VmSwap", mm_counter(mm, MM_SWAPENTS));
	print_pages(file, "HugetlbPages", mm_counter(mm, MM_HUGETLBPAGES));
	print(file, "CoreDumping:\t0\nTHP_enabled:\t%d\n", !mm->thp_disabled);
}

static void print_signals(struct pseudo_file *file, struct task *task)
{
	struct process *process = task->process;
	sigset_t ignored, caught;

	signal_dispositions(process, &ignored, &caught);
	print(file, "SigQ:\t%u/%lu\n", process->nr_queued, task_rlimit(task, RLIMIT_SIGPENDING));
	print(file, "SigPnd:\t%016lx\nShdPnd:\t%016lx\n", task->pending.set, process->pending.set);
	print(file, "SigBlk:\t%016lx\nSigIgn:\t%016lx\n", task->blocked, ignored);
	print(file, "SigCgt:\t%016lx\n", caught);
}

void show_status(struct pseudo_file *file)
{
	struct task *task = file->inode->task;
	scoped_mm *mm = get_task_mm(task);
	struct capability_set powers = task->cred.capabilities;

	if (!task_is_listed(file))
		return;
	print_name(file, task);
	print_identity(file, task);
	if (mm)
		print_memory(file, mm);
	print(file, "Threads:\t%u\n", max(READ_ONCE(task->process->nr_threads), 1U));
	print_signals(file, task);
	print(file, "CapInh:\t%016lx\nCapPrm:\t%016lx\n", powers.inheritable, powers.permitted);
	print(file, "CapEff:\t%016lx\nNoNewPrivs:\t%d\n", powers.effective,
	      task->no_new_privileges);
	print(file, "Cpus_allowed:\t");
	print_bit_mask(file, task->thread.affinity & online_cpus(), nr_cpus);
	print(file, "Cpus_allowed_list:\t");
	print_bit_list(file, task->thread.affinity & online_cpus(), "\n");
	print(file, "Mems_allowed:\t%08x\nMems_allowed_list:\t", all_nodes());
	print_bit_list(file, all_nodes(), "\n");
	print(file, "voluntary_ctxt_switches:\t%lu\n", task->thread.voluntary_switches);
	print(file, "nonvoluntary_ctxt_switches:\t%lu\n", task->thread.involuntary_switches);
}

/* Fields 1 to 9 of stat. */
static void print_stat_identity(struct pseudo_file *file, struct task *task)
{
	struct process *process = task->process;
	int foreground = tty_foreground_group();

	print(file, "%d (%.*s) %c ", task->pid, TASK_COMM_LEN - 1, task->comm,
	      task_state_letter(task));
	spin_lock(&tasklist_lock);
	print(file, "%d %d %d %u %d %u ", process->parent_pid, process->pgid, process->sid,
	      process->has_terminal ? DEVICE_CONSOLE : 0, process->has_terminal ? foreground : -1,
	      (task->exiting ? PF_EXITING : 0) | (process->has_execed ? 0 : PF_FORKNOEXEC) |
		      (process->is_kernel_thread ? PF_KTHREAD : 0));
	spin_unlock(&tasklist_lock);
}

/* Fields 10 to 22. */
static void print_stat_usage(struct pseudo_file *file, struct task *task)
{
	struct process *process = task->process;
	struct usage own = file->inode->is_thread ? task_usage(task) : process_usage(process);
	struct usage children = process->children_usage;

	print(file, "%lu %lu %lu %lu ", own.minor_faults, children.minor_faults, own.major_faults,
	      children.major_faults);
	print(file, "%lu %lu %lu %lu ", ns_to_ticks(own.user_ns), ns_to_ticks(own.system_ns),
	      ns_to_ticks(children.user_ns), ns_to_ticks(children.system_ns));
	print(file, "%d %d %u 0 %lu ", DEFAULT_PRIORITY + task->nice, task->nice,
	      max(READ_ONCE(process->nr_threads), 1U), ns_to_ticks(process->start_ns));
}

/* Addresses read as 0 to those who may not inspect the task. */
void show_task_stat(struct pseudo_file *file)
{
	static const struct mm_layout hidden;
	struct task *task = file->inode->task;
	struct process *process = task->process;
	scoped_mm *mm = get_task_mm(task);
	bool permitted = may_inspect(task);
	const struct mm_layout *at = mm && permitted ? &mm->layout : &hidden;
	sigset_t ignored, caught;

	if (!task_is_listed(file))
		return;
	signal_dispositions(process, &ignored, &caught);
	print_stat_identity(file, task);
	print_stat_usage(file, task);
	print(file, "%lu %lu %lu ", mm ? mm->total_vm * PAGE_SIZE : 0, mm ? mm_rss(mm) : 0,
	      task_rlimit(task, RLIMIT_RSS));
	print(file, "%lu %lu %lu 0 0 ", at->start_code, at->end_code, at->start_stack);
	print(file, "%lu %lu %lu %lu ", task->pending.set & STAT_SIGNALS,
	      task->blocked & STAT_SIGNALS, ignored & STAT_SIGNALS, caught & STAT_SIGNALS);
	print(file, "0 0 0 %d %u 0 0 0 0 0 ", process->exit_signal, task->thread.cpu);
	print(file, "%lu %lu %lu ", at->start_data, at->end_data, at->start_brk);
	print(file, "%lu %lu %lu %lu ", at->arg_start, at->arg_end, at->env_start, at->env_end);
	print(file, "%d\n", permitted ? process->exit_status : 0);
}

void show_statm(struct pseudo_file *file)
{
	scoped_mm *mm = get_task_mm(file->inode->task);

	if (!task_is_listed(file))
		return;
	if (!mm) {
		print(file, "0 0 0 0 0 0 0\n");
		return;
	}
	print(file, "%lu %lu %lu %lu 0 %lu 0\n", mm->total_vm, mm_rss(mm),
	      mm_counter(mm, MM_FILEPAGES) + mm_counter(mm, MM_SHMEMPAGES), code_pages(mm),
	      mm->data_vm + mm->stack_vm);
}

static void print_limit(struct pseudo_file *file, unsigned long limit)
{
	if (limit == RLIM_INFINITY)
		print(file, "%-20s ", "unlimited");
	else
		print(file, "%-20lu ", limit);
}

void show_limits(struct pseudo_file *file)
{
	static const struct {
		const char *name, *unit;
	} labels[NR_RLIMITS] = {
		{ "cpu time", "seconds" },     { "file size", "bytes" },
		{ "data size", "bytes" },      { "stack size", "bytes" },
		{ "core file size", "bytes" }, { "resident set", "bytes" },
		{ "processes", "processes" },  { "open files", "files" },
		{ "locked memory", "bytes" },  { "address space", "bytes" },
		{ "file locks", "locks" },     { "pending signals", "signals" },
		{ "msgqueue size", "bytes" },  { "nice priority", "" },
		{ "realtime priority", "" },   { "realtime timeout", "us" },
	};
	const struct rlimit *limits = file->inode->task->process->rlimits;

	print(file, "%-25s %-20s %-20s %-10s\n", "Limit", "Soft Limit", "Hard Limit", "Units");
	for (enum rlimit_resource resource = 0; resource < NR_RLIMITS; resource++) {
		print(file, "Max %-21s ", labels[resource].name);
		print_limit(file, READ_ONCE(limits[resource].soft));
		print_limit(file, READ_ONCE(limits[resource].hard));
		print(file, "%-*s\n", *labels[resource].unit ? 10 : 0, labels[resource].unit);
	}
}
