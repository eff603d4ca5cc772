/*
 * Round robin, from two queues that all CPUs share. A thread that wakes with some of its time
 * slice left joins the first, which is served first; any other joins the second, and only there
 * gets a new slice. So sleepers answer quickly and nobody starves.
 *
 * sched_lock is taken by the thread that leaves a CPU and released by the one that gets it, so
 * no other CPU ever sees a thread half switched.
 */
#include "kernel/sched.h"

#include "arch/smp.h"
#include "kernel/lib/errno.h"
#include "kernel/sched_internal.h"
#include "kernel/timer.h"
#include "mm/vmalloc.h"

#define SLICE_NS (2 * TICK_NS)

enum { QUEUE_WOKEN, QUEUE_BUSY, NR_QUEUES };

spinlock_t sched_lock = SPINLOCK_INIT(RANK_SCHED);

/* All under sched_lock. */
struct sched_cpu sched_cpus[MAX_CPUS];
LIST_HEAD(all_threads);
static struct thread *only_runner;
static struct list_head queues[NR_QUEUES] = { LIST_INIT(queues[0]), LIST_INIT(queues[1]) };
static cpumask_t idle_cpus; /* those that have not been asked to look for work */

static void enqueue(struct thread *thread, unsigned int queue)
{
	thread->is_busy = queue == QUEUE_BUSY;
	if (thread->is_busy)
		thread->slice_end_ns = thread->runtime_ns + SLICE_NS;
	list_add_tail(&thread->run_link, &queues[queue]);
}

/* The first thread in line that may run on one of @mask. */
static struct thread *first_waiting_for(cpumask_t mask)
{
	for (int queue = 0; queue < NR_QUEUES; queue++)
		list_for_each(struct thread, thread, &queues[queue], run_link)
			if ((thread->affinity & mask) && (!only_runner || thread == only_runner))
				return thread;
	return NULL;
}

static void preempt(unsigned int cpu)
{
	idle_cpus &= ~BIT(cpu);
	if (!(atomic_or(&cpus[cpu].thread->work, WORK_RESCHED) & WORK_RESCHED) && cpu != cpu_id())
		smp_kick(cpu);
}

/* This CPU needs no interrupt, and the one that @thread last had may still hold its data. */
static unsigned int choose_cpu(const struct thread *thread, cpumask_t candidates)
{
	if (candidates & BIT(cpu_id()))
		return cpu_id();
	return candidates & BIT(thread->cpu) ? thread->cpu : first_cpu(candidates);
}

/* Tells whether an idle CPU had something to come for. */
static bool rouse_idle_cpu(void)
{
	const struct thread *thread = idle_cpus ? first_waiting_for(idle_cpus) : NULL;

	if (thread)
		preempt(choose_cpu(thread, thread->affinity & idle_cpus));
	return thread;
}

static void wake_locked(struct thread *thread)
{
	cpumask_t allowed = thread->affinity & online_cpus();
	unsigned int cpu;

	thread->state = THREAD_RUNNING;
	if (thread->on_cpu)
		return;
	enqueue(thread, thread->runtime_ns < thread->slice_end_ns ? QUEUE_WOKEN : QUEUE_BUSY);
	if (current_thread()->leaving && (allowed & BIT(cpu_id())))
		return;
	cpu = choose_cpu(thread, allowed & idle_cpus ?: allowed);
	if ((idle_cpus & BIT(cpu)) || (cpus[cpu].thread->is_busy && !thread->is_busy))
		preempt(cpu);
}

void thread_wake(struct thread *thread)
{
	unsigned long flags = spin_lock_irqsave(&sched_lock);

	if (thread->state != THREAD_RUNNING && thread->state != THREAD_DEAD)
		wake_locked(thread);
	spin_unlock_irqrestore(&sched_lock, flags);
}

void thread_interrupt(struct thread *thread)
{
	unsigned long flags = spin_lock_irqsave(&sched_lock);
	enum thread_state state;

	thread_set_work(thread, WORK_SIGNAL);
	state = READ_ONCE(thread->state);
	if (state == THREAD_INTERRUPTIBLE || state == THREAD_IDLE)
		wake_locked(thread);
	if (thread->on_cpu && thread->cpu != cpu_id())
		smp_kick(thread->cpu);
	spin_unlock_irqrestore(&sched_lock, flags);
}

/* The second half of a switch, on the new thread's stack. */
static void finish_switch(struct thread *previous)
{
	struct sched_cpu *here = &sched_cpus[cpu_id()];

	here->releasing = previous->state == THREAD_DEAD;
	spin_unlock(&sched_lock);
	if (!is_idle_thread(current_thread())) {
		context_load_user();
		tick_start();
	}
	irq_enable();
	if (here->releasing) {
		previous->release(previous);
		WRITE_ONCE(here->releasing, false);
	}
}

static struct thread *take_next(unsigned int cpu)
{
	struct thread *next = first_waiting_for(BIT(cpu));

	if (!next) {
		idle_cpus |= BIT(cpu);
		return &sched_cpus[cpu].idle;
	}
	idle_cpus &= ~BIT(cpu);
	list_del(&next->run_link);
	return next;
}

/* Entered with sched_lock; returns without it, when the caller next gets a CPU. */
static void switch_away(void)
{
	struct thread *self = current_thread(), *next;
	struct sched_cpu *here = &sched_cpus[self->cpu];
	u64 now = clock_ns();

	self->runtime_ns += now - here->switched_at;
	here->switched_at = now;
	self->leaving = false;
	thread_clear_work(self, WORK_RESCHED);
	if (self->state == THREAD_RUNNING && self != &here->idle)
		enqueue(self, QUEUE_BUSY);

	next = take_next(self->cpu);
	rouse_idle_cpu();
	if (next == self) {
		spin_unlock_irqrestore(&sched_lock, RFLAGS_IF);
		return;
	}
	if (self->state == THREAD_RUNNING)
		self->involuntary_switches++;
	else
		self->voluntary_switches++;
	here->switches++;
	self->on_cpu = false;
	next->on_cpu = true;
	next->cpu = self->cpu;
	finish_switch(context_switch(self, next));
}

void schedule(void)
{
	might_sleep();
	irq_disable();
	spin_lock(&sched_lock);
	switch_away();
}

bool sched_tick(const struct regs *regs, u64 elapsed_ns)
{
	struct thread *self = current_thread();

	if (is_idle_thread(self))
		return false;
	account_tick(self, from_user_mode(regs), elapsed_ns);

	spin_lock(&sched_lock);
	if (runtime_locked(self) >= self->slice_end_ns)
		self->is_busy = true;
	if (!rouse_idle_cpu()) {
		const struct thread *next = first_waiting_for(BIT(self->cpu));

		if (next && (!next->is_busy || runtime_locked(self) >= self->slice_end_ns))
			preempt(self->cpu);
	}
	spin_unlock(&sched_lock);
	return true;
}

int thread_set_affinity(struct thread *thread, cpumask_t mask)
{
	unsigned long flags;
	bool must_move;

	if (!(mask & online_cpus()))
		return -EINVAL;
	flags = spin_lock_irqsave(&sched_lock);
	thread->affinity = mask & online_cpus();
	must_move = thread->on_cpu && !(mask & BIT(thread->cpu));
	if (must_move)
		preempt(thread->cpu);
	else
		rouse_idle_cpu();
	spin_unlock_irqrestore(&sched_lock, flags);
	if (must_move && thread == current_thread())
		schedule();
	return 0;
}

int thread_init(struct thread *thread, void (*function)(void *), void *argument)
{
	void *stack = kernel_stack_alloc();

	if (!stack)
		return -ENOMEM;
	/* It counts as running, though on no queue, so that no wake-up can start it early. */
	*thread = (struct thread){
		.state = THREAD_RUNNING,
		.function = function,
		.argument = argument,
		.affinity = current_thread()->affinity,
		.cpu = cpu_id(),
	};
	context_init(thread, stack);
	return 0;
}

void thread_start(struct thread *thread)
{
	unsigned long flags = spin_lock_irqsave(&sched_lock);

	rouse_idle_cpu(); /* if an elder sibling still waits, the parent is not about to sleep */
	list_add_tail(&thread->all_link, &all_threads);
	enqueue(thread, QUEUE_BUSY);
	thread->is_busy = false;
	spin_unlock_irqrestore(&sched_lock, flags);
}

void thread_begin(struct thread *previous)
{
	struct thread *self = current_thread();

	finish_switch(previous);
	if (self->function)
		self->function(self->argument);
	enter_user_mode();
}

void thread_exit(void (*release)(struct thread *))
{
	struct thread *self = current_thread();

	might_sleep();
	self->release = release;
	self->context.has_program = false;
	irq_disable();
	spin_lock(&sched_lock);
	self->state = THREAD_DEAD;
	list_del(&self->all_link);
	switch_away();
	panic("a dead thread was given a CPU");
}

void thread_destroy(struct thread *thread)
{
	kernel_stack_free(thread->context.stack);
}

void sched_run_only(struct thread *thread)
{
	assert_locked(&sched_lock);

	only_runner = thread;
	rouse_idle_cpu();
}

void sched_init_cpu(void *stack)
{
	unsigned int cpu = cpu_id();

	sched_cpus[cpu].idle = (struct thread){
		.name = "idle", .affinity = ~0UL, .cpu = cpu, .on_cpu = true, .context.stack = stack
	};
	cpus[cpu].thread = &sched_cpus[cpu].idle;
	timers_init_cpu();
}

void sched_idle(void)
{
	for (irq_enable();; irq_enable()) {
		schedule();
		irq_disable();
		while (!thread_has_work(current_thread(), WORK_RESCHED))
			cpu_wait_for_interrupt();
	}
}
