/* Disks, and the one kind of request through which swap and filesystems reach them. */
#pragma once

#include "kernel/lib/list.h"
#include "kernel/lib/types.h"

#define SECTOR_SHIFT 9
#define SECTOR_SIZE (1UL << SECTOR_SHIFT)
#define BLOCK_MAX_SEGMENTS 128
#define BLOCK_POOL_SIZE 32

enum block_op { BLOCK_READ, BLOCK_WRITE, BLOCK_FLUSH };

struct block_request;

/* Disks are found at boot and never go away. */
struct block_device {
	char name[8]; /* as in /dev */
	unsigned int major, minor;
	u64 sectors;
	bool read_only;

	/* Start a request that is known to be in range. May sleep; ends in block_complete(). */
	void (*submit)(struct block_request *request);

	const void *holder; /* atomic; see block_claim() */
	struct list_head link;
};

struct block_segment {
	phys_addr_t address;
	u32 length; /* whole sectors */
};

struct block_request {
	struct block_device *device;
	enum block_op op;
	u64 sector;
	unsigned int nr_segments;
	struct block_segment segments[BLOCK_MAX_SEGMENTS];

	/* Called with 0 or -errno in @error: from an interrupt, or within block_submit(). */
	void (*end)(struct block_request *request);
	void *private;
	int error;

	unsigned int tag; /* its place in the pool, for drivers */
};

/*
 * Take an empty request from a fixed pool, so that paging out needs no free memory. Sleeps until
 * there is one: submit each request before asking for the next.
 */
struct block_request *block_request_get(struct block_device *device, enum block_op op, u64 sector);

/* Start @request. After its end(), which may be NULL, it goes back to the pool. */
void block_submit(struct block_request *request);

/* Transfer whole sectors to or from the direct map, and wait. These return 0 or -errno. */
int block_rw_sync(struct block_device *device, enum block_op op, u64 sector, void *buffer,
		  size_t bytes);
int block_flush(struct block_device *device);

/* Reserve @device for one swap area or mount. Returns 0 or -EBUSY. */
int block_claim(struct block_device *device, const void *holder);
void block_release(struct block_device *device);

/* The @index-th disk, or the disk with a device number; NULL if there is none. */
struct block_device *block_device_at(unsigned int index);
struct block_device *block_device_find(unsigned int major, unsigned int minor);

/* For drivers. */
void block_register(struct block_device *device);
void block_complete(struct block_request *request, int error);
