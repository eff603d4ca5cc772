/* ChaCha20: ten double rounds over a four-by-four matrix of words. */
#include "kernel/lib/chacha.h"

#include "kernel/lib/string.h"

#define DOUBLE_ROUNDS 10

static inline u32 rotate_left(u32 word, unsigned int bits)
{
	return word << bits | word >> (32 - bits);
}

static inline void quarter_round(u32 *x, int a, int b, int c, int d)
{
	x[a] += x[b];
	x[d] = rotate_left(x[d] ^ x[a], 16);
	x[c] += x[d];
	x[b] = rotate_left(x[b] ^ x[c], 12);
	x[a] += x[b];
	x[d] = rotate_left(x[d] ^ x[a], 8);
	x[c] += x[d];
	x[b] = rotate_left(x[b] ^ x[c], 7);
}

void chacha20_block(const u32 key[CHACHA_KEY_WORDS], const u32 position[CHACHA_POSITION_WORDS],
		    u32 block[CHACHA_BLOCK_WORDS])
{
	u32 input[CHACHA_BLOCK_WORDS], x[CHACHA_BLOCK_WORDS];

	memcpy(&input[0], "expand 32-byte k", 4 * sizeof(u32));
	memcpy(&input[4], key, CHACHA_KEY_WORDS * sizeof(u32));
	memcpy(&input[12], position, CHACHA_POSITION_WORDS * sizeof(u32));
	memcpy(x, input, sizeof(x));

	for (int round = 0; round < DOUBLE_ROUNDS; round++) {
		quarter_round(x, 0, 4, 8, 12);
		quarter_round(x, 1, 5, 9, 13);
		quarter_round(x, 2, 6, 10, 14);
		quarter_round(x, 3, 7, 11, 15);
		quarter_round(x, 0, 5, 10, 15);
		quarter_round(x, 1, 6, 11, 12);
		quarter_round(x, 2, 7, 8, 13);
		quarter_round(x, 3, 4, 9, 14);
	}
	for (int n = 0; n < CHACHA_BLOCK_WORDS; n++)
		block[n] = x[n] + input[n];
}
