/* The screen's font: ASCII, and a few lines and blocks to draw with. Glyph 0 is the space. */
#pragma once

#include "kernel/lib/types.h"

#define FONT_WIDTH 8
#define FONT_HEIGHT 16

struct glyph {
	u16 code_point;
	u64 halves[2]; /* a byte for each row, from the top; the highest bit is on the left */
};

extern const struct glyph font[];

static inline u8 glyph_row(const struct glyph *glyph, unsigned int row)
{
	return glyph->halves[row / 8] >> (56 - row % 8 * 8);
}

/* The index of a Unicode character's glyph, or of the question mark. */
u8 font_find(u32 code_point);
