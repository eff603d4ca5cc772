/* Saving and loading floating-point state, with XSAVE where there is one and otherwise FXSAVE. */
#include "arch/fpu.h"

#include "arch/cpu.h"
#include "arch/uaccess.h"
#include "kernel/lib/string.h"

#define COMPONENT_X87 BIT(0)
#define COMPONENT_SSE BIT(1)
#define COMPONENT_AVX BIT(2)
#define DEFAULT_MXCSR_MASK 0xffbf /* for CPUs too old to give one */

/* Every exception masked, rounding to nearest. */
static const struct fpu_state initial_state = { .control = 0x37f, .mxcsr = 0x1f80 };

static u32 components, mxcsr_mask;

void fpu_save(struct fpu_state *state)
{
	if (cpu_features.xsave)
		asm volatile("xsave64 %0" : "+m"(*state) : "a"(components), "d"(0));
	else
		asm volatile("fxsave64 %0" : "+m"(*state));
}

void fpu_restore(const struct fpu_state *state)
{
	if (cpu_features.xsave)
		asm volatile("xrstor64 %0" ::"m"(*state), "a"(components), "d"(0));
	else
		asm volatile("fxrstor64 %0" ::"m"(*state));
}

void fpu_reset(void)
{
	fpu_restore(&initial_state);
}

void fpu_init_state(struct fpu_state *state)
{
	*state = initial_state;
}

void fpu_init_cpu(void)
{
	struct fpu_state state = { 0 };

	components = COMPONENT_X87 | COMPONENT_SSE | (cpu_features.avx ? COMPONENT_AVX : 0);
	if (cpu_features.xsave)
		asm volatile("xsetbv" ::"c"(0), "a"(components), "d"(0));
	fpu_reset();
	fpu_save(&state);
	mxcsr_mask = state.mxcsr_mask ?: DEFAULT_MXCSR_MASK;
}

int fpu_copy_to_user(void __user *to)
{
	struct fpu_state state = { 0 };

	fpu_save(&state);
	return copy_to_user(to, &state, sizeof(state));
}

int fpu_copy_from_user(const void __user *from)
{
	struct fpu_state state;

	if (copy_from_user(&state, from, sizeof(state)))
		return -EFAULT;
	/* A reserved bit in any of these would make the load fault. */
	state.mxcsr &= mxcsr_mask;
	state.components &= components;
	memset(state.must_be_zero, 0, sizeof(state.must_be_zero));
	fpu_restore(&state);
	return 0;
}
