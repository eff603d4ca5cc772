/* Reading an ELF program's headers, and mapping it and its dynamic linker. Nothing is copied. */
#include "arch/uaccess.h"
#include "kernel/exec.h"
#include "kernel/task.h"
#include "mm/mm_struct.h"
#include "mm/mmap.h"
#include "mm/slab.h"

/* Two thirds of the way up, as on Linux: the heap has room above, and the mappings below the stack.
 */
#define PIE_BASE 0x555555554000UL

/* A file that ends too soon gives @if_short. */
static int read_exactly(struct file *file, void *to, size_t size, off_t position, int if_short)
{
	ssize_t length = kernel_read(file, to, size, position);

	return length < 0 ? length : length < size ? if_short : 0;
}

static int read_segments(struct elf_image *image, int if_invalid)
{
	const struct elf_header *header = &image->header;
	size_t size = header->nr_segments * sizeof(*image->segments);

	if (!elf_header_valid(header))
		return if_invalid;
	image->segments = kmalloc(size, GFP_KERNEL);
	if (!image->segments)
		return -ENOMEM;

	int error = read_exactly(image->file, image->segments, size, header->segments_offset,
				 if_invalid);

	if (!error && !elf_scan_segments(header, image->segments, &image->layout))
		error = if_invalid;
	return error;
}

static struct file *open_interpreter(const struct elf_image *program)
{
	size_t size = program->layout.interpreter_size;
	char *path = kmalloc(size, GFP_KERNEL);

	if (!path)
		return ERR_PTR(-ENOMEM);

	int error =
		read_exactly(program->file, path, size, program->layout.interpreter_offset, -EIO);

	if (!error && path[size - 1])
		error = -ENOEXEC;

	struct file *file = error ? ERR_PTR(error) : open_exec(path);

	kfree(path);
	return file;
}

int elf_prepare(struct exec *exec)
{
	struct elf_image *interpreter = &exec->interpreter;
	int error = read_segments(&exec->program, -ENOEXEC);

	if (error || !exec->program.layout.interpreter_size)
		return error;

	struct file *file = open_interpreter(&exec->program);

	if (IS_ERR(file))
		return PTR_ERR(file);
	interpreter->file = file;
	error = read_exactly(file, &interpreter->header, sizeof(interpreter->header), 0, -EIO);
	return error ?: read_segments(interpreter, -ELIBBAD);
}

void elf_release(struct elf_image *image)
{
	if (image->file)
		file_put(image->file);
	kfree(image->segments);
}

static int map_fixed(struct file *file, unsigned long start, unsigned long end, int prot,
		     off_t offset)
{
	int flags = MAP_FIXED | MAP_PRIVATE | (file ? 0 : MAP_ANONYMOUS);
	long result = vm_mmap(file, start, end - start, prot, flags, offset);

	return min(result, 0L);
}

/* What the segment has beyond its bytes in the file is zeroes: the rest of a page, then more. */
static int map_segment(const struct elf_image *image, const struct elf_segment *segment)
{
	unsigned long address = segment->address + image->bias;
	unsigned long start = align_down(address, PAGE_SIZE), zeroes = start;
	unsigned long end = align_up(address + segment->memory_size, PAGE_SIZE);
	int prot = (segment->flags & PF_R ? PROT_READ : 0) |
		   (segment->flags & PF_W ? PROT_WRITE : 0) |
		   (segment->flags & PF_X ? PROT_EXEC : 0);

	if (segment->file_size) {
		unsigned long file_end = address + segment->file_size;

		zeroes = align_up(file_end, PAGE_SIZE);

		int error = map_fixed(image->file, start, zeroes, prot,
				      align_down(segment->offset, PAGE_SIZE));

		if (!error && segment->memory_size > segment->file_size && (prot & PROT_WRITE))
			error = clear_user((void __user *)file_end, zeroes - file_end);
		if (error)
			return error;
	}
	return zeroes < end ? map_fixed(NULL, zeroes, end, prot, 0) : 0;
}

static long find_room(size_t size)
{
	struct mm_struct *mm = current->mm;

	down_write(&mm->mmap_lock);
	long start = find_unmapped_area(mm, 0, size, PAGE_SIZE);
	up_write(&mm->mmap_lock);
	return start;
}

/* Choose image->bias, to put the image at @wish or, if that is 0, wherever there is room. */
static int place_image(struct elf_image *image, unsigned long wish)
{
	const struct elf_layout *layout = &image->layout;
	unsigned long size = layout->end - layout->start + layout->alignment - PAGE_SIZE;

	if (image->header.type == ET_EXEC)
		return 0;

	long start = wish ? (long)wish : find_room(size);

	if (start < 0)
		return start;
	image->bias = align_up(start - layout->start, layout->alignment);
	return 0;
}

static int map_image(struct elf_image *image, unsigned long wish)
{
	int error = place_image(image, wish);

	for (unsigned int n = 0; !error && n < image->header.nr_segments; n++)
		if (image->segments[n].type == PT_LOAD && image->segments[n].memory_size)
			error = map_segment(image, &image->segments[n]);
	return error;
}

/* The bounds that /proc shows and RLIMIT_DATA counts, by Linux's rules. */
static void record_bounds(struct mm_layout *bounds, const struct elf_image *program)
{
	bounds->start_code = ~0UL;
	for (unsigned int n = 0; n < program->header.nr_segments; n++) {
		const struct elf_segment *segment = &program->segments[n];
		unsigned long start = segment->address + program->bias;

		if (segment->type != PT_LOAD)
			continue;
		if (segment->flags & PF_X) {
			bounds->start_code = min(bounds->start_code, start);
			bounds->end_code = max(bounds->end_code, start + segment->file_size);
		}
		bounds->start_data = max(bounds->start_data, start);
		bounds->end_data = max(bounds->end_data, start + segment->file_size);
	}
}

int elf_map(struct exec *exec)
{
	struct elf_image *program = &exec->program;
	struct mm_layout *bounds = &current->mm->layout;
	/* It may be a dynamic linker run by hand, which leaves the usual place to its program. */
	bool among_mappings = program->header.type == ET_DYN && !exec->interpreter.file;
	int error = map_image(program, among_mappings ? 0 : PIE_BASE);

	if (error)
		return error;
	record_bounds(bounds, program);
	bounds->start_brk = bounds->brk =
		among_mappings ? PIE_BASE : program->layout.end + program->bias;
	return exec->interpreter.file ? map_image(&exec->interpreter, 0) : 0;
}
