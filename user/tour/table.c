#include "user/tour/tour.h"

#define MAX_ROWS 64
#define LABEL_WIDTH 32
#define TABLE_WIDTH 77
#define WIDEST_COLUMN 13

static struct row rows[MAX_ROWS], *first_row = rows, *rows_end = rows;
static const char *columns[MAX_COLUMNS];
static int nr_columns;

#define for_each_row(row) for (struct row *row = first_row; row < rows_end; row++)

struct row *watch(const char *label, long (*read)(const struct row *row))
{
	if (rows_end == rows + MAX_ROWS)
		errx(1, "a stop can watch only %d figures", MAX_ROWS);
	*rows_end = (struct row){ .label = label, .read = read };
	return rows_end++;
}

static long read_file(const struct row *row)
{
	char *text = read_text(row->path);
	long value = row->key ? number_after(text, row->key) : atol(text);

	free(text);
	return value;
}

struct row *watch_file(const char *label, const char *path, const char *key)
{
	struct row *row = watch(label, read_file);

	row->path = path;
	row->key = key;
	return row;
}

struct row *watch_meminfo(const char *key)
{
	return watch_file(text_of("meminfo: %s, kB", key), "/proc/meminfo", key);
}

struct row *watch_events(const char *key)
{
	struct row *row = watch_file(text_of("vmstat: %s", key), "/proc/vmstat", key);

	row->counts_events = true;
	row->zero = row->read(row);
	return row;
}

void restart_events(void)
{
	for_each_row(row)
		if (row->counts_events)
			row->zero = row->read(row);
}

static long read_smaps(const struct row *row)
{
	char *text = read_text("/proc/self/smaps");
	unsigned long start, end, address = (unsigned long)row->start;

	for (const char *at = text; *at; at = strchr(at, '\n') + 1) {
		if (sscanf(at, "%lx-%lx", &start, &end) == 2 && start <= address && address < end) {
			long value = number_after(at, row->key);

			free(text);
			return value;
		}
	}
	errx(1, "smaps has no mapping at %p", row->start);
}

struct row *watch_smaps(const char *whose, const char *address, const char *key)
{
	struct row *row = watch(text_of("%s: %s, kB", whose, key), read_smaps);

	row->start = address;
	row->key = key;
	return row;
}

static long read_frames(const struct row *row)
{
	return count_frames(row->start, row->length, row->flags);
}

struct row *watch_frames(const char *label, const char *start, long length, uint64_t flags)
{
	struct row *row = watch(label, read_frames);

	row->start = start;
	row->length = length;
	row->flags = flags;
	return row;
}

static long read_resident(const struct row *row)
{
	return resident_pages(row->start, row->length);
}

struct row *watch_resident(const char *label, const char *start, long length)
{
	struct row *row = watch(label, read_resident);

	row->start = start;
	row->length = length;
	return row;
}

static long read_moves(const struct row *row)
{
	long moved = 0;

	for (long n = 0; n < PAGES(row->length); n++)
		moved += row->frames[n] && frame_of(0, row->start + n * PAGE) != row->frames[n];
	return moved;
}

struct row *watch_moves(const char *label, const char *start, long length)
{
	struct row *row = watch(label, read_moves);

	row->start = start;
	row->length = length;
	row->frames = (long *)map_anonymous(PAGES(length) * sizeof(long));
	for (long n = 0; n < PAGES(length); n++)
		row->frames[n] = frame_of(0, start + n * PAGE);
	return row;
}

void measure(const char *column)
{
	if (nr_columns == MAX_COLUMNS)
		errx(1, "a table can have only %d columns", MAX_COLUMNS);
	for_each_row(row)
		row->at[nr_columns] = row->read(row) - row->zero;
	columns[nr_columns++] = column;
}

/* The headings if @row is NULL. */
static void show_row(const struct row *row, int width)
{
	char cells[MAX_COLUMNS * 32], *end = cells;

	for (int n = 0; n < nr_columns; n++)
		end += !row ? sprintf(end, " %*s", width - 1, columns[n]) :
			      sprintf(end, row->in_hex ? " %#*lx" : " %*ld", width - 1, row->at[n]);
	line("  %-*s%s", LABEL_WIDTH, row ? row->label : "", cells);
}

void show_table(void)
{
	int width = (TABLE_WIDTH - LABEL_WIDTH) / nr_columns;

	if (width > WIDEST_COLUMN)
		width = WIDEST_COLUMN;
	keep_together(rows_end - first_row + 3);
	line("%s", "");
	show_row(NULL, width);
	for_each_row(row)
		show_row(row, width);
	line("%s", "");
	first_row = rows_end;
	nr_columns = 0;
}
