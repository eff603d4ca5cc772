/*
 * Pipes and FIFOs: a queue of pages, each partly filled. A write of up to a page goes into one of
 * them whole, which makes it atomic. With O_DIRECT it has the page to itself, as a packet.
 *
 * Reclaim cannot take these pages, so every pipe's capacity is counted against a share of RAM
 * from the start. Past an eighth new pipes are small, and past a quarter there are no more
 * but for root, whose shell must still work: it may go on to a third.
 */
#include "arch/uaccess.h"
#include "kernel/fs/internal.h"
#include "kernel/fs/memfs.h"
#include "kernel/lib/printf.h"
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "mm/init.h"
#include "mm/slab.h"

#define DEFAULT_PAGES 16
#define SMALL_PAGES 2
#define MAX_USER_PAGES 256 /* what F_SETPIPE_SZ grants without CAP_SYS_RESOURCE */

struct pipe_page {
	struct list_head link;
	char *bytes;
	unsigned int start, end; /* of what is unread */
	bool packet; /* one read takes what it wants of this page, and the rest is lost */
};

struct pipe_end {
	unsigned int files; /* open now */
	unsigned int opens; /* ever: a FIFO's open() must notice a partner that came and went */
};

struct pipe {
	/* Under lock. Waiting conditions read the counts without it. */
	struct mutex lock;
	struct list_head pages;
	unsigned int nr_pages, capacity;

	/* Under the inode's lock. */
	unsigned int users;
	struct pipe_end readers, writers;

	struct wait_queue changed;
};

static struct super_block *pipefs;
static unsigned long total_capacity; /* atomic; in pages */

static bool reserve_capacity(long pages, unsigned int share_of_ram)
{
	if (atomic_add(&total_capacity, pages) <= total_ram_pages() / share_of_ram || pages <= 0)
		return true;
	atomic_sub(&total_capacity, pages);
	return false;
}

static struct pipe *pipe_alloc(void)
{
	struct pipe *pipe = kzalloc(sizeof(*pipe), GFP_KERNEL);

	if (!pipe)
		return ERR_PTR(-ENOMEM);
	if (reserve_capacity(DEFAULT_PAGES, 8)) {
		pipe->capacity = DEFAULT_PAGES;
	} else if (reserve_capacity(SMALL_PAGES, capable(CAP_SYS_RESOURCE) ? 3 : 4)) {
		pipe->capacity = SMALL_PAGES;
	} else {
		kfree(pipe);
		return ERR_PTR(-ENFILE);
	}
	mutex_init(&pipe->lock, RANK_INODE);
	list_init(&pipe->pages);
	wait_queue_init(&pipe->changed);
	return pipe;
}

static struct pipe_page *pipe_add_page(struct pipe *pipe)
{
	struct pipe_page *page = kzalloc(sizeof(*page), GFP_KERNEL);

	if (!page || !(page->bytes = kmalloc(PAGE_SIZE, GFP_KERNEL))) {
		kfree(page);
		return NULL;
	}
	list_add_tail(&page->link, &pipe->pages);
	pipe->nr_pages++;
	return page;
}

static void pipe_drop_page(struct pipe *pipe, struct pipe_page *page)
{
	list_del(&page->link);
	pipe->nr_pages--;
	kfree(page->bytes);
	kfree(page);
}

static void pipe_free(struct pipe *pipe)
{
	list_for_each_safe(struct pipe_page, page, &pipe->pages, link)
		pipe_drop_page(pipe, page);
	atomic_sub(&total_capacity, pipe->capacity);
	kfree(pipe);
}

static bool has_data(struct pipe *pipe)
{
	return READ_ONCE(pipe->nr_pages);
}

static bool has_room(struct pipe *pipe)
{
	return READ_ONCE(pipe->nr_pages) < READ_ONCE(pipe->capacity);
}

static bool is_closed(struct pipe_end *end)
{
	return !READ_ONCE(end->files);
}

/* Returns the number of bytes moved, -EAGAIN if the pipe is empty, or -EFAULT. */
static ssize_t take_bytes(struct pipe *pipe, struct io_buffer *to)
{
	ssize_t total = 0;

	list_for_each_safe(struct pipe_page, page, &pipe->pages, link) {
		size_t moved =
			io_buffer_put(to, page->bytes + page->start, page->end - page->start);

		total += moved;
		page->start += moved;
		if (page->packet && moved && (page->start == page->end || !to->remaining)) {
			pipe_drop_page(pipe, page);
			break;
		}
		if (page->start < page->end)
			return total ?: -EFAULT;
		pipe_drop_page(pipe, page);
	}
	return total ?: -EAGAIN;
}

static ssize_t pipe_read(struct file *file, struct io_buffer *to, off_t *position)
{
	struct pipe *pipe = file->private;

	for (;;) {
		/* In this order, so that a last write just before the close is not missed. */
		bool ended = is_closed(&pipe->writers);

		mutex_lock(&pipe->lock);
		ssize_t result = take_bytes(pipe, to);

		mutex_unlock(&pipe->lock);
		if (result != -EAGAIN) {
			wake_up(&pipe->changed);
			return result;
		}
		if (ended || file->flags & O_NONBLOCK)
			return ended ? 0 : -EAGAIN;
		if (wait_event_interruptible(&pipe->changed,
					     has_data(pipe) || is_closed(&pipe->writers)))
			return -ERESTARTSYS;
	}
}

/* Returns 0 once @from is used up, -EAGAIN when the pipe is full, or another error. */
static int add_bytes(struct pipe *pipe, struct io_buffer *from, bool packets)
{
	while (from->remaining) {
		struct pipe_page *page = list_last(&pipe->pages, struct pipe_page, link);
		size_t wanted = min(from->remaining, PAGE_SIZE);

		if (!page || packets || page->packet || wanted > PAGE_SIZE - page->end) {
			if (!has_room(pipe))
				return -EAGAIN;
			page = pipe_add_page(pipe);
			if (!page)
				return -ENOMEM;
			page->packet = packets;
		}

		size_t moved = io_buffer_take(from, page->bytes + page->end, wanted);

		page->end += moved;
		if (!page->end)
			pipe_drop_page(pipe, page);
		if (moved < wanted)
			return -EFAULT;
	}
	return 0;
}

static ssize_t pipe_write(struct file *file, struct io_buffer *from, off_t *position)
{
	struct pipe *pipe = file->private;
	size_t length = from->remaining;
	int error;

	do {
		if (is_closed(&pipe->readers)) {
			send_signal_to_current(SIGPIPE);
			error = -EPIPE;
			break;
		}
		mutex_lock(&pipe->lock);
		error = add_bytes(pipe, from, file->flags & O_DIRECT);
		mutex_unlock(&pipe->lock);
		wake_up(&pipe->changed);
		if (error != -EAGAIN || file->flags & O_NONBLOCK)
			break;
		error = wait_event_interruptible(&pipe->changed,
						 has_room(pipe) || is_closed(&pipe->readers));
	} while (!error);
	return (ssize_t)(length - from->remaining) ?: error;
}

static unsigned int pipe_poll(struct file *file, struct poll_table *table)
{
	struct pipe *pipe = file->private;
	unsigned int events = 0;

	poll_wait(table, &pipe->changed);
	if (file->readable && is_closed(&pipe->writers) && pipe->writers.opens)
		events |= POLLHUP;
	if (file->readable && has_data(pipe))
		events |= POLLIN;
	if (file->writable && is_closed(&pipe->readers))
		events |= POLLERR;
	if (file->writable && has_room(pipe))
		events |= POLLOUT;
	return events;
}

static long pipe_ioctl(struct file *file, unsigned int command, unsigned long argument)
{
	struct pipe *pipe = file->private;
	int unread = 0;

	if (command != FIONREAD)
		return -ENOTTY;
	mutex_lock(&pipe->lock);
	list_for_each(struct pipe_page, page, &pipe->pages, link)
		unread += page->end - page->start;
	mutex_unlock(&pipe->lock);
	return put_user(unread, (int __user *)argument);
}

long pipe_get_size(struct file *file)
{
	struct pipe *pipe = file->private;

	return file->ops == &fifo_ops ? (long)(pipe->capacity * PAGE_SIZE) : -EBADF;
}

long pipe_set_size(struct file *file, unsigned int bytes)
{
	struct pipe *pipe = file->private;

	if (file->ops != &fifo_ops)
		return -EBADF;
	if (bytes > BIT(31))
		return -EINVAL;

	long pages = bytes <= PAGE_SIZE ? 1 : BIT(ilog2(bytes - 1) + 1) / PAGE_SIZE;
	long result = pages * PAGE_SIZE;

	if (pages > MAX_USER_PAGES && !capable(CAP_SYS_RESOURCE))
		return -EPERM;
	mutex_lock(&pipe->lock);
	if (pages < pipe->nr_pages)
		result = -EBUSY;
	else if (!reserve_capacity(pages - pipe->capacity, 8))
		result = -EPERM;
	else
		pipe->capacity = pages;
	mutex_unlock(&pipe->lock);
	wake_up(&pipe->changed);
	return result;
}

/* The inode is locked. */
static int pipe_join(struct file *file)
{
	struct pipe *pipe = file->inode->pipe ?: pipe_alloc();

	if (IS_ERR(pipe))
		return PTR_ERR(pipe);
	file->private = file->inode->pipe = pipe;
	pipe->users++;
	pipe->readers.files += file->readable;
	pipe->readers.opens += file->readable;
	pipe->writers.files += file->writable;
	pipe->writers.opens += file->writable;
	wake_up(&pipe->changed);
	return 0;
}

static void pipe_release(struct file *file)
{
	struct pipe *pipe = file->private;

	mutex_lock(&file->inode->lock);
	pipe->readers.files -= file->readable;
	pipe->writers.files -= file->writable;
	wake_up(&pipe->changed);
	if (!--pipe->users) {
		file->inode->pipe = NULL;
		pipe_free(pipe);
	}
	mutex_unlock(&file->inode->lock);
}

/* Opening one end of a named FIFO waits for someone to open the other. */
static int pipe_open(struct file *file)
{
	struct inode *inode = file->inode;

	if (!file->readable && !file->writable)
		return -EINVAL;
	mutex_lock(&inode->lock);
	int error = pipe_join(file);

	if (error || inode->sb == pipefs) {
		mutex_unlock(&inode->lock);
		return error;
	}

	struct pipe *pipe = inode->pipe;
	struct pipe_end *other = file->readable ? &pipe->writers : &pipe->readers;
	struct pipe_end seen = *other;

	mutex_unlock(&inode->lock);
	if (seen.files)
		return 0;
	if (file->flags & O_NONBLOCK)
		error = file->readable ? 0 : -ENXIO;
	else
		error = wait_event_interruptible(&pipe->changed,
						 READ_ONCE(other->opens) != seen.opens);
	if (error)
		pipe_release(file);
	return error;
}

const struct file_operations fifo_ops = {
	.stream = true,
	.open = pipe_open,
	.release = pipe_release,
	.read = pipe_read,
	.write = pipe_write,
	.poll = pipe_poll,
	.ioctl = pipe_ioctl,
};

struct dentry *pipefs_dentry(unsigned int mode, const char *kind)
{
	struct inode *inode = memfs_new_inode(pipefs, mode, 0);
	char name[DENTRY_SHORT_NAME];

	if (IS_ERR(inode))
		return ERR_PTR(PTR_ERR(inode));
	inode->nlink = 1;
	snprintf(name, sizeof(name), "%s:[%lu]", kind, inode->number);
	return dentry_for_nameless(inode, name);
}

int pipe_create(struct file **reader, struct file **writer, unsigned int flags)
{
	scoped_dentry *dentry = pipefs_dentry(S_IFIFO | 0600, "pipe");

	if (IS_ERR(dentry))
		return PTR_ERR(dentry);

	scoped_file *in = dentry_open(dentry, (flags & O_NONBLOCK) | O_RDONLY);
	struct file *out = IS_ERR(in) ? in : dentry_open(dentry, (flags & O_NONBLOCK) | O_WRONLY);

	if (IS_ERR(out))
		return PTR_ERR(out);
	out->flags |= flags & O_DIRECT;
	*reader = file_get(in);
	*writer = out;
	return 0;
}

int fd_install_pair(struct file *ends[2], unsigned int flags, int __user *user_fds)
{
	int fds[2] = { fd_install(ends[0], flags) };

	fds[1] = fd_install(ends[1], flags);

	int error = min(min(fds[0], fds[1]), 0) ?: copy_to_user(user_fds, fds, sizeof(fds));

	if (error) {
		fd_close(fds[0]);
		fd_close(fds[1]);
	}
	return error;
}

static long sys_pipe2(int __user *fds, unsigned int flags)
{
	struct file *ends[2];

	if (flags & ~(O_CLOEXEC | O_NONBLOCK | O_DIRECT))
		return -EINVAL;
	return pipe_create(&ends[0], &ends[1], flags) ?: fd_install_pair(ends, flags, fds);
}
SYSCALL(pipe2);

static long sys_pipe(int __user *fds)
{
	return sys_pipe2(fds, 0);
}
SYSCALL(pipe);

void pipes_init(void)
{
	pipefs = memfs_mount_internal(&tmpfs_type);
}
