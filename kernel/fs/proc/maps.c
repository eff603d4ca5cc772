/*
 * A process's VMAs: maps, smaps and numa_maps. They are made a few VMAs at a time, with an address
 * for a cursor, so a reader needs one page of text and holds mmap_lock only briefly.
 */
#include "kernel/fs/path.h"
#include "kernel/fs/proc/files.h"
#include "kernel/task.h"
#include "mm/huge_memory.h"
#include "mm/inspect.h"
#include "mm/lru.h"
#include "mm/slab.h"

#define NAME_COLUMN 73

/* @scratch is PATH_MAX long. */
typedef void vma_printer(struct pseudo_file *file, struct vm_area_struct *vma, char *scratch);

static void list_vmas(struct pseudo_file *file, vma_printer *print_vma)
{
	scoped_text *scratch = kmalloc(PATH_MAX, GFP_KERNEL);
	scoped_mm *mm = opened_mm(file);

	if (!scratch)
		file->error = -ENOMEM;
	if (!scratch || !mm)
		return;
	down_read(&mm->mmap_lock);
	for_each_vma_in(vma, mm, file->cursor, USER_END) {
		print_vma(file, vma, scratch);
		if (!end_record(file, vma->end))
			break;
	}
	up_read(&mm->mmap_lock);
}

static bool is_heap(const struct vm_area_struct *vma)
{
	return vma->start < vma->mm->layout.brk && vma->end > vma->mm->layout.start_brk;
}

static bool is_stack(const struct vm_area_struct *vma)
{
	return vma->start <= vma->mm->layout.start_stack && vma->end >= vma->mm->layout.start_stack;
}

static const char *vma_name(const struct vm_area_struct *vma, char *scratch)
{
	if (vma->file) {
		char *path = dentry_path(vma->file->dentry, scratch, PATH_MAX);

		return IS_ERR(path) ? "(unreachable)" : path;
	}
	if (vma->ops && vma->ops->name)
		return vma->ops->name;
	return is_heap(vma) ? "[heap]" : is_stack(vma) ? "[stack]" : NULL;
}

/* Ends the line that began at @line_start. */
static void print_name(struct pseudo_file *file, size_t line_start, const char *name)
{
	if (name) {
		print(file, "%*s", max(NAME_COLUMN - (int)(file->length - line_start), 1), "");
		print_escaped(file, name, "\n");
	}
	print(file, "\n");
}

static void print_map(struct pseudo_file *file, struct vm_area_struct *vma, char *scratch)
{
	const struct inode *inode = vma->file ? vma->file->inode : NULL;
	u32 device = inode ? inode->sb->device : 0;
	size_t line_start = file->length;
	unsigned int flags = vma->flags;

	print(file, "%08lx-%08lx %c%c%c%c %08lx %02x:%02x %lu ", vma->start, vma->end,
	      flags & VM_READ ? 'r' : '-', flags & VM_WRITE ? 'w' : '-',
	      flags & VM_EXEC ? 'x' : '-', flags & VM_MAYSHARE ? 's' : 'p',
	      inode ? vma->pgoff << PAGE_SHIFT : 0, MAJOR(device), MINOR(device),
	      inode ? inode->number : 0);
	print_name(file, line_start, vma_name(vma, scratch));
}

void show_maps(struct pseudo_file *file)
{
	list_vmas(file, print_map);
}

static void print_usage(struct pseudo_file *file, const struct vma_usage *usage, bool is_rollup)
{
	print_kb(file, "Rss:", usage->rss);
	print_kb(file, "Pss:", usage->pss >> PSS_SHIFT);
	print_kb(file, "Pss_Dirty:", usage->pss_dirty >> PSS_SHIFT);
	if (is_rollup) {
		print_kb(file, "Pss_Anon:", usage->pss_anon >> PSS_SHIFT);
		print_kb(file, "Pss_File:", usage->pss_file >> PSS_SHIFT);
		print_kb(file, "Pss_Shmem:", usage->pss_shmem >> PSS_SHIFT);
	}
	print_kb(file, "Shared_Clean:", usage->shared_clean);
	print_kb(file, "Shared_Dirty:", usage->shared_dirty);
	print_kb(file, "Private_Clean:", usage->private_clean);
	print_kb(file, "Private_Dirty:", usage->private_dirty);
	print_kb(file, "Referenced:", usage->referenced);
	print_kb(file, "Anonymous:", usage->anonymous);
	print_kb(file, "KSM:", usage->ksm);
	print_kb(file, "LazyFree:", usage->lazyfree);
	print_kb(file, "AnonHugePages:", usage->anon_huge);
	print_kb(file, "ShmemPmdMapped:", 0);
	print_kb(file, "FilePmdMapped:", 0);
	print_kb(file, "Shared_Hugetlb:", usage->shared_hugetlb);
	print(file, "Private_Hugetlb: %7lu kB\n", usage->private_hugetlb / KiB);
	print_kb(file, "Swap:", usage->swap);
	print_kb(file, "SwapPss:", usage->swap_pss >> PSS_SHIFT);
	print_kb(file, "Locked:", usage->pss_locked >> PSS_SHIFT);
}

static void print_vm_flags(struct pseudo_file *file, unsigned int flags)
{
	static const struct {
		unsigned int flag;
		char name[3];
	} names[] = {
		{ VM_READ, "rd" },	 { VM_WRITE, "wr" },	   { VM_EXEC, "ex" },
		{ VM_SHARED, "sh" },	 { VM_MAYREAD, "mr" },	   { VM_MAYWRITE, "mw" },
		{ VM_MAYEXEC, "me" },	 { VM_MAYSHARE, "ms" },	   { VM_GROWSDOWN, "gd" },
		{ VM_PFNMAP, "pf" },	 { VM_LOCKED, "lo" },	   { VM_IO, "io" },
		{ VM_SEQ_READ, "sr" },	 { VM_RAND_READ, "rr" },   { VM_DONTCOPY, "dc" },
		{ VM_DONTEXPAND, "de" }, { VM_LOCKONFAULT, "lf" }, { VM_ACCOUNT, "ac" },
		{ VM_NORESERVE, "nr" },	 { VM_HUGETLB, "ht" },	   { VM_WIPEONFORK, "wf" },
		{ VM_DONTDUMP, "dd" },	 { VM_MIXEDMAP, "mm" },	   { VM_HUGEPAGE, "hg" },
		{ VM_NOHUGEPAGE, "nh" }, { VM_MERGEABLE, "mg" },
	};

	print(file, "VmFlags: ");
	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (flags & names[i].flag)
			print(file, "%s ", names[i].name);
	print(file, "\n");
}

static unsigned long vma_page_size(const struct vm_area_struct *vma)
{
	return vma->flags & VM_HUGETLB ? HUGE_SIZE : PAGE_SIZE;
}

static void print_smap(struct pseudo_file *file, struct vm_area_struct *vma, char *scratch)
{
	struct vma_usage usage = {};

	vma_add_usage(vma, &usage);
	print_map(file, vma, scratch);
	print_kb(file, "Size:", vma->end - vma->start);
	print_kb(file, "KernelPageSize:", vma_page_size(vma));
	print_kb(file, "MMUPageSize:", vma_page_size(vma));
	print_usage(file, &usage, false);
	print(file, "THPeligible:    %8d\n", thp_allowed(vma, false));
	print_vm_flags(file, vma->flags);
}

void show_smaps(struct pseudo_file *file)
{
	lru_drain_all();
	list_vmas(file, print_smap);
}

void show_smaps_rollup(struct pseudo_file *file)
{
	scoped_mm *mm = opened_mm(file);
	struct vma_usage usage = {};
	unsigned long start = USER_END, end = 0;

	if (!mm) {
		file->error = -ESRCH;
		return;
	}
	lru_drain_all();
	down_read(&mm->mmap_lock);
	for_each_vma(vma, mm) {
		vma_add_usage(vma, &usage);
		start = min(start, vma->start);
		end = vma->end;
		cond_resched();
	}
	up_read(&mm->mmap_lock);
	print(file, "%08lx-%08lx ---p 00000000 00:00 0 ", min(start, end), end);
	print_name(file, 0, "[rollup]");
	print_usage(file, &usage, true);
}

static void print_policy(struct pseudo_file *file, struct mempolicy policy)
{
	static const char *const names[NR_MPOL_MODES] = {
		"default", "prefer", "bind", "interleave", "local", "prefer (many)",
	};

	print(file, "%s%s", names[policy.mode], policy.nodes ? ":" : "");
	print_bit_list(file, policy.nodes, "");
}

static void print_if_any(struct pseudo_file *file, const char *name, unsigned long count)
{
	if (count)
		print(file, " %s=%lu", name, count);
}

static void print_numa_counts(struct pseudo_file *file, struct vm_area_struct *vma)
{
	unsigned long page_size = vma_page_size(vma);
	struct vma_usage usage = {};

	vma_add_usage(vma, &usage);

	unsigned long dirty = usage.shared_dirty + usage.private_dirty;
	unsigned long mapped = usage.rss + usage.shared_hugetlb + usage.private_hugetlb;

	if (!mapped)
		return;
	print_if_any(file, "anon", usage.anonymous / page_size);
	print_if_any(file, "dirty", dirty / page_size);
	if (mapped != usage.anonymous && mapped != dirty)
		print_if_any(file, "mapped", mapped / page_size);
	for_each_node(node)
		if (usage.node_pages[node->id])
			print(file, " N%u=%lu", node->id,
			      usage.node_pages[node->id] * PAGE_SIZE / page_size);
	print(file, " kernelpagesize_kB=%lu", page_size / KiB);
}

static void print_numa_map(struct pseudo_file *file, struct vm_area_struct *vma, char *scratch)
{
	print(file, "%08lx ", vma->start);
	print_policy(file, vma->policy.mode ? vma->policy : file->inode->task->mm_state.policy);
	if (vma->file) {
		print(file, " file=");
		print_escaped(file, vma_name(vma, scratch), "\n\t= ");
	} else {
		print(file, "%s", is_heap(vma) ? " heap" : is_stack(vma) ? " stack" : "");
	}
	if (vma->flags & VM_HUGETLB)
		print(file, " huge");
	print_numa_counts(file, vma);
	print(file, "\n");
}

void show_numa_maps(struct pseudo_file *file)
{
	list_vmas(file, print_numa_map);
}
