/* Setting and following NUMA policies. A task has one, and so may a VMA or a shmem file. */
#include "mm/mempolicy.h"

#include "arch/uaccess.h"
#include "kernel/syscall.h"
#include "kernel/task.h"
#include "mm/filemap.h"
#include "mm/populate.h"

#define MPOL_F_NUMA_BALANCING BIT(13)
#define MPOL_F_RELATIVE_NODES BIT(14)
#define MPOL_F_STATIC_NODES BIT(15)
#define MPOL_MODE_FLAGS (MPOL_F_NUMA_BALANCING | MPOL_F_RELATIVE_NODES | MPOL_F_STATIC_NODES)

#define MPOL_F_NODE 0x1
#define MPOL_F_ADDR 0x2
#define MPOL_F_MEMS_ALLOWED 0x4

#define MPOL_MF_STRICT 0x1

#define LARGEST_NODE_NUMBER 1023 /* that a mask may name without being refused */
#define WORD_BITS 64

static unsigned int nth_node(nodemask_t nodes, unsigned long n)
{
	unsigned int count = 0;

	for (nodemask_t rest = nodes; rest; rest &= rest - 1)
		count++;
	for (n %= count; n; n--)
		nodes &= nodes - 1;
	return __builtin_ctz(nodes);
}

struct placement policy_placement(struct mempolicy policy, unsigned long index)
{
	unsigned int local = local_node_id();

	if (!policy.nodes)
		return placement_on(local);
	if (policy.mode == MPOL_INTERLEAVE)
		return placement_on(nth_node(policy.nodes, index));
	return (struct placement){
		.preferred = policy.nodes & BIT(local) ? local : nth_node(policy.nodes, 0),
		.allowed = policy.mode == MPOL_BIND ? policy.nodes : all_nodes(),
	};
}

struct placement file_placement(struct mempolicy policy, unsigned long index)
{
	return policy_placement(policy.mode == MPOL_DEFAULT ? current->mm_state.policy : policy,
				index);
}

int nodemask_from_user(u64 *nodes, const unsigned long __user *mask, unsigned long max_node)
{
	unsigned long bits = max_node - 1;

	*nodes = 0;
	if (!mask || !bits)
		return 0;
	if (bits > PAGE_SIZE * 8)
		return -EINVAL;
	for (unsigned long first = 0; first < bits; first += WORD_BITS) {
		unsigned long word;

		if (get_user(word, mask + first / WORD_BITS))
			return -EFAULT;
		if (bits - first < WORD_BITS)
			word &= BIT(bits - first) - 1;
		if (word && first > LARGEST_NODE_NUMBER)
			return -EINVAL;
		/* All nodes beyond the first word are alike: they do not exist. */
		*nodes |= first && word ? BIT(WORD_BITS - 1) : word;
	}
	return 0;
}

static int policy_from_user(struct mempolicy *policy, unsigned int mode,
			    const unsigned long __user *mask, unsigned long max_node)
{
	unsigned int flags = mode & MPOL_MODE_FLAGS;
	u64 nodes;
	int error;

	mode &= ~MPOL_MODE_FLAGS;
	if (mode >= NR_MPOL_MODES ||
	    (flags & MPOL_F_STATIC_NODES && flags & MPOL_F_RELATIVE_NODES) ||
	    (flags & MPOL_F_NUMA_BALANCING && mode != MPOL_BIND && mode != MPOL_PREFERRED_MANY))
		return -EINVAL;
	error = nodemask_from_user(&nodes, mask, max_node);
	if (error)
		return error;
	if (mode == MPOL_PREFERRED && !nodes)
		mode = MPOL_LOCAL;
	*policy = (struct mempolicy){ mode, nodes & all_nodes(), mode == MPOL_DEFAULT ? 0 : flags };
	if (flags & MPOL_F_RELATIVE_NODES)
		for (unsigned int node = 0; node < WORD_BITS; node++)
			policy->nodes |= nodes & BIT(node) ? BIT(node % nr_nodes()) : 0;
	if (mode == MPOL_DEFAULT || mode == MPOL_LOCAL)
		return nodes || policy->flags ? -EINVAL : 0;
	if (mode == MPOL_PREFERRED)
		policy->nodes &= -policy->nodes;
	return policy->nodes ? 0 : -EINVAL;
}

static long sys_set_mempolicy(int mode, const unsigned long __user *mask, unsigned long max_node)
{
	struct mempolicy policy;
	int error = policy_from_user(&policy, mode, mask, max_node);

	if (!error)
		current->mm_state.policy = policy;
	return error;
}
SYSCALL(set_mempolicy);

static int set_range_policy(struct mm_struct *mm, unsigned long start, unsigned long end,
			    struct mempolicy policy)
{
	for_each_vma_in(vma, mm, start, end) {
		if (mempolicy_same(vma->policy, policy))
			continue;
		vma = vma_isolate(vma, start, end);
		if (IS_ERR(vma))
			return PTR_ERR(vma);
		vma->policy = policy;
		/* A file in memory has one policy for all its pages. */
		if (vma->mapping && vma->mapping->kind != MAPPING_DISK && vma->flags & VM_MAYSHARE)
			vma->mapping->policy = policy;
		vma = vma_merge(vma);
	}
	return 0;
}

static long sys_mbind(unsigned long start, size_t length, int mode,
		      const unsigned long __user *mask, unsigned long max_node, unsigned int flags)
{
	struct mm_struct *mm = current->mm;
	unsigned long end = start + align_up(length, PAGE_SIZE);
	struct mempolicy policy;
	long result = policy_from_user(&policy, mode, mask, max_node);
	struct vm_area_struct *first;

	if (result)
		return result;
	if (flags & ~(MPOL_MF_STRICT | MPOL_MF_MOVE | MPOL_MF_MOVE_ALL))
		return -EINVAL;
	if (flags & MPOL_MF_MOVE_ALL && !capable(CAP_SYS_NICE))
		return -EPERM;
	if (page_offset(start) || end < start)
		return -EINVAL;
	if (start == end)
		return 0;
	down_write(&mm->mmap_lock);
	first = find_vma(mm, start);
	if (!first || first->start >= end ||
	    (policy.mode != MPOL_DEFAULT && !range_is_mapped(mm, start, end)))
		result = -EFAULT;
	else
		result = set_range_policy(mm, start, end, policy);
	downgrade_write(&mm->mmap_lock);
	if (!result && flags)
		result = move_misplaced(mm, start, end, policy, flags);
	up_read(&mm->mmap_lock);
	if (result > 0)
		return flags & MPOL_MF_STRICT && policy.mode != MPOL_DEFAULT ? -EIO : 0;
	return result;
}
SYSCALL(mbind);

/* The policy at @address, and with @node not NULL the node of the page there. */
static int inspect_address(unsigned long address, struct mempolicy *policy, int *node)
{
	struct mm_struct *mm = current->mm;
	unsigned long page = align_down(address, PAGE_SIZE);
	struct vm_area_struct *vma;
	int error = -EFAULT;

	down_read(&mm->mmap_lock);
	vma = vma_lookup(mm, address);
	if (vma && (!node || (vma->flags & VM_READ && !(vma->flags & VM_PFNMAP)))) {
		*policy = vma->mapping && vma->mapping->policy.mode ? vma->mapping->policy :
								      vma->policy;
		error = node ? fault_in_range(vma, page, page + PAGE_SIZE, false) : 0;
	}
	if (!error && node) {
		pte_t entry = peek_pte(mm, page);

		*node = pte_maps_folio(entry) ? pfn_folio(pte_pfn(entry))->node : 0;
	}
	up_read(&mm->mmap_lock);
	return error;
}

static long sys_get_mempolicy(int __user *mode, unsigned long __user *mask, unsigned long max_node,
			      unsigned long address, unsigned long flags)
{
	size_t mask_size = div_round_up(max_node - 1, WORD_BITS) * sizeof(*mask);
	struct mempolicy policy = current->mm_state.policy;
	int node = 0, error = 0;

	if ((mask && (max_node < nr_nodes() || mask_size > PAGE_SIZE)) ||
	    flags > MPOL_F_MEMS_ALLOWED)
		return -EINVAL;
	if (flags & MPOL_F_MEMS_ALLOWED)
		policy = (struct mempolicy){ .nodes = all_nodes() };
	else if (flags & MPOL_F_ADDR)
		error = inspect_address(address, &policy, flags & MPOL_F_NODE ? &node : NULL);
	else if (address || (flags & MPOL_F_NODE && policy.mode != MPOL_INTERLEAVE))
		error = -EINVAL;
	else if (flags & MPOL_F_NODE)
		node = nth_node(policy.nodes, 0);
	if (error)
		return error;
	if (mode && put_user(flags & MPOL_F_NODE ? node : policy.mode | policy.flags, mode))
		return -EFAULT;
	if (mask && mask_size && (clear_user(mask, mask_size) || put_user(policy.nodes, mask)))
		return -EFAULT;
	return 0;
}
SYSCALL(get_mempolicy);
