/* The ChaCha20 block function of RFC 8439. */
#pragma once

#include "kernel/lib/types.h"

#define CHACHA_KEY_WORDS 8
#define CHACHA_POSITION_WORDS 4
#define CHACHA_BLOCK_WORDS 16

/* Make one block of key stream. @position is the block counter followed by the nonce. */
void chacha20_block(const u32 key[CHACHA_KEY_WORDS], const u32 position[CHACHA_POSITION_WORDS],
		    u32 block[CHACHA_BLOCK_WORDS]);
