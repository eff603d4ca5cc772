/*
 * The binary files that reach into address spaces and frames.
 *
 * An open file must not keep a dead process's memory alive, so each read takes the address space
 * anew. Permission is checked at open(), and covers only the program that was running then.
 */
#include "kernel/fs/proc/files.h"
#include "kernel/lib/string.h"
#include "kernel/task.h"
#include "mm/inspect.h"
#include "mm/lru.h"
#include "mm/populate.h"

int open_memory(struct pseudo_file *file)
{
	struct task *task = file->inode->task;

	file->mm_generation = READ_ONCE(task->mm_generation);
	return task->process->is_kernel_thread || may_inspect(task) ? 0 : -EACCES;
}

struct mm_struct *opened_mm(struct pseudo_file *file)
{
	struct task *task = file->inode->task;
	struct mm_struct *mm = get_task_mm(task);

	if (mm && READ_ONCE(task->mm_generation) != file->mm_generation) {
		mm_put(mm);
		return NULL;
	}
	return mm;
}

/* How much of @size lies inside a file of @length bytes. */
static size_t size_within(size_t size, off_t position, size_t length)
{
	return position < length ? min(size, length - position) : 0;
}

static size_t read_range(struct mm_struct *mm, unsigned long start, unsigned long end, void *buffer,
			 size_t size, off_t position)
{
	size = start < end ? size_within(size, position, end - start) : 0;
	return size ? access_remote_vm(mm, start + position, buffer, size, false) : 0;
}

ssize_t read_cmdline(struct pseudo_file *file, void *buffer, size_t size, off_t position)
{
	scoped_mm *mm = get_task_mm(file->inode->task);

	if (!mm)
		return 0;
	return read_range(mm, mm->layout.arg_start, mm->layout.arg_end, buffer, size, position);
}

ssize_t read_environ(struct pseudo_file *file, void *buffer, size_t size, off_t position)
{
	scoped_mm *mm = opened_mm(file);

	if (!mm)
		return 0;
	return read_range(mm, mm->layout.env_start, mm->layout.env_end, buffer, size, position);
}

ssize_t read_auxv(struct pseudo_file *file, void *buffer, size_t size, off_t position)
{
	scoped_mm *mm = opened_mm(file);
	size_t words = 2;

	if (!mm)
		return 0;
	while (words < AUXV_WORDS && mm->layout.auxv[words - 2])
		words += 2;
	size = size_within(size, position, words * sizeof(long));
	if (size)
		memcpy(buffer, (char *)mm->layout.auxv + position, size);
	return size;
}

static ssize_t access_mem(struct pseudo_file *file, void *buffer, size_t size, off_t address,
			  bool write)
{
	scoped_mm *mm = opened_mm(file);

	return mm ? (ssize_t)access_remote_vm(mm, address, buffer, size, write) ?: -EIO : 0;
}

ssize_t read_mem(struct pseudo_file *file, void *buffer, size_t size, off_t position)
{
	return access_mem(file, buffer, size, position, false);
}

ssize_t write_mem(struct pseudo_file *file, void *buffer, size_t size, off_t position)
{
	return access_mem(file, buffer, size, position, true);
}

/* For a file of one word for each of @pages: how many words are to be read, or -EINVAL. */
static long count_words(size_t size, off_t position, unsigned long pages)
{
	if (!is_aligned(size | position, sizeof(u64)))
		return -EINVAL;
	return size_within(size, position, pages * sizeof(u64)) / sizeof(u64);
}

ssize_t read_pagemap(struct pseudo_file *file, void *buffer, size_t size, off_t position)
{
	scoped_mm *mm = opened_mm(file);
	long count = mm ? count_words(size, position, USER_END >> PAGE_SHIFT) : 0;

	if (count <= 0)
		return count;
	pagemap_read(mm, position / sizeof(u64) << PAGE_SHIFT, buffer, count,
		     file->opened_by_admin);
	return count * sizeof(u64);
}

static ssize_t read_frames(u64 (*describe)(unsigned long pfn), u64 *words, size_t size,
			   off_t position)
{
	long count = count_words(size, position, max_pfn);

	for (long i = 0; i < count; i++)
		words[i] = describe(position / sizeof(u64) + i);
	return count < 0 ? count : count * (long)sizeof(u64);
}

ssize_t read_kpageflags(struct pseudo_file *file, void *buffer, size_t size, off_t position)
{
	lru_drain_all();
	return read_frames(frame_flags, buffer, size, position);
}

ssize_t read_kpagecount(struct pseudo_file *file, void *buffer, size_t size, off_t position)
{
	return read_frames(frame_map_count, buffer, size, position);
}

int store_clear_refs(struct pseudo_file *file, char *text)
{
	scoped_mm *mm = opened_mm(file);
	long what;

	if (!parse_in_range(text, 1, 5, &what))
		return -EINVAL;
	return mm ? clear_refs(mm, what) : 0;
}
