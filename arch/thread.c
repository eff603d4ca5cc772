/*
 * Switching threads. A program's FPU state and segment bases are saved at every switch, but stay
 * in the CPU while kernel threads run, and are loaded again only if another program came between.
 */
#include "arch/thread.h"

#include "arch/layout.h"
#include "arch/tlb.h"
#include "arch/x86.h"
#include "kernel/sched.h"

/* What switch_stacks() pops. */
struct switch_frame {
	unsigned long saved_registers[6];
	void (*resume)(struct thread *previous);
	unsigned long no_caller;
};

/* Whose user state each CPU holds. */
static struct {
	const struct thread *owner;
	unsigned long gs_base;
} __cacheline_aligned loaded[MAX_CPUS];

struct thread *switch_stacks(struct thread *previous, unsigned long *save, unsigned long load);

void context_init(struct thread *thread, void *stack)
{
	struct thread_context *context = &thread->context;
	struct switch_frame *frame;

	*context = (struct thread_context){
		.stack = stack,
		.fpu = (struct fpu_state *)(stack + KERNEL_STACK_SIZE) - 1,
		.loaded_on = MAX_CPUS,
	};
	fpu_init_state(context->fpu);
	*user_regs(thread) = (struct regs){ 0 };
	frame = (struct switch_frame *)user_regs(thread) - 1;
	*frame = (struct switch_frame){ .resume = thread_begin };
	context->rsp = (unsigned long)frame;
}

void context_copy_user(struct thread *thread)
{
	const struct thread *self = current_thread();

	*user_regs(thread) = *user_regs(self);
	fpu_save(thread->context.fpu);
	thread->context.fs_base = self->context.fs_base;
	thread->context.gs_base = self->context.gs_base;
	thread->context.has_program = true;
}

static void load_bases(struct thread *self)
{
	unsigned int cpu = cpu_id();

	write_msr(MSR_FS_BASE, self->context.fs_base);
	/* Hardly any program uses %gs. */
	if (self->context.gs_base || loaded[cpu].gs_base)
		write_msr(MSR_OTHER_GS_BASE, self->context.gs_base);
	loaded[cpu].gs_base = self->context.gs_base;
	loaded[cpu].owner = self;
	self->context.loaded_on = cpu;
}

void context_set_bases(unsigned long fs_base, unsigned long gs_base)
{
	struct thread *self = current_thread();

	self->context.fs_base = fs_base;
	self->context.gs_base = gs_base;
	load_bases(self);
}

void context_start_user(unsigned long rip, unsigned long rsp)
{
	struct thread *self = current_thread();

	*user_regs(self) = (struct regs){
		.rip = rip, .rsp = rsp, .cs = USER_CS, .ss = USER_DS, .rflags = RFLAGS_IF
	};
	thread_set_work(self, WORK_NEW_REGS);
	self->context.has_program = true;
	fpu_reset();
	context_set_bases(0, 0);
}

struct thread *context_switch(struct thread *previous, struct thread *next)
{
	if (previous->context.has_program)
		fpu_save(previous->context.fpu);
	cpus[cpu_id()].thread = next;
	return switch_stacks(previous, &previous->context.rsp, next->context.rsp);
}

void context_load_user(void)
{
	struct thread *self = current_thread();
	unsigned int cpu = cpu_id();

	cpu_set_kernel_stack(self->context.fpu);
	if (self->mmu)
		mmu_load(self->mmu);
	if (self->context.has_program &&
	    (loaded[cpu].owner != self || self->context.loaded_on != cpu)) {
		fpu_restore(self->context.fpu);
		load_bases(self);
	}
}
