/* Files in memory that have no name, and the seals that make one safe to hand to a stranger. */
#include "arch/uaccess.h"
#include "kernel/fs/internal.h"
#include "kernel/fs/memfs.h"
#include "kernel/lib/string.h"
#include "kernel/syscall.h"
#include "mm/mmap.h"

#define MFD_CLOEXEC 0x1
#define MFD_ALLOW_SEALING 0x2
#define MFD_HUGETLB 0x4
#define MFD_NOEXEC_SEAL 0x8
#define MFD_EXEC 0x10
#define MFD_KNOWN (MFD_CLOEXEC | MFD_ALLOW_SEALING | MFD_HUGETLB | MFD_NOEXEC_SEAL | MFD_EXEC)
#define MFD_HUGE_SIZE (MAP_HUGE_MASK << MAP_HUGE_SHIFT)
#define MEMFD_PREFIX "/memfd:"
#define KNOWN_SEALS (F_SEAL_SEAL | F_SEAL_SHRINK | F_SEAL_GROW | WRITE_SEALS | F_SEAL_EXEC)

static struct super_block *shmem_files, *hugetlb_files;

void memfd_init(void)
{
	shmem_files = memfs_mount_internal(&tmpfs_type);
	hugetlb_files = memfs_mount_internal(&hugetlbfs_type);
}

/* It does not count as a writer, so that a program can be run from it while it is open. */
struct file *memfd_open(const char *name, off_t size, bool huge)
{
	struct inode *inode =
		memfs_new_inode(huge ? hugetlb_files : shmem_files, S_IFREG | S_IRWXUGO, size);

	if (IS_ERR(inode))
		return ERR_PTR(PTR_ERR(inode));

	scoped_dentry *dentry = dentry_for_nameless(inode, name);

	if (IS_ERR(dentry))
		return ERR_PTR(PTR_ERR(dentry));

	struct file *file = file_alloc(dentry, O_RDWR | O_LARGEFILE);

	if (!IS_ERR(file))
		file->ops = inode->file_ops;
	return file;
}

bool huge_size_is_supported(unsigned int flags)
{
	unsigned int shift = flags >> MAP_HUGE_SHIFT;

	return !shift || BIT(shift) == HUGE_SIZE;
}

static long sys_memfd_create(const char __user *user_name, unsigned int flags)
{
	char name[NAME_MAX + 2] = MEMFD_PREFIX;
	size_t prefix = strlen(MEMFD_PREFIX), room = sizeof(name) - prefix;

	if (flags & ~(flags & MFD_HUGETLB ? MFD_KNOWN | MFD_HUGE_SIZE : MFD_KNOWN) ||
	    (flags & MFD_EXEC && flags & MFD_NOEXEC_SEAL))
		return -EINVAL;

	long length = strncpy_from_user(name + prefix, user_name, room);

	if (length < 0 || length == room)
		return length < 0 ? length : -EINVAL;
	if (!huge_size_is_supported(flags))
		return -ENODEV;

	struct file *file = memfd_open(name, 0, flags & MFD_HUGETLB);

	if (IS_ERR(file))
		return PTR_ERR(file);
	if (flags & MFD_NOEXEC_SEAL) {
		file->inode->mode &= ~S_IXUGO;
		file->inode->seals = F_SEAL_EXEC;
	} else if (flags & MFD_ALLOW_SEALING) {
		file->inode->seals = 0;
	}
	return fd_install(file, flags & MFD_CLOEXEC ? O_CLOEXEC : 0);
}
SYSCALL(memfd_create);

int seals_get(struct file *file)
{
	enum mapping_kind kind = file->inode->mapping.kind;

	return kind == MAPPING_SHMEM || kind == MAPPING_HUGETLB ? (int)file->inode->seals : -EINVAL;
}

static int add_seals_locked(struct inode *inode, unsigned int seals)
{
	if (inode->seals & F_SEAL_SEAL)
		return -EPERM;

	/* mmap() counts itself and then looks at the seals, so one of us sees the other. */
	unsigned int old = atomic_or(&inode->seals, seals);

	if (!(seals & F_SEAL_WRITE) || !READ_ONCE(inode->mapping.nr_shared_writable))
		return 0;
	WRITE_ONCE(inode->seals, old);
	return -EBUSY;
}

int seals_add(struct file *file, unsigned int seals)
{
	if (!file->writable)
		return -EPERM;
	if (seals & ~KNOWN_SEALS || seals_get(file) < 0)
		return -EINVAL;
	mutex_lock(&file->inode->lock);
	int error = add_seals_locked(file->inode, seals);

	mutex_unlock(&file->inode->lock);
	return error;
}
