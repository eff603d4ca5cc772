#include "user/tour/tour.h"

#include <stdarg.h>
#include <sys/mount.h>
#include <sys/stat.h>

#define MAX_CHANGES 16

/* Shared with the stop's process, which fills it in. */
static struct changes {
	int count;
	struct change {
		enum { WROTE, MADE_FOLDER, MOUNTED } kind;
		char path[96], old_value[32];
	} list[MAX_CHANGES];
} * changes;

const char *text_of(const char *format, ...)
{
	va_list arguments;
	char *text;

	va_start(arguments, format);
	MUST(vasprintf(&text, format, arguments));
	va_end(arguments);
	return text;
}

int try_write(const char *path, const char *value)
{
	int fd = open(path, O_WRONLY);
	int result = fd < 0 || write(fd, value, strlen(value)) < 0 ? -1 : 0;

	if (fd >= 0)
		close(fd);
	return result;
}

void write_to(const char *path, const char *value)
{
	if (try_write(path, value))
		err(1, "cannot write %s to %s", value, path);
}

static void remember(int kind, const char *path, const char *old_value)
{
	struct change *change = &changes->list[changes->count];

	if (changes->count == MAX_CHANGES)
		errx(1, "a stop can make only %d changes", MAX_CHANGES);
	change->kind = kind;
	snprintf(change->path, sizeof(change->path), "%s", path);
	snprintf(change->old_value, sizeof(change->old_value), "%.*s",
		 (int)strcspn(old_value, "]\n"), old_value);
	changes->count++;
}

void change_setting(const char *path, const char *value)
{
	char *old = read_text(path), *choice = strchr(old, '[');

	remember(WROTE, path, choice ? choice + 1 : old);
	write_to(path, value);
	free(old);
}

static void make_folder(const char *path)
{
	if (mkdir(path, 0755))
		err(1, "cannot make %s", path);
	remember(MADE_FOLDER, path, "");
}

const char *mount_scratch(const char *type)
{
	const char *folder = text_of("/tmp/tour-%d-%s", getpid(), type);

	make_folder(folder);
	MUST(mount(type, folder, type, 0, NULL));
	remember(MOUNTED, folder, "");
	return folder;
}

const char *cgroup_file(const char *group, const char *file)
{
	return text_of(CGROUPS "%s/%s", group, file);
}

void make_cgroup(const char *group, bool has_children)
{
	const char *control = CGROUPS "cgroup.subtree_control";

	if (!strstr(read_text(control), "memory")) {
		write_to(control, "+memory");
		remember(WROTE, control, "-memory");
	}
	make_folder(text_of(CGROUPS "%s", group));
	if (has_children)
		write_to(cgroup_file(group, "cgroup.subtree_control"), "+memory");
}

void join_cgroup(const char *group)
{
	write_to(cgroup_file(group, "cgroup.procs"), text_of("%d", getpid()));
}

void settings_init(void)
{
	changes = (void *)map_file(-1, sizeof(*changes), MAP_SHARED | MAP_ANONYMOUS);
}

void undo_changes(void)
{
	while (changes->count) {
		const struct change *change = &changes->list[--changes->count];

		if (change->kind == WROTE   ? try_write(change->path, change->old_value) :
		    change->kind == MOUNTED ? umount(change->path) :
					      rmdir(change->path))
			warn("cannot undo the change to %s", change->path);
	}
}
