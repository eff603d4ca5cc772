/* The tables and functions that one file of this folder offers to another. */
#pragma once

#include "kernel/fs/proc/pseudo.h"
#include "mm/mm_struct.h"

static inline void mm_put_scoped(struct mm_struct **mm)
{
	if (*mm)
		mm_put(*mm);
}

/* Declares a reference that is put when it goes out of scope, unless it is NULL. */
#define scoped_mm __attribute__((cleanup(mm_put_scoped))) struct mm_struct

/* meminfo.c */
void show_meminfo(struct pseudo_file *file);
void show_node_meminfo(struct pseudo_file *file);
void show_vmstat(struct pseudo_file *file);
void show_node_vmstat(struct pseudo_file *file);
void show_zoneinfo(struct pseudo_file *file);
void show_buddyinfo(struct pseudo_file *file);
void show_slabinfo(struct pseudo_file *file);
void show_swaps(struct pseudo_file *file);
extern const char *const lru_names[];
/* A line of vmstat, from the upper-case name of a counter. */
void print_counter(struct pseudo_file *file, const char *name, unsigned long value);

/* mounts.c */
void show_mounts(struct pseudo_file *file);
void show_mountinfo(struct pseudo_file *file);
void show_filesystems(struct pseudo_file *file);
void show_partitions(struct pseudo_file *file);

/* sysctl.c */
extern const struct pseudo_entry sysctl_entries[];
void show_nr_hugepages(struct pseudo_file *file);
int store_nr_hugepages(struct pseudo_file *file, char *text);

/* tenure.c */
extern const struct pseudo_entry tenure_entries[];
bool is_debug_build(struct pseudo_inode *dir);

/* process.c */
extern const struct pseudo_entry process_entries[];
bool bind_task(struct pseudo_inode *inode);
/* Bring the owner of @inode up to date, and tell whether its task has not been reaped yet. */
bool refresh_task_inode(struct pseudo_inode *inode);
/* For show(): if the task has been reaped, fails the read with ESRCH and returns false. */
bool task_is_listed(struct pseudo_file *file);

/* status.c */
void show_status(struct pseudo_file *file);
void show_task_stat(struct pseudo_file *file);
void show_statm(struct pseudo_file *file);
void show_limits(struct pseudo_file *file);

/* maps.c */
void show_maps(struct pseudo_file *file);
void show_smaps(struct pseudo_file *file);
void show_smaps_rollup(struct pseudo_file *file);
void show_numa_maps(struct pseudo_file *file);

/* memory.c */
/* The open() of a file that shows a task's memory. */
int open_memory(struct pseudo_file *file);
/* The address space that was opened, for mm_put(); or NULL after an exit or an exec. */
struct mm_struct *opened_mm(struct pseudo_file *file);
ssize_t read_cmdline(struct pseudo_file *file, void *buffer, size_t size, off_t position);
ssize_t read_environ(struct pseudo_file *file, void *buffer, size_t size, off_t position);
ssize_t read_auxv(struct pseudo_file *file, void *buffer, size_t size, off_t position);
ssize_t read_mem(struct pseudo_file *file, void *buffer, size_t size, off_t position);
ssize_t write_mem(struct pseudo_file *file, void *buffer, size_t size, off_t position);
ssize_t read_pagemap(struct pseudo_file *file, void *buffer, size_t size, off_t position);
ssize_t read_kpageflags(struct pseudo_file *file, void *buffer, size_t size, off_t position);
ssize_t read_kpagecount(struct pseudo_file *file, void *buffer, size_t size, off_t position);
int store_clear_refs(struct pseudo_file *file, char *text);

/* cgroup.c */
void show_task_cgroup(struct pseudo_file *file);
void show_cgroups(struct pseudo_file *file);

/* trace.c */
void show_tracing(struct pseudo_file *file);
int store_tracing(struct pseudo_file *file, char *text);
void show_trace(struct pseudo_file *file);
ssize_t read_trace_raw(struct pseudo_file *file, void *buffer, size_t size, off_t position);
