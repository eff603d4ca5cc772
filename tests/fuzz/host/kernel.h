/* The least of the kernel that a disk filesystem needs, to run on the host in one thread. */
#pragma once

#include "kernel/fs/file.h"

#define HOST_DISK_SIZE (512 * KiB)

extern struct block_device host_disk;
extern char host_disk_bytes[HOST_DISK_SIZE];

/* Put @image on the disk. The @failing_read-th use of the cache, if that is not 0, gives EIO. */
void host_start(const u8 *image, size_t size, unsigned int failing_read);

/* Free an inode whose creation has failed. */
void inode_discard(struct inode *inode);
