/*
 * The cache of the whole disk gives each page a frame of its own, between two that are never
 * used. A frame is poisoned unless it is held, and only sectors that were marked are written.
 */
#include "tests/fuzz/host/kernel.h"

#include <asm/prctl.h>
#include <sanitizer/asan_interface.h>
#include <sys/syscall.h>

#include "kernel/log.h"
#include "kernel/task.h"
#include "mm/slab.h"
#include "mm/truncate.h"
#include "mm/writeback.h"
#include "tests/fuzz/fuzz.h"

#define DISK_PAGES (HOST_DISK_SIZE / PAGE_SIZE)
#define NR_FRAMES (2 * DISK_PAGES + 1)
#define MAX_INODES 64

long syscall(long number, ...);

static struct folio frames[NR_FRAMES];
void *const host_frames = frames;
char host_memory[NR_FRAMES * PAGE_SIZE] __aligned(PAGE_SIZE);
char host_disk_bytes[HOST_DISK_SIZE];
struct block_device host_disk = { .name = "host" };

static unsigned int reads_until_failure;
static struct inode *inodes[MAX_INODES];
static long allocations;

void host_start(const u8 *image, size_t size, unsigned int failing_read)
{
	static struct task task;
	static struct cpu cpu;

	if (!cpu.thread) {
		cpu.thread = &task.thread;
		CHECK(!syscall(SYS_arch_prctl, ARCH_SET_GS, &cpu));
		ASAN_POISON_MEMORY_REGION(host_memory, sizeof(host_memory));
	}
	CHECK(!allocations);
	memcpy(host_disk_bytes, image, size);
	host_disk.sectors = size >> SECTOR_SHIFT;
	reads_until_failure = failing_read;
}

static struct folio *frame_of(unsigned long index)
{
	CHECK(index < bytes_to_pages(host_disk.sectors << SECTOR_SHIFT));
	return &frames[2 * index + 1];
}

static struct folio *hold(struct folio *folio)
{
	if (!folio->refcount++)
		ASAN_UNPOISON_MEMORY_REGION(folio_address(folio), PAGE_SIZE);
	return folio;
}

void folios_release(struct folio **folios, unsigned int count)
{
	ASAN_POISON_MEMORY_REGION(folio_address(*folios), PAGE_SIZE);
}

struct folio *filemap_get_folio(struct address_space *mapping, unsigned long index,
				unsigned int how)
{
	if (reads_until_failure && !--reads_until_failure)
		return ERR_PTR(-EIO);

	struct folio *folio = hold(frame_of(index));

	if (!folio_test_set(folio, PG_uptodate))
		memcpy(folio_address(folio), host_disk_bytes + index * PAGE_SIZE, PAGE_SIZE);
	if (how & (GET_LOCKED | GET_OVERWRITE))
		CHECK(folio_trylock(folio));
	return folio;
}

struct folio *filemap_find(struct address_space *mapping, unsigned long index)
{
	return index < DISK_PAGES && frames[2 * index + 1].flags ? hold(frame_of(index)) : NULL;
}

static unsigned long sector_mask(const struct folio *folio, size_t offset, size_t length)
{
	CHECK(folio->refcount > 0 && length && offset + length <= PAGE_SIZE);
	return BIT(div_round_up(offset + length, SECTOR_SIZE)) - BIT(offset / SECTOR_SIZE);
}

void folio_mark_sectors_dirty(struct folio *folio, size_t offset, size_t length)
{
	folio->dirty_sectors |= sector_mask(folio, offset, length);
}

void folio_forget_sectors(struct folio *folio, size_t offset, size_t length)
{
	folio->dirty_sectors &= ~sector_mask(folio, offset, length);
}

int block_rw_sync(struct block_device *device, enum block_op op, u64 sector, void *buffer,
		  size_t bytes)
{
	CHECK(op == BLOCK_WRITE && sector + (bytes >> SECTOR_SHIFT) <= device->sectors);
	memcpy(host_disk_bytes + (sector << SECTOR_SHIFT), buffer, bytes);
	return 0;
}

int mapping_sync(struct address_space *mapping)
{
	for (unsigned long index = 0; index < DISK_PAGES; index++) {
		struct folio *folio = &frames[2 * index + 1];

		for (; folio->dirty_sectors; folio->dirty_sectors &= folio->dirty_sectors - 1) {
			size_t offset = __builtin_ctzl(folio->dirty_sectors) * SECTOR_SIZE;

			block_rw_sync(&host_disk, BLOCK_WRITE,
				      (index * PAGE_SIZE + offset) >> SECTOR_SHIFT,
				      folio_address(hold(folio)) + offset, SECTOR_SIZE);
			folio_put(folio);
		}
	}
	return 0;
}

void mapping_init_whole_disk(struct address_space *mapping, struct block_device *disk)
{
	mapping->is_whole_disk = true;
}

void mapping_init_disk(struct address_space *mapping, struct block_device *disk,
		       const struct address_space_operations *ops)
{
	mapping->ops = ops;
}

void mapping_destroy(struct address_space *mapping)
{
	if (!mapping->is_whole_disk)
		return;
	for (size_t frame = 0; frame < NR_FRAMES; frame++)
		CHECK(!frames[frame].refcount);
	memset(frames, 0, sizeof(frames));
}

int mapping_truncate(struct address_space *mapping, off_t size)
{
	mapping->size = size;
	return mapping->ops->free_blocks(mapping, size, MAX_FILE_SIZE);
}

int mapping_punch_hole(struct address_space *mapping, off_t start, off_t end)
{
	return mapping->ops->free_blocks(mapping, start, end);
}

void *kmalloc(size_t size, gfp_t gfp)
{
	allocations++;
	return calloc(1, size);
}

void kfree(const void *object)
{
	allocations -= object != NULL;
	free((void *)object);
}

struct inode *inode_alloc(struct super_block *sb)
{
	struct inode *inode = kzalloc(sb->type->inode_size, GFP_KERNEL), **slot = inodes;

	while (*slot)
		slot++;
	inode->sb = sb;
	inode->refs = 1;
	return *slot = inode;
}

void inode_discard(struct inode *inode)
{
	struct inode **slot = inodes;

	while (*slot != inode)
		slot++;
	*slot = NULL;
	kfree(inode);
}

struct inode *inode_get_cached(struct super_block *sb, u64 number, int (*load)(struct inode *))
{
	for (size_t slot = 0; slot < MAX_INODES; slot++) {
		if (inodes[slot] && inodes[slot]->number == number) {
			inodes[slot]->refs++;
			return inodes[slot];
		}
	}

	struct inode *inode = inode_alloc(sb);

	inode->number = number;

	int error = load(inode);

	if (error)
		inode_discard(inode);
	return error ? ERR_PTR(error) : inode;
}

void inode_put(struct inode *inode)
{
	if (--inode->refs)
		return;
	if (inode->nlink && inode->dirty)
		inode->sb->type->write_inode(inode);
	inode->sb->type->evict_inode(inode);
	inode_discard(inode);
}

s64 inode_now(void)
{
	return 1700000000123456789;
}

int block_flush(struct block_device *device)
{
	return 0;
}

char *next_mount_option(char **options, char **value)
{
	return NULL;
}

bool in_group(gid_t gid)
{
	return false;
}

void log_print(enum log_level level, const char *format, ...)
{
}

const struct file_operations page_cache_file_ops;

/* With one thread, to wait is to deadlock. */
#define NEVER_CALLED(declaration) \
	declaration               \
	{                         \
		abort();          \
	}

NEVER_CALLED(void rwsem_wait(struct rwsem *rwsem, unsigned int claim))
NEVER_CALLED(void rwsem_hand_over(struct rwsem *rwsem))
NEVER_CALLED(void folio_wake_waiters(struct folio *folio))
NEVER_CALLED(void schedule(void))
NEVER_CALLED(int file_sync(struct file *file))
