/* Descriptor tables: an array that grows as needed, up to RLIMIT_NOFILE. */
#include "kernel/fs/internal.h"
#include "kernel/lib/string.h"
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "mm/slab.h"

#define FIRST_CAPACITY 16
#define CLOSE_RANGE_CLOEXEC 0x4

struct descriptor {
	struct file *file; /* NULL if free */
	bool close_on_exec;
};

struct files {
	int refs;

	spinlock_t lock;
	unsigned int capacity;
	unsigned int first_free; /* no descriptor below this one is free */
	struct descriptor *table;
};

static struct descriptor *table_alloc(unsigned int capacity)
{
	return kzalloc(capacity * sizeof(struct descriptor), GFP_KERNEL);
}

static struct files *files_alloc(unsigned int capacity)
{
	struct files *files = kmalloc(sizeof(*files), GFP_KERNEL);

	if (!files)
		return NULL;
	*files = (struct files){ .refs = 1, .capacity = capacity, .table = table_alloc(capacity) };
	spin_lock_init(&files->lock, RANK_UNORDERED);
	if (files->table)
		return files;
	kfree(files);
	return NULL;
}

struct files *files_create(void)
{
	return files_alloc(FIRST_CAPACITY);
}

struct files *files_copy(struct files *files)
{
	struct files *copy;

	/* Another thread may grow the table while the copy is being allocated. */
	for (;;) {
		copy = files_alloc(READ_ONCE(files->capacity));
		if (!copy)
			return NULL;
		spin_lock(&files->lock);
		if (copy->capacity == files->capacity)
			break;
		spin_unlock(&files->lock);
		files_put(copy);
	}
	for (unsigned int fd = 0; fd < files->capacity; fd++) {
		if (files->table[fd].file) {
			copy->table[fd] = files->table[fd];
			file_get(copy->table[fd].file);
		}
	}
	spin_unlock(&files->lock);
	return copy;
}

struct files *files_share(struct files *files)
{
	atomic_inc(&files->refs);
	return files;
}

bool files_are_shared(struct files *files)
{
	return READ_ONCE(files->refs) > 1;
}

void files_put(struct files *files)
{
	if (!files || atomic_dec(&files->refs))
		return;
	for (unsigned int fd = 0; fd < files->capacity; fd++)
		if (files->table[fd].file)
			file_put(files->table[fd].file);
	kfree(files->table);
	kfree(files);
}

/* Make the table large enough for @fd. */
static int files_grow(struct files *files, unsigned int fd)
{
	if (fd < READ_ONCE(files->capacity))
		return 0;

	unsigned int capacity = BIT(ilog2(fd) + 1);
	struct descriptor *table = table_alloc(capacity);

	if (!table)
		return -ENOMEM;
	spin_lock(&files->lock);
	if (capacity > files->capacity) {
		struct descriptor *old_table = files->table;

		files->table = memcpy(table, old_table, files->capacity * sizeof(*table));
		files->capacity = capacity;
		table = old_table;
	}
	spin_unlock(&files->lock);
	kfree(table);
	return 0;
}

static struct descriptor *find_descriptor(struct files *files, unsigned int fd)
{
	assert_locked(&files->lock);
	return fd < files->capacity && files->table[fd].file ? &files->table[fd] : NULL;
}

/* The result may lie beyond the table. */
static unsigned int find_free(struct files *files, unsigned int lowest)
{
	unsigned int fd = max(lowest, files->first_free);

	while (find_descriptor(files, fd))
		fd++;
	if (lowest <= files->first_free)
		files->first_free = fd;
	return fd;
}

static struct file *files_get_file(struct files *files, int fd)
{
	spin_lock(&files->lock);
	struct descriptor *descriptor = find_descriptor(files, fd);
	struct file *file = descriptor ? file_get(descriptor->file) : NULL;

	spin_unlock(&files->lock);
	return file;
}

struct file *fd_get_any(int fd)
{
	return files_get_file(current->files, fd);
}

struct file *fd_get(int fd)
{
	struct file *file = fd_get_any(fd);

	if (!file || !(file->flags & O_PATH))
		return file;
	file_put(file);
	return NULL;
}

struct file *task_get_file(struct task *task, int fd)
{
	spin_lock(&tasklist_lock);
	struct file *file = task->files ? files_get_file(task->files, fd) : NULL;

	spin_unlock(&tasklist_lock);
	return file;
}

static int files_next_open(struct files *files, unsigned int fd)
{
	spin_lock(&files->lock);
	while (fd < files->capacity && !files->table[fd].file)
		fd++;

	int found = fd < files->capacity ? (int)fd : -1;

	spin_unlock(&files->lock);
	return found;
}

int task_next_fd(struct task *task, int from)
{
	spin_lock(&tasklist_lock);
	int fd = task->files ? files_next_open(task->files, from) : -1;

	spin_unlock(&tasklist_lock);
	return fd;
}

unsigned int fd_table_size(void)
{
	return READ_ONCE(current->files->capacity);
}

bool fd_available(void)
{
	struct files *files = current->files;

	spin_lock(&files->lock);
	unsigned int fd = find_free(files, 0);

	spin_unlock(&files->lock);
	return fd < rlimit(RLIMIT_NOFILE);
}

int fd_install_from(struct file *file, unsigned int lowest, bool close_on_exec)
{
	struct files *files = current->files;
	unsigned long limit = rlimit(RLIMIT_NOFILE);
	int error;

	do {
		spin_lock(&files->lock);
		unsigned int fd = find_free(files, lowest);
		bool fits = fd < limit && fd < files->capacity;

		if (fits)
			files->table[fd] = (struct descriptor){ file, close_on_exec };
		spin_unlock(&files->lock);
		if (fits)
			return fd;
		error = fd < limit ? files_grow(files, fd) : -EMFILE;
	} while (!error);
	file_put(file);
	return error;
}

int fd_install(struct file *file, unsigned int flags)
{
	return IS_ERR(file) ? PTR_ERR(file) : fd_install_from(file, 0, flags & O_CLOEXEC);
}

/* Make @fd, which is within the table, refer to @file or to nothing. Was it open? */
static bool replace_descriptor(struct files *files, unsigned int fd, struct file *file,
			       bool close_on_exec)
{
	spin_lock(&files->lock);
	struct file *old = files->table[fd].file;

	files->table[fd] = (struct descriptor){ file, close_on_exec };
	files->first_free = min(files->first_free, fd);
	spin_unlock(&files->lock);
	if (old)
		file_put(old);
	return old;
}

int fd_close(int fd)
{
	struct files *files = current->files;

	if ((unsigned int)fd >= READ_ONCE(files->capacity))
		return -EBADF;
	return replace_descriptor(files, fd, NULL, false) ? 0 : -EBADF;
}

void files_close_on_exec(struct files *files)
{
	debug_assert(!files_are_shared(files));
	for (unsigned int fd = 0; fd < files->capacity; fd++)
		if (files->table[fd].close_on_exec)
			replace_descriptor(files, fd, NULL, false);
}

int fd_get_close_on_exec(int fd)
{
	struct files *files = current->files;

	spin_lock(&files->lock);
	struct descriptor *descriptor = find_descriptor(files, fd);
	int result = descriptor ? descriptor->close_on_exec : -EBADF;

	spin_unlock(&files->lock);
	return result;
}

int fd_set_close_on_exec(int fd, bool close_on_exec)
{
	struct files *files = current->files;

	spin_lock(&files->lock);
	struct descriptor *descriptor = find_descriptor(files, fd);

	if (descriptor)
		descriptor->close_on_exec = close_on_exec;
	spin_unlock(&files->lock);
	return descriptor ? 0 : -EBADF;
}

static long sys_close(int fd)
{
	return fd_close(fd);
}
SYSCALL(close);

static long sys_close_range(unsigned int first, unsigned int last, unsigned int flags)
{
	if (flags & ~CLOSE_RANGE_CLOEXEC || first > last)
		return -EINVAL;
	for (int fd = files_next_open(current->files, first); fd >= 0 && (unsigned int)fd <= last;
	     fd = files_next_open(current->files, fd + 1)) {
		if (flags & CLOSE_RANGE_CLOEXEC)
			fd_set_close_on_exec(fd, true);
		else
			fd_close(fd);
	}
	return 0;
}
SYSCALL(close_range);

static long sys_dup(int fd)
{
	struct file *file = fd_get_any(fd);

	return file ? fd_install(file, 0) : -EBADF;
}
SYSCALL(dup);

static long sys_dup3(int old_fd, int new_fd, unsigned int flags)
{
	if (flags & ~O_CLOEXEC || old_fd == new_fd)
		return -EINVAL;

	scoped_file *file = fd_get_any(old_fd);

	if (!file || (unsigned int)new_fd >= rlimit(RLIMIT_NOFILE))
		return -EBADF;

	int error = files_grow(current->files, new_fd);

	if (error)
		return error;
	replace_descriptor(current->files, new_fd, file_get(file), flags & O_CLOEXEC);
	return new_fd;
}
SYSCALL(dup3);

static long sys_dup2(int old_fd, int new_fd)
{
	if (old_fd != new_fd)
		return sys_dup3(old_fd, new_fd, 0);
	return fd_get_close_on_exec(old_fd) < 0 ? -EBADF : new_fd;
}
SYSCALL(dup2);
