/* One victim at a time: while its memory is on its way back, others wait rather than kill. */
#include "mm/oom.h"

#include "kernel/log.h"
#include "kernel/mutex.h"
#include "kernel/task.h"
#include "mm/init.h"
#include "mm/memcontrol.h"
#include "mm/mm_struct.h"
#include "mm/page_alloc.h"
#include "mm/swapfile.h"

#define VICTIM_TIMEOUT_NS (5 * NSEC_PER_SEC)
#define POLL_NS (10 * NSEC_PER_MSEC)
#define KIB(pages) ((pages) * (PAGE_SIZE / KiB))

/* Under tasklist_lock. */
static const struct mm_struct *victim_mm;
static u64 victim_deadline;
static unsigned long victims_gone;

static struct wait_queue victim_gone = WAIT_QUEUE_INIT(victim_gone);

static struct mm_struct *process_mm(const struct process *process)
{
	for_each_thread(task, process)
		if (task->mm)
			return task->mm;
	return NULL;
}

/* A vfork child has only borrowed its memory. */
static bool is_killable(const struct process *process)
{
	return process->pid != INIT_PID && process->oom_score_adj != OOM_SCORE_ADJ_MIN &&
	       process_mm(process) && !process->leader->vfork_parent;
}

/* The pages that killing it would free, give or take oom_score_adj thousandths of @total. */
static long badness(const struct process *process, unsigned long total)
{
	const struct mm_struct *mm = process_mm(process);

	return mm_rss(mm) + mm_counter(mm, MM_SWAPENTS) + mm_counter(mm, MM_TABLES) +
	       process->oom_score_adj * (long)(total / 1000);
}

static unsigned long total_pages(const struct mem_cgroup *memcg)
{
	unsigned long ram = total_ram_pages(), swap = total_swap_pages;

	return memcg ? max(min(memcg->max, ram) + min(memcg->swap_max, swap), 1UL) : ram + swap;
}

unsigned long oom_score(struct task *task)
{
	long total = total_pages(NULL), score = 0;

	spin_lock(&tasklist_lock);
	if (is_killable(task->process))
		score = (1000 + badness(task->process, total) * 1000 / total) * 2 / 3;
	spin_unlock(&tasklist_lock);
	return score;
}

static struct process *choose_victim(const struct mem_cgroup *memcg)
{
	unsigned long total = total_pages(memcg);
	struct process *worst = NULL;

	for_each_process(process) {
		if (!is_killable(process) || process_mm(process)->oom_victim ||
		    (memcg &&
		     !memcg_is_within(process->memcg ? process->memcg : &root_memcg, memcg)))
			continue;
		/* One that is on its way out already costs nothing more. */
		if (READ_ONCE(process->exiting))
			return process;
		if (!worst || badness(process, total) >= badness(worst, total))
			worst = process;
	}
	return worst;
}

static void explain(const struct process *victim, const struct mem_cgroup *memcg)
{
	const struct mm_struct *mm = process_mm(victim);

	if (memcg)
		log_error("%s reached memory.max: %lu of %lu KiB used, %lu KiB in swap\n",
			  current->comm, KIB(memcg->usage), KIB(memcg->max),
			  KIB(memcg->swap_usage));
	else
		log_error(
			"%s found nothing to reclaim: %lu KiB free, %lu KiB mlocked, %lu KiB of swap free\n",
			current->comm, KIB(total_free_pages()), KIB(global_stat(NR_MLOCK)),
			KIB(free_swap_pages));
	log_error("Out of memory: Killed process %d (%s), whose score of %ld is the highest: "
		  "rss %lu KiB, swap %lu KiB, page tables %lu KiB, oom_score_adj %d\n",
		  victim->pid, victim->leader->comm, badness(victim, total_pages(memcg)),
		  KIB(mm_rss(mm)), KIB(mm_counter(mm, MM_SWAPENTS)), KIB(mm_counter(mm, MM_TABLES)),
		  victim->oom_score_adj);
}

static bool kill_one(struct mem_cgroup *memcg)
{
	struct process *victim = choose_victim(memcg);
	struct mm_struct *mm = victim ? process_mm(victim) : NULL;

	if (!victim)
		return false;
	if (!READ_ONCE(victim->exiting)) {
		explain(victim, memcg);
		count_event(OOM_KILL);
		if (memcg)
			memcg_count(memcg, MEMCG_OOM);
		if (victim->memcg)
			memcg_count(victim->memcg, MEMCG_OOM_KILL);
	}
	mm->oom_victim = true;
	victim_mm = mm;
	victim_deadline = deadline_in(VICTIM_TIMEOUT_NS);
	for_each_process(process)
		if (process->pid != INIT_PID && process_mm(process) == mm)
			kill_task_locked(process->leader);
	return true;
}

bool out_of_memory(struct mem_cgroup *memcg)
{
	struct task_mm_state *state = &current->mm_state;
	bool hope = true;

	if (task_is_dying(current))
		return false;
	spin_lock(&tasklist_lock);
	/* If a victim has gone since the caller last asked, its failure may be out of date. */
	if (state->oom_victims_seen != victims_gone)
		state->oom_victims_seen = victims_gone;
	else if (!victim_mm || clock_ns() > victim_deadline)
		hope = kill_one(memcg);
	spin_unlock(&tasklist_lock);

	state->starved = !hope;
	wait_event_timeout(&victim_gone, !READ_ONCE(victim_mm) || task_is_dying(current), POLL_NS);
	return hope;
}

void oom_victim_gone(const struct mm_struct *mm)
{
	spin_lock(&tasklist_lock);
	victims_gone++;
	if (victim_mm == mm)
		victim_mm = NULL;
	spin_unlock(&tasklist_lock);
	wake_up(&victim_gone);
}
