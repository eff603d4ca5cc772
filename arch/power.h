/* The three ways to stop. Each stops the other CPUs first, and works in any context. */
#pragma once

#include "kernel/lib/types.h"

__noreturn void machine_power_off(void);
__noreturn void machine_restart(void);
__noreturn void machine_halt(void);
