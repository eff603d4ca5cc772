/*
 * Drawing a grid of characters on a framebuffer, or in VGA text mode. Reading video memory is very
 * slow, so even scrolling only writes: every cell that differs from a copy of what is on show.
 */
#include "kernel/drivers/screen.h"

#include "arch/ioremap.h"
#include "arch/x86.h"
#include "boot/boot.h"
#include "kernel/drivers/ansi.h"
#include "kernel/drivers/font.h"
#include "kernel/lib/string.h"

/* Glyphs are magnified for as long as this much text still fits. */
#define MIN_COLUMNS 80
#define MIN_ROWS 30
#define MAX_SCALE 8

static const struct boot_framebuffer *const display = &boot_info.framebuffer;

static void *pixels, *boot_pixels;
static unsigned int scale;
static struct grid grid;
static struct cell shown[GRID_MAX_ROWS][GRID_MAX_COLUMNS];

static u32 channel(struct color_field field, u8 color, u8 component)
{
	u32 thirds = (color & component ? 2 : 0) + (color & COLOR_BRIGHT ? 1 : 0);

	return (BIT(field.bits) - 1) * thirds / 3 << field.shift;
}

static u32 pixel_value(u8 color)
{
	return channel(display->red, color, COLOR_RED) |
	       channel(display->green, color, COLOR_GREEN) |
	       channel(display->blue, color, COLOR_BLUE);
}

static void draw_pixels(unsigned int row, unsigned int column, struct cell cell)
{
	size_t depth = display->bytes_per_pixel, width = FONT_WIDTH * scale * depth;
	void *to = pixels + (size_t)row * FONT_HEIGHT * scale * display->pitch + column * width;
	u32 ink = pixel_value(cell.ink), paper = pixel_value(cell.paper);
	u8 line[(FONT_WIDTH * MAX_SCALE + 1) * sizeof(u32)];

	for (unsigned int y = 0; y < FONT_HEIGHT; y++) {
		u8 bits = glyph_row(&font[cell.glyph], y), *at = line;

		/* Each store may run over into the next pixel, which is then written in its turn.
		 */
		for (u8 mask = 0x80; mask; mask >>= 1)
			for (unsigned int i = 0; i < scale; i++, at += depth)
				memcpy(at, bits & mask ? &ink : &paper, sizeof(u32));
		for (unsigned int i = 0; i < scale; i++, to += display->pitch)
			memcpy(to, line, width);
	}
}

/* VGA has red and blue the other way round. */
static u8 vga_color(u8 color)
{
	return (color & (COLOR_BRIGHT | COLOR_GREEN)) | (color & COLOR_RED) << 2 |
	       (color & COLOR_BLUE) >> 2;
}

static void draw_text(unsigned int row, unsigned int column, struct cell cell)
{
	u16 *line = pixels + row * display->pitch, code_point = font[cell.glyph].code_point;

	line[column] = vga_color(cell.paper & ~COLOR_BRIGHT) << 12 | vga_color(cell.ink) << 8 |
		       (code_point <= '~' ? code_point : '#');
}

void screen_draw_row(unsigned int row)
{
	bool has_cursor = (int)row == grid.cursor.row && !grid.cursor_hidden;

	for (int column = 0; pixels && column < grid.columns; column++) {
		struct cell cell = grid.cells[row][column], *old = &shown[row][column];

		if (has_cursor && column == grid.cursor.column)
			cell = (struct cell){ cell.glyph, cell.paper, cell.ink };
		if (cell.glyph == old->glyph && cell.paper == old->paper &&
		    (cell.ink == old->ink || !cell.glyph))
			continue;
		*old = cell;
		if (display->is_text)
			draw_text(row, column, cell);
		else
			draw_pixels(row, column, cell);
	}
}

void screen_write(const char *bytes, size_t length)
{
	for (size_t i = 0; grid.rows && i < length; i++)
		grid_put(&grid, bytes[i]);
}

unsigned int screen_rows(void)
{
	return grid.rows;
}

unsigned int screen_columns(void)
{
	return grid.columns;
}

static size_t display_size(void)
{
	return (size_t)display->pitch * display->height;
}

bool screen_init(void)
{
	unsigned int rows = display->height, columns = display->width;

	if (!display->is_text) {
		scale = min(columns / FONT_WIDTH / MIN_COLUMNS, rows / FONT_HEIGHT / MIN_ROWS);
		scale = clamp(scale, 1U, (unsigned int)MAX_SCALE);
		rows /= FONT_HEIGHT * scale;
		columns /= FONT_WIDTH * scale;
	}
	if (!display->address || !rows || !columns)
		return false;
	pixels = boot_pixels = boot_map(display->address, display_size());
	if (!pixels)
		return false;
	memset(pixels, 0, display_size());
	grid_init(&grid, rows, columns);
	return true;
}

void screen_suspend(void)
{
	pixels = NULL;
}

void screen_resume(void)
{
	if (boot_pixels)
		pixels = ioremap(display->address, display_size(), CACHE_WRITE_COMBINE);
}

void screen_enter_panic(void)
{
	static const char plain_text[] = "\030\033[m";

	/* Suspended: the kernel is still on its boot stack, which the boot tables map too. */
	if (boot_pixels && !pixels) {
		write_cr(3, image_to_phys(boot_root));
		pixels = boot_pixels;
	}
	screen_write(plain_text, strlen(plain_text));
}
