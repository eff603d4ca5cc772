/* What every fuzz target needs. tests/test_fuzz.py builds them, and gives them their seeds. */
#pragma once

#include <stdio.h>
#include <stdlib.h>

#include "kernel/lib/string.h"

int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

#define CHECK(truth) \
	((truth) ? (void)0 : (fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #truth), abort()))
