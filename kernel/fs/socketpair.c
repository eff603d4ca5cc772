/*
 * socketpair(), which programs use as a pipe that goes both ways; and so it is two pipes. There are
 * no other sockets, and these only read, write and poll. A message is a packet, of a page at most.
 */
#include "kernel/fs/internal.h"
#include "kernel/syscall.h"
#include "mm/slab.h"

#define AF_UNIX 1

enum { SOCK_STREAM = 1, SOCK_DGRAM, SOCK_SEQPACKET = 5 };

/* Nobody else has these two files. */
struct socket {
	struct file *in, *out;
};

static struct file *waiting_like(struct file *pipe, const struct file *socket)
{
	WRITE_ONCE(pipe->flags, (pipe->flags & ~O_NONBLOCK) | (socket->flags & O_NONBLOCK));
	return pipe;
}

static ssize_t socket_read(struct file *file, struct io_buffer *to, off_t *position)
{
	struct socket *socket = file->private;

	return fifo_ops.read(waiting_like(socket->in, file), to, position);
}

static ssize_t socket_write(struct file *file, struct io_buffer *from, off_t *position)
{
	struct socket *socket = file->private;

	if (socket->out->flags & O_DIRECT && from->remaining > PAGE_SIZE)
		return -EMSGSIZE;
	return fifo_ops.write(waiting_like(socket->out, file), from, position);
}

static unsigned int socket_poll(struct file *file, struct poll_table *table)
{
	struct socket *socket = file->private;
	unsigned int events = fifo_ops.poll(socket->in, table);

	events |= fifo_ops.poll(socket->out, table) & POLLOUT;
	return events & POLLHUP ? events | POLLIN : events;
}

static void socket_release(struct file *file)
{
	struct socket *socket = file->private;

	if (socket->in)
		file_put(socket->in);
	if (socket->out)
		file_put(socket->out);
	kfree(socket);
}

static const struct file_operations socket_ops = {
	.stream = true,
	.read = socket_read,
	.write = socket_write,
	.poll = socket_poll,
	.release = socket_release,
};

/* One that has no pipes yet. */
static struct file *socket_create(unsigned int flags)
{
	scoped_dentry *dentry = pipefs_dentry(S_IFSOCK | 0777, "socket");

	if (IS_ERR(dentry))
		return ERR_PTR(PTR_ERR(dentry));

	scoped_file *file = file_alloc(dentry, O_RDWR | (flags & O_NONBLOCK));

	if (IS_ERR(file))
		return file;
	file->private = kzalloc(sizeof(struct socket), GFP_KERNEL);
	if (!file->private)
		return ERR_PTR(-ENOMEM);
	file->ops = &socket_ops;
	return file_get(file);
}

static int connect_one_way(struct file *from, struct file *to, int type)
{
	struct socket *sender = from->private, *receiver = to->private;

	return pipe_create(&receiver->in, &sender->out, type == SOCK_STREAM ? 0 : O_DIRECT);
}

static long sys_socketpair(int family, unsigned int flags, int protocol, int __user *fds)
{
	int type = flags & ~(O_NONBLOCK | O_CLOEXEC);

	if (family != AF_UNIX)
		return -EAFNOSUPPORT;
	if (protocol || (type != SOCK_STREAM && type != SOCK_DGRAM && type != SOCK_SEQPACKET))
		return -EINVAL;

	scoped_file *one = socket_create(flags);
	scoped_file *other = IS_ERR(one) ? one : socket_create(flags);

	if (IS_ERR(other))
		return PTR_ERR(other);

	int error = connect_one_way(one, other, type) ?: connect_one_way(other, one, type);

	if (error)
		return error;
	return fd_install_pair((struct file *[]){ file_get(one), file_get(other) }, flags, fds);
}
SYSCALL(socketpair);
