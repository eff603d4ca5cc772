/* A program's x87, SSE and AVX registers. Only clear_page() borrows one of them. */
#pragma once

#include "kernel/lib/types.h"

/* The layout of XSAVE, whose first 512 bytes are FXSAVE's. It is also that of a signal frame. */
struct fpu_state {
	u16 control, status, tags, opcode;
	u64 instruction, operand;
	u32 mxcsr, mxcsr_mask;
	u8 x87[128];
	u8 xmm[256];
	u8 unused[96];
	u64 components; /* those that are not in their initial state */
	u64 must_be_zero[7];
	u8 ymm_high[256];
} __aligned(64);

struct thread;

/* Give the current thread the registers that a new program or a signal handler starts with. */
void fpu_reset(void);

/* Copy the current thread's registers to or from a struct fpu_state. Return 0 or -EFAULT. */
int fpu_copy_to_user(void __user *to);
int fpu_copy_from_user(const void __user *from);

/* For the rest of arch/. */
void fpu_init_cpu(void);
void fpu_init_state(struct fpu_state *state);
void fpu_save(struct fpu_state *state);
void fpu_restore(const struct fpu_state *state);
