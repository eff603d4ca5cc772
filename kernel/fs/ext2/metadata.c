/*
 * Bitmaps, inode tables, block maps and directories are read and changed in place, in a page
 * cache of the whole disk. They age, are written back and are reclaimed like any file's pages.
 */
#include "kernel/fs/ext2/ext2.h"
#include "kernel/lib/string.h"
#include "mm/writeback.h"

/* Even a task that has been killed must be able to finish deleting a file. */
#define ATTEMPTS_WITHOUT_MEMORY 8

static unsigned long page_of(const struct ext2_fs *fs, u32 block)
{
	return block >> (PAGE_SHIFT - fs->layout.block_shift);
}

static size_t offset_of(const struct ext2_fs *fs, u32 block)
{
	return ((size_t)block << fs->layout.block_shift) % PAGE_SIZE;
}

static struct folio *get_folio(struct ext2_fs *fs, u32 block, unsigned int how)
{
	for (int attempt = 1;; attempt++) {
		struct folio *folio = filemap_get_folio(&fs->metadata, page_of(fs, block), how);

		if (likely(folio != ERR_PTR(-ENOMEM)) || attempt == ATTEMPTS_WITHOUT_MEMORY)
			return folio;
	}
}

void *ext2_block_get(struct ext2_fs *fs, u32 block)
{
	struct folio *folio = get_folio(fs, block, 0);

	return IS_ERR(folio) ? (void *)folio : folio_address(folio) + offset_of(fs, block);
}

void *ext2_block_get_new(struct ext2_fs *fs, u32 block)
{
	/* A smaller block has neighbours in its page, and those must be read. */
	bool fills_page = fs->layout.block_size == PAGE_SIZE;
	struct folio *folio = get_folio(fs, block, fills_page ? GET_OVERWRITE : GET_LOCKED);

	if (IS_ERR(folio))
		return folio;

	void *contents = folio_address(folio) + offset_of(fs, block);

	memset(contents, 0, fs->layout.block_size);
	folio_set(folio, PG_uptodate);
	ext2_mark_dirty(contents, fs->layout.block_size);
	folio_unlock(folio);
	return contents;
}

void ext2_mark_dirty(const void *changed, size_t length)
{
	folio_mark_sectors_dirty(virt_to_frame(changed), (uintptr_t)changed % PAGE_SIZE, length);
}

void ext2_block_forget(struct ext2_fs *fs, u32 block)
{
	struct folio *folio = filemap_find(&fs->metadata, page_of(fs, block));

	if (!folio)
		return;
	folio_forget_sectors(folio, offset_of(fs, block), fs->layout.block_size);
	folio_put(folio);
}
