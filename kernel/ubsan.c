/* With DEBUG=1 the compiler calls these on undefined behaviour, with where in the source it is. */
#include "kernel/panic.h"

struct source_location {
	const char *file;
	u32 line, column;
};

/* The compiler declares some of these itself, so the names are given to the assembler alone. */
#define HANDLER(name, what)                                                                    \
	void ubsan_##name(const struct source_location *at) asm("__ubsan_handle_" #name);      \
	void ubsan_##name(const struct source_location *at)                                    \
	{                                                                                      \
		panic("%s:%u:%u: undefined behaviour: " what, at->file, at->line, at->column); \
	}

HANDLER(add_overflow, "signed overflow in an addition")
HANDLER(sub_overflow, "signed overflow in a subtraction")
HANDLER(mul_overflow, "signed overflow in a multiplication")
HANDLER(negate_overflow, "signed overflow in a negation")
HANDLER(divrem_overflow, "division by zero, or overflow in a division")
HANDLER(shift_out_of_bounds, "a shift out of range")
HANDLER(out_of_bounds, "an array index out of bounds")
HANDLER(load_invalid_value, "a bool or an enum with an impossible value")
HANDLER(invalid_builtin, "counting the zeroes of 0")
HANDLER(builtin_unreachable, "reached what is unreachable")
