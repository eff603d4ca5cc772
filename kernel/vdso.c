/* The vDSO's page, which every process maps: the library, and at its end a copy of the clock. */
#include "kernel/vdso.h"

#include "arch/clock.h"
#include "kernel/lib/string.h"
#include "mm/mmap.h"
#include "mm/page_alloc.h"

/* vdso_clock in arch/vdso/vdso.ld. */
#define CLOCK_OFFSET (PAGE_SIZE - 64)

extern const char vdso_image[], vdso_image_end[];

static void *vdso_page;

void vdso_init(void)
{
	assert(vdso_image_end - vdso_image <= CLOCK_OFFSET);
	vdso_page = page_alloc(GFP_NOWAIT | GFP_ZERO);
	if (!vdso_page)
		panic("no memory for the vDSO");
	memcpy(vdso_page, vdso_image, vdso_image_end - vdso_image);
	*(struct clock *)(vdso_page + CLOCK_OFFSET) = boot_clock;
}

void vdso_update_clock(void)
{
	struct clock *copy = vdso_page + CLOCK_OFFSET;

	WRITE_ONCE(copy->boot_wall_ns, READ_ONCE(boot_clock.boot_wall_ns));
}

static long find_vdso_frame(struct vm_area_struct *vma, unsigned long index)
{
	return virt_to_phys(vdso_page) >> PAGE_SHIFT;
}

long vdso_map(void)
{
	static const struct vm_operations ops = { .name = "[vdso]", .find_frame = find_vdso_frame };

	return vm_map_special(0, PAGE_SIZE,
			      VM_READ | VM_EXEC | VM_MAYREAD | VM_MAYEXEC | VM_DONTEXPAND, &ops);
}
