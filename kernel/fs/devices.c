/* Character devices: finding the driver for a device file, and the ones that need no hardware. */
#include "boot/bootinfo.h"
#include "kernel/fs/internal.h"
#include "kernel/random.h"
#include "kernel/task.h"
#include "mm/mmap.h"

#define MEMORY_MAJOR 1
#define RANDOM_BATCH 256
#define ZERO_BATCH (64 * KiB)

LIST_HEAD(char_devices);

void char_device_register(struct char_device *device)
{
	list_add_tail(&device->link, &char_devices);
}

static int char_device_open(struct file *file)
{
	list_for_each(struct char_device, device, &char_devices, link) {
		if (device->number == file->inode->rdev) {
			file->ops = device->ops;
			return file->ops->open ? file->ops->open(file) : 0;
		}
	}
	return -ENXIO;
}

const struct file_operations char_device_ops = { .open = char_device_open };

static ssize_t read_nothing(struct file *file, struct io_buffer *to, off_t *position)
{
	return 0;
}

static ssize_t write_nowhere(struct file *file, struct io_buffer *from, off_t *position)
{
	return from->remaining;
}

static ssize_t write_no_room(struct file *file, struct io_buffer *from, off_t *position)
{
	return -ENOSPC;
}

/* An endless source can be asked for gigabytes, so a signal ends the read early. */
static ssize_t read_endless(struct io_buffer *to, size_t (*put_some)(struct io_buffer *))
{
	ssize_t total = 0;
	size_t moved;

	do {
		total += moved = put_some(to);
		cond_resched();
	} while (moved && to->remaining && !signal_pending());
	return total ?: -EFAULT;
}

static size_t put_zeroes(struct io_buffer *to)
{
	return io_buffer_zero(to, ZERO_BATCH);
}

static size_t put_random(struct io_buffer *to)
{
	u8 bytes[RANDOM_BATCH];
	size_t size = min(to->remaining, sizeof(bytes));

	get_random_bytes(bytes, size);
	return io_buffer_put(to, bytes, size);
}

static ssize_t read_zeroes(struct file *file, struct io_buffer *to, off_t *position)
{
	return read_endless(to, put_zeroes);
}

static ssize_t read_random(struct file *file, struct io_buffer *to, off_t *position)
{
	return read_endless(to, put_random);
}

static int map_zeroes(struct file *file, struct vm_area_struct *vma)
{
	return zero_mmap(vma);
}

int map_device_frames(struct vm_area_struct *vma, unsigned int flags,
		      const struct vm_operations *ops)
{
	/* Nothing is copied on write, so only a shared mapping may be written. */
	if (!(vma->flags & VM_SHARED)) {
		if (vma->flags & VM_WRITE)
			return -EINVAL;
		vma->flags &= ~VM_MAYWRITE;
	}
	vma->flags |= flags | VM_DONTEXPAND | VM_DONTDUMP;
	vma->ops = ops;
	return 0;
}

static int mem_open(struct file *file)
{
	return capable(CAP_SYS_RAWIO) ? 0 : -EPERM;
}

static long mem_find_frame(struct vm_area_struct *vma, unsigned long index)
{
	return index;
}

/* /dev/mem maps the memory of devices, and never RAM. */
static int mem_mmap(struct file *file, struct vm_area_struct *vma)
{
	static const struct vm_operations ops = { .find_frame = mem_find_frame };
	unsigned long first = vma->pgoff, end = first + vma_pages(vma);

	if (end > BIT(cpu_features.physical_bits - PAGE_SHIFT))
		return -EINVAL;
	for (const struct boot_range *ram = boot_info.ram; ram < boot_info.ram + boot_info.nr_ram;
	     ram++)
		if (first < ram->end >> PAGE_SHIFT && end > ram->start >> PAGE_SHIFT)
			return -EPERM;
	return map_device_frames(vma, VM_IO | VM_PFNMAP, &ops);
}

static const struct file_operations mem_ops = { .open = mem_open, .mmap = mem_mmap };
static const struct file_operations null_ops = { .read = read_nothing, .write = write_nowhere };
static const struct file_operations full_ops = { .read = read_zeroes, .write = write_no_room };
static const struct file_operations random_ops = { .read = read_random, .write = write_nowhere };
static const struct file_operations zero_ops = {
	.read = read_zeroes,
	.write = write_nowhere,
	.mmap = map_zeroes,
};

void memory_devices_init(void)
{
	static struct char_device devices[] = {
		{ "mem", MKDEV(MEMORY_MAJOR, 1), 0600, &mem_ops },
		{ "null", MKDEV(MEMORY_MAJOR, 3), 0666, &null_ops },
		{ "zero", MKDEV(MEMORY_MAJOR, 5), 0666, &zero_ops },
		{ "full", MKDEV(MEMORY_MAJOR, 7), 0666, &full_ops },
		{ "random", MKDEV(MEMORY_MAJOR, 8), 0666, &random_ops },
		{ "urandom", MKDEV(MEMORY_MAJOR, 9), 0666, &random_ops },
	};

	for (size_t i = 0; i < ARRAY_SIZE(devices); i++)
		char_device_register(&devices[i]);
}
