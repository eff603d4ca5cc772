/*
 * Moving folios to and from disks. Nothing here waits for the disk: a read ends by unlocking the
 * folio, with PG_uptodate unless it failed, and a write by clearing PG_writeback.
 */
#pragma once

#include "kernel/block.h"
#include "kernel/wait.h"
#include "mm/folio.h"

#define FOLIO_IO_MAX BLOCK_MAX_SEGMENTS

/* Consecutive, locked folios of a file. Returns the filesystem's error, if it had one. */
int folios_read(struct address_space *mapping, struct folio **folios, unsigned int count);

/* Consecutive folios that have PG_writeback. */
void folios_write(struct address_space *mapping, struct folio **folios, unsigned int count);

/* Folios of the swap cache, locked or with PG_writeback. Adjacent slots share a request. */
void swap_transfer(enum block_op op, struct folio **folios, unsigned int count);

/* Woken whenever a write has ended. */
extern struct wait_queue writes_ended;
