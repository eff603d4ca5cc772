/* /dev/pin: the way a driver makes pages unevictable for a while, with no VMA and no mlock. */
#include "kernel/fs/pin.h"
#include "kernel/fs/internal.h"
#include "kernel/task.h"
#include "mm/init.h"
#include "mm/page_alloc.h"
#include "mm/slab.h"
#include "mm/vma.h"

#define PIN_NUMBER MKDEV(10, 240)

struct pin {
	struct file *buffer; /* a reference, or NULL */
	unsigned long pages;
};

/* Guards every pin and the status. */
static struct mutex pin_lock = MUTEX_INIT(pin_lock, RANK_UNORDERED);
static struct pin_status *status; /* alone in its page, since programs map that */

static int unpin(struct pin *pin)
{
	if (!pin->buffer)
		return -EINVAL;
	mapping_clear_unevictable(pin->buffer->mapping);
	file_put(pin->buffer);
	pin->buffer = NULL;
	status->buffers--;
	status->pages -= pin->pages;
	return 0;
}

static int bring_in(struct address_space *mapping, unsigned long pages)
{
	for (unsigned long index = 0; index < pages; index++) {
		struct folio *folio = filemap_get_folio(mapping, index, 0);

		if (IS_ERR(folio))
			return PTR_ERR(folio);
		folio_put(folio);
		if (fatal_signal_pending())
			return -EINTR;
		cond_resched();
	}
	return 0;
}

static int pin_buffer(struct pin *pin, int fd)
{
	scoped_file *buffer = fd_get(fd);

	if (!buffer)
		return -EBADF;
	if (buffer->inode->mapping.kind != MAPPING_SHMEM)
		return -EINVAL;
	if (pin->buffer)
		return -EBUSY;

	unsigned long pages = mapping_end(buffer->mapping);

	if (status->pages + pages > total_ram_pages() / 4 * 3)
		return -ENOMEM;
	*pin = (struct pin){ file_get(buffer), pages };
	status->buffers++;
	status->pages += pages;

	/* First, so that reclaim cannot take the early pages while the later ones arrive. */
	mapping_set_unevictable(buffer->mapping);

	int error = bring_in(buffer->mapping, pages);

	if (error)
		unpin(pin);
	return error;
}

static long pin_ioctl(struct file *file, unsigned int command, unsigned long argument)
{
	if (command != PIN_BUFFER && command != UNPIN_BUFFER)
		return -ENOTTY;
	mutex_lock(&pin_lock);
	int error =
		command == PIN_BUFFER ? pin_buffer(file->private, argument) : unpin(file->private);

	mutex_unlock(&pin_lock);
	return error;
}

static int pin_open(struct file *file)
{
	file->private = kzalloc(sizeof(struct pin), GFP_KERNEL);
	return file->private ? 0 : -ENOMEM;
}

static void pin_release(struct file *file)
{
	pin_ioctl(file, UNPIN_BUFFER, 0);
	kfree(file->private);
}

static long status_find_frame(struct vm_area_struct *vma, unsigned long index)
{
	return virt_to_phys(status) >> PAGE_SHIFT;
}

static int pin_mmap(struct file *file, struct vm_area_struct *vma)
{
	static const struct vm_operations ops = { .find_frame = status_find_frame };

	if (vma->pgoff || vma_pages(vma) != 1)
		return -EINVAL;
	if (vma->flags & VM_WRITE)
		return -EPERM;
	vma->flags &= ~VM_MAYWRITE;
	return map_device_frames(vma, VM_MIXEDMAP, &ops);
}

void pin_device_init(void)
{
	static const struct file_operations ops = {
		.open = pin_open,
		.release = pin_release,
		.ioctl = pin_ioctl,
		.mmap = pin_mmap,
	};
	static struct char_device device = { "pin", PIN_NUMBER, 0600, &ops };

	status = page_alloc(GFP_KERNEL | GFP_ZERO);
	if (!status)
		panic("no memory for /dev/pin");
	char_device_register(&device);
}
