/*
 * Dirty pages of disk files, and their way to the disk. A clean page is never mapped writable,
 * so the first store to it faults and is seen.
 */
#pragma once

#include "mm/filemap.h"

/* The caller keeps @folio from being truncated: it is locked, mapped, or a disk's own. */
void folio_mark_dirty(struct folio *folio);

/*
 * For metadata, which shares its pages with stale copies of files' blocks: only the sectors that
 * are marked get written. Mark after changing them. Forget a block before freeing it; that waits
 * for a write in progress.
 */
void folio_mark_sectors_dirty(struct folio *folio, size_t offset, size_t length);
void folio_forget_sectors(struct folio *folio, size_t offset, size_t length);

/* Start writing the dirty pages of [@first, @end). They do nothing for a file in memory. */
void mapping_start_writeback(struct address_space *mapping, unsigned long first, unsigned long end);

/* Write all and wait. Returns the error of any write that has failed since the last call. */
int mapping_sync(struct address_space *mapping);

/* In percent of the memory that could hold dirty pages, and in hundredths of a second. */
extern long sysctl_dirty_ratio, sysctl_dirty_background_ratio;
extern long sysctl_dirty_expire_centisecs, sysctl_dirty_writeback_centisecs;

/* In pages: where the flusher starts, and where writers must wait. */
unsigned long dirty_background_threshold(void);
unsigned long dirty_threshold(void);

/* The rest is for mm/ alone. */

/* Call after dirtying a page, with no folio locked. Slows a writer to the disk's pace. */
void balance_dirty_pages(struct address_space *mapping);

/* Unlock @folio, and start writing it and the dirty folios that follow it. Returns how many. */
unsigned int folio_start_writeback(struct folio *folio);

void folio_set_writeback(struct folio *folio);

/* The locked @folio is no longer to be written. Tells whether it was dirty. */
bool folio_cancel_dirty(struct folio *folio);

void flusher_start(void);
