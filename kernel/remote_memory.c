/* process_vm_readv() and process_vm_writev(): copying between two address spaces. */
#include "arch/uaccess.h"
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "mm/io_buffer.h"
#include "mm/page_alloc.h"
#include "mm/populate.h"
#include "mm/slab.h"

/* Gives the pieces' total length, or an error. */
static long get_pieces(struct iovec *pieces, const struct iovec __user *from, size_t count,
		       bool local)
{
	long total = 0;

	if (copy_from_user(pieces, from, count * sizeof(*pieces)))
		return -EFAULT;
	for (struct iovec *piece = pieces; piece < pieces + count; piece++) {
		if ((long)piece->length < 0)
			return -EINVAL;
		if (local && !user_range_ok(piece->base, piece->length))
			return -EFAULT;
		total += min(piece->length, (size_t)INT32_MAX - total);
	}
	return total;
}

/* Through a page of the kernel's, so that the two mmap_locks are never held together. */
static long copy_pieces(struct mm_struct *mm, struct iovec *remote, size_t count,
			struct io_buffer *local, bool write)
{
	struct iovec *end = remote + count;
	void *page = page_alloc(GFP_KERNEL);
	long done = 0;

	if (!page)
		return -ENOMEM;
	while (remote < end && local->remaining && !fatal_signal_pending()) {
		size_t wanted = min(min(remote->length, local->remaining), PAGE_SIZE);
		size_t size = write ? io_buffer_take(local, page, wanted) : wanted;

		size = access_remote_vm(mm, (unsigned long)remote->base, page, size, write);
		if (!write)
			size = io_buffer_put(local, page, size);
		done += size;
		if (size < wanted) {
			done = done ?: -EFAULT;
			break;
		}
		remote->base += size;
		remote->length -= size;
		remote += !remote->length;
		cond_resched();
	}
	page_free(page);
	return done;
}

static long copy_with(int pid, struct iovec *remote, size_t count, struct io_buffer local,
		      bool write)
{
	scoped_task *task = find_task(pid);

	if (task && !may_inspect(task))
		return -EPERM;

	struct mm_struct *mm = task ? get_task_mm(task) : NULL;

	if (!mm)
		return -ESRCH;

	/* Asked on both sides, since an exec() in between may have raised or dropped privilege. */
	long result = may_inspect(task) ? copy_pieces(mm, remote, count, &local, write) : -EPERM;

	mm_put(mm);
	return result;
}

static long transfer(int pid, const struct iovec __user *local, size_t nr_local,
		     const struct iovec __user *remote, size_t nr_remote, bool write)
{
	if (nr_local > MAX_IOVECS || nr_remote > MAX_IOVECS)
		return -EINVAL;

	struct iovec *pieces = kmalloc((nr_local + nr_remote + 1) * sizeof(*pieces), GFP_KERNEL);

	if (!pieces)
		return -ENOMEM;

	long size = get_pieces(pieces, local, nr_local, true), result = size;

	if (result > 0)
		result = get_pieces(pieces + nr_local, remote, nr_remote, false);
	if (result > 0)
		result = copy_with(pid, pieces + nr_local, nr_remote, io_buffer_user(pieces, size),
				   write);
	kfree(pieces);
	return result;
}

static long sys_process_vm_readv(int pid, const struct iovec __user *local, size_t nr_local,
				 const struct iovec __user *remote, size_t nr_remote,
				 unsigned long flags)
{
	return flags ? -EINVAL : transfer(pid, local, nr_local, remote, nr_remote, false);
}
SYSCALL(process_vm_readv);

static long sys_process_vm_writev(int pid, const struct iovec __user *local, size_t nr_local,
				  const struct iovec __user *remote, size_t nr_remote,
				  unsigned long flags)
{
	return flags ? -EINVAL : transfer(pid, local, nr_local, remote, nr_remote, true);
}
SYSCALL(process_vm_writev);
