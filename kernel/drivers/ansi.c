/* As much of Linux's console codes as a shell, an editor and a full-screen monitor need. */
#include "kernel/drivers/ansi.h"

#include "kernel/drivers/font.h"
#include "kernel/lib/parse.h"
#include "kernel/lib/string.h"

#define ESCAPE 0x1b
#define CANCEL 0x18
#define DELETE 0x7f
#define TAB_WIDTH 8
#define MAX_PARAMETER 9999

static const struct pen plain = { .ink = COLOR_GRAY };

static void erase(struct grid *grid, int row, int from, int to)
{
	for (int column = from; column < min(to, grid->columns); column++)
		grid->cells[row][column] = (struct cell){ 0, COLOR_GRAY, grid->pen.paper };
}

static void erase_rows(struct grid *grid, int from, int to)
{
	for (int row = from; row < to; row++)
		erase(grid, row, 0, grid->columns);
}

static void reset(struct grid *grid)
{
	grid->pen = plain;
	grid->cursor = grid->saved_cursor = (struct grid_position){ 0 };
	grid->cursor_hidden = false;
	erase_rows(grid, 0, grid->rows);
}

void grid_init(struct grid *grid, unsigned int rows, unsigned int columns)
{
	grid->rows = min(rows, (unsigned int)GRID_MAX_ROWS);
	grid->columns = min(columns, (unsigned int)GRID_MAX_COLUMNS);
	reset(grid);
}

static void move_to(struct grid *grid, int row, int column)
{
	grid->cursor.row = clamp(row, 0, grid->rows - 1);
	grid->cursor.column = clamp(column, 0, grid->columns - 1);
}

static void line_feed(struct grid *grid)
{
	if (grid->cursor.row == grid->rows - 1) {
		memmove(grid->cells[0], grid->cells[1], grid->cursor.row * sizeof(grid->cells[0]));
		erase_rows(grid, grid->cursor.row, grid->rows);
	}
	move_to(grid, grid->cursor.row + 1, grid->cursor.column);
}

static void put_character(struct grid *grid, u32 code_point)
{
	u8 ink = grid->pen.ink | (grid->pen.bold ? COLOR_BRIGHT : 0), paper = grid->pen.paper;
	u8 glyph = font_find(code_point);

	if (grid->cursor.column == grid->columns) {
		grid->cursor.column = 0;
		line_feed(grid);
	}
	grid->cells[grid->cursor.row][grid->cursor.column++] =
		grid->pen.reversed ? (struct cell){ glyph, paper, ink } :
				     (struct cell){ glyph, ink, paper };
}

static void put_utf8(struct grid *grid, u8 byte)
{
	if (byte >= 0xc0) {
		grid->bytes_to_come = byte >= 0xf0 ? 3 : byte >= 0xe0 ? 2 : 1;
		grid->code_point = byte & 0x3f >> grid->bytes_to_come;
	} else if (byte >= 0x80 && grid->bytes_to_come) {
		grid->code_point = grid->code_point << 6 | (byte & 0x3f);
		if (!--grid->bytes_to_come)
			put_character(grid, grid->code_point);
	} else {
		grid->bytes_to_come = 0;
		put_character(grid, byte);
	}
}

/* @red, @green and @blue go up to 255. */
static u8 nearest_color(int red, int green, int blue)
{
	int top = max(red, green > blue ? green : blue);
	u8 hue = (red > top / 2) * COLOR_RED | (green > top / 2) * COLOR_GREEN |
		 (blue > top / 2) * COLOR_BLUE;

	if (hue == COLOR_GRAY && top < 128)
		return top < 48 ? 0 : COLOR_BRIGHT;
	return hue | (top > 200 ? COLOR_BRIGHT : 0);
}

/* After 16 plain colours come a cube of 6 by 6 by 6 and a ramp of grays. */
static u8 indexed_color(int index)
{
	int cube = index - 16, gray = 8 + (index - 232) * 10;

	if (index < 16)
		return index;
	if (index < 232)
		return nearest_color(cube / 36 * 51, cube / 6 % 6 * 51, cube % 6 * 51);
	return nearest_color(gray, gray, gray);
}

static void set_pen(struct grid *grid)
{
	const int *last = grid->parameters + grid->last_parameter;
	struct pen *pen = &grid->pen;

	for (const int *code = grid->parameters; code <= last; code++) {
		int tens = *code / 10, units = *code % 10;
		u8 *color = tens == 3 || tens == 9 ? &pen->ink : &pen->paper;

		if (*code == 0) {
			*pen = plain;
		} else if (*code == 1 || *code == 22) {
			pen->bold = *code == 1;
		} else if (*code == 7 || *code == 27) {
			pen->reversed = *code == 7;
		} else if (tens == 9 || tens == 10) {
			*color = units | COLOR_BRIGHT;
		} else if (tens != 3 && tens != 4) {
			continue;
		} else if (units != 8) {
			*color = units < 8 ? units : tens == 3 ? plain.ink : plain.paper;
		} else if (last - code >= 2 && code[1] == 5) {
			*color = indexed_color(code[2]);
			code += 2;
		} else if (last - code >= 4 && code[1] == 2) {
			*color = nearest_color(code[2], code[3], code[4]);
			code += 4;
		}
	}
}

static void set_mode(struct grid *grid, int mode, bool on)
{
	enum { CURSOR_VISIBLE = 25, SPARE_SCREEN = 1049 };

	if (mode == CURSOR_VISIBLE)
		grid->cursor_hidden = !on;
	if (mode == SPARE_SCREEN) /* there is only one, so both ways start afresh */
		reset(grid);
}

static void run_control(struct grid *grid, u8 command)
{
	enum { TO_END, FROM_START };
	int row = grid->cursor.row, column = min(grid->cursor.column, grid->columns - 1);
	int first = grid->parameters[0], count = max(first, 1);

	switch (command) {
	case 'A':
	case 'B':
		move_to(grid, command == 'A' ? row - count : row + count, column);
		break;
	case 'C':
	case 'D':
		move_to(grid, row, command == 'D' ? column - count : column + count);
		break;
	case 'G':
		move_to(grid, row, count - 1);
		break;
	case 'd':
		move_to(grid, count - 1, column);
		break;
	case 'H':
	case 'f':
		move_to(grid, count - 1, grid->parameters[1] - 1);
		break;
	case 'J':
		erase_rows(grid, first == TO_END ? row + 1 : 0,
			   first == FROM_START ? row : grid->rows);
		__attribute__((fallthrough));
	case 'K':
		erase(grid, row, first == TO_END ? grid->cursor.column : 0,
		      first == FROM_START ? column + 1 : grid->columns);
		break;
	case 'X':
		erase(grid, row, column, column + count);
		break;
	case 'h':
	case 'l':
		set_mode(grid, first, command == 'h');
		break;
	case 'm':
		set_pen(grid);
		break;
	case 's':
		grid->saved_cursor = grid->cursor;
		break;
	case 'u':
		grid->cursor = grid->saved_cursor;
		break;
	}
}

/* A control sequence is ESC [, numbers with semicolons between, and a letter. */
static void continue_control(struct grid *grid, u8 byte)
{
	int *number = &grid->parameters[grid->last_parameter];

	if (is_digit(byte)) {
		*number = min(*number * 10 + byte - '0', MAX_PARAMETER);
	} else if (byte == ';') {
		grid->last_parameter = min(grid->last_parameter + 1, ANSI_MAX_PARAMETERS - 1);
	} else if (byte >= '@') {
		run_control(grid, byte);
		grid->state = IN_TEXT;
	}
}

static void continue_escape(struct grid *grid, u8 byte)
{
	grid->state = IN_TEXT;
	if (byte == '[') {
		memset(grid->parameters, 0, sizeof(grid->parameters));
		grid->last_parameter = 0;
		grid->state = IN_CONTROL;
	} else if (byte == ']') {
		grid->state = IN_STRING;
	} else if (byte < '0') {
		grid->state = IN_CHARSET;
	} else if (byte == '7' || byte == '8') {
		run_control(grid, byte == '7' ? 's' : 'u');
	} else if (byte == 'c') {
		reset(grid);
	}
}

static void run_control_character(struct grid *grid, u8 byte)
{
	int row = grid->cursor.row, column = min(grid->cursor.column, grid->columns - 1);

	if (byte == ESCAPE)
		grid->state = IN_ESCAPE;
	else if (byte == CANCEL || grid->state == IN_STRING)
		grid->state = IN_TEXT;

	if (byte == '\n' || byte == '\v' || byte == '\f')
		line_feed(grid);
	else if (byte == '\r')
		move_to(grid, row, 0);
	else if (byte == '\b')
		move_to(grid, row, column - 1);
	else if (byte == '\t')
		move_to(grid, row, align_up(column + 1, TAB_WIDTH));
}

void grid_put(struct grid *grid, u8 byte)
{
	if (byte < ' ' || byte == DELETE)
		run_control_character(grid, byte);
	else if (grid->state == IN_TEXT)
		put_utf8(grid, byte);
	else if (grid->state == IN_ESCAPE)
		continue_escape(grid, byte);
	else if (grid->state == IN_CONTROL)
		continue_control(grid, byte);
	else if (grid->state == IN_CHARSET)
		grid->state = IN_TEXT;
}
