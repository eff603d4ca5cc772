/* Build with: kernel/drivers/ansi.c kernel/drivers/font.c */
#include "kernel/drivers/ansi.h"
#include "kernel/drivers/font.h"
#include "tests/unit/unit.h"

static struct grid grid;

/* Write to a fresh grid of three rows of four, and return its rows one after another. */
static const char *after(const char *output)
{
	static char text[3 * 4 + 1];

	grid_init(&grid, 3, 4);
	while (*output)
		grid_put(&grid, *output++);
	for (int i = 0; i < 3 * 4; i++)
		text[i] =
			grid.cells[i / 4][i % 4].glyph ? grid.cells[i / 4][i % 4].glyph + ' ' : '.';
	return text;
}

TEST(a_full_line_wraps_only_when_more_follows)
{
	SAME_TEXT(after("abcd\r\ne"), "abcde.......");
	SAME_TEXT(after("abcdefghijkl"), "abcdefghijkl");
	SAME_TEXT(after("abcdefghijklm"), "efghijklm...");
	SAME_TEXT(after("abcd\033[K"), "abcd........");
}

TEST(moving_and_erasing)
{
	SAME_TEXT(after("abcdefghijkl\033[2;2H\033[J"), "abcde.......");
	SAME_TEXT(after("abcdefghijkl\033[2;2H\033[1J"), "......ghijkl");
	SAME_TEXT(after("abcdefghijkl\033[2;2H\033[2K"), "abcd....ijkl");
	SAME_TEXT(after("\033[99;99Ha\033[Hb\b\bc\033[B\033[Cd"), "c.....d....a");
}

TEST(what_is_not_understood_is_swallowed)
{
	SAME_TEXT(after("a\033]title\a\033[6n\033(B\033[?2004hb"), "ab..........");
}

TEST(colors_and_utf8)
{
	after("\033[1;31;44m█\033[0;7ma\033[m\033[38;5;46mb");
	EQ(font[grid.cells[0][0].glyph].code_point, 0x2588);
	EQ(grid.cells[0][0].ink, COLOR_RED | COLOR_BRIGHT);
	EQ(grid.cells[0][0].paper, COLOR_BLUE);
	EQ(grid.cells[0][1].paper, COLOR_GRAY);
	EQ(grid.cells[0][2].ink, COLOR_GREEN | COLOR_BRIGHT);
}

TEST(no_output_takes_the_cursor_off_the_grid)
{
	static const char likely_bytes[] = "\033\033\033[[[;;;0123456789ABCDGHJKXdmsuhl\r\n\t\b";

	grid_init(&grid, 1000, 1000);
	for (int i = 0; i < 2000000; i++) {
		grid_put(&grid, random_below(8) ? likely_bytes[random_below(sizeof(likely_bytes))] :
						  (u8)random_word());
		CHECK(grid.cursor.row >= 0 && grid.cursor.row < GRID_MAX_ROWS);
		CHECK(grid.cursor.column >= 0 && grid.cursor.column <= GRID_MAX_COLUMNS);
	}
}
