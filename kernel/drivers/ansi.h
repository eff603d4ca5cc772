/* A grid of characters, and the UTF-8 and ANSI sequences that change it. Builds on the host too. */
#pragma once

#include "kernel/lib/types.h"

#define GRID_MAX_ROWS 64
#define GRID_MAX_COLUMNS 240
#define ANSI_MAX_PARAMETERS 16

/* Colours are ANSI's: bits for red, green, blue and bright. */
enum { COLOR_RED = 1, COLOR_GREEN = 2, COLOR_BLUE = 4, COLOR_GRAY = 7, COLOR_BRIGHT = 8 };

struct cell {
	u8 glyph;
	u8 ink : 4, paper : 4;
};

struct grid_position {
	int row, column; /* the column is one past the last while a wrap is due */
};

struct grid {
	int rows, columns;
	struct cell cells[GRID_MAX_ROWS][GRID_MAX_COLUMNS];
	struct grid_position cursor, saved_cursor;
	bool cursor_hidden;

	struct pen {
		u8 ink, paper;
		bool bold, reversed;
	} pen;

	enum { IN_TEXT, IN_ESCAPE, IN_CHARSET, IN_CONTROL, IN_STRING } state;
	int parameters[ANSI_MAX_PARAMETERS], last_parameter;
	u32 code_point;
	unsigned int bytes_to_come; /* of a UTF-8 character */
};

/* Start blank, with as much of this size as fits. */
void grid_init(struct grid *grid, unsigned int rows, unsigned int columns);

/* Take one byte of output. Sequences that are not understood are swallowed. */
void grid_put(struct grid *grid, u8 byte);
