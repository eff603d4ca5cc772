/* The list of disks and the pool of requests. Nothing is queued here: drivers take all at once. */
#include "kernel/block.h"

#include "arch/layout.h"
#include "kernel/log.h"
#include "kernel/wait.h"

static LIST_HEAD(devices); /* complete before the first program runs */

static struct block_request pool[BLOCK_POOL_SIZE];
static u32 taken; /* atomic: a bit for each request in the pool */
_Static_assert(BLOCK_POOL_SIZE == 8 * sizeof(taken), "the pool and its bitmap differ");

static struct wait_queue request_ended = WAIT_QUEUE_INIT(request_ended);

void block_register(struct block_device *device)
{
	list_add_tail(&device->link, &devices);
	log_info("%s: %lu KiB%s\n", device->name, device->sectors * SECTOR_SIZE / KiB,
		 device->read_only ? ", read-only" : "");
}

struct block_device *block_device_at(unsigned int index)
{
	list_for_each(struct block_device, device, &devices, link)
		if (!index--)
			return device;
	return NULL;
}

struct block_device *block_device_find(unsigned int major, unsigned int minor)
{
	list_for_each(struct block_device, device, &devices, link)
		if (device->major == major && device->minor == minor)
			return device;
	return NULL;
}

int block_claim(struct block_device *device, const void *holder)
{
	return atomic_cmpxchg(&device->holder, NULL, holder) ? 0 : -EBUSY;
}

void block_release(struct block_device *device)
{
	WRITE_ONCE(device->holder, NULL);
}

static struct block_request *try_to_take_request(void)
{
	for (u32 seen; (seen = READ_ONCE(taken)) != UINT32_MAX;) {
		unsigned int tag = __builtin_ctz(~seen);

		if (atomic_cmpxchg(&taken, seen, seen | 1U << tag))
			return &pool[tag];
	}
	return NULL;
}

struct block_request *block_request_get(struct block_device *device, enum block_op op, u64 sector)
{
	struct block_request *request;

	wait_event(&request_ended, (request = try_to_take_request()));
	request->tag = request - pool;
	request->device = device;
	request->op = op;
	request->sector = sector;
	request->nr_segments = 0;
	request->end = NULL;
	request->private = NULL;
	return request;
}

void block_submit(struct block_request *request)
{
	struct block_device *device = request->device;
	u64 sectors = 0;

	for (unsigned int i = 0; i < request->nr_segments; i++)
		sectors += request->segments[i].length >> SECTOR_SHIFT;
	if (sectors > device->sectors || request->sector > device->sectors - sectors)
		block_complete(request, -EIO);
	else if (request->op == BLOCK_WRITE && device->read_only)
		block_complete(request, -EROFS);
	else if (!sectors && request->op != BLOCK_FLUSH)
		block_complete(request, 0);
	else
		device->submit(request);
}

void block_complete(struct block_request *request, int error)
{
	static const char *const op_names[] = { "read", "write", "flush" };

	if (error)
		log_warn("%s: %s at sector %lu failed with error %d\n", request->device->name,
			 op_names[request->op], request->sector, -error);
	request->error = error;
	if (request->end)
		request->end(request);
	atomic_and(&taken, ~(1U << request->tag));
	wake_up(&request_ended);
}

static void store_result(struct block_request *request)
{
	WRITE_ONCE(*(int *)request->private, request->error);
}

static int submit_and_wait(struct block_request *request)
{
	enum { IN_FLIGHT = 1 };
	int result = IN_FLIGHT;

	request->end = store_result;
	request->private = &result;
	block_submit(request);
	wait_event(&request_ended, READ_ONCE(result) != IN_FLIGHT);
	return result;
}

int block_rw_sync(struct block_device *device, enum block_op op, u64 sector, void *buffer,
		  size_t bytes)
{
	struct block_request *request = block_request_get(device, op, sector);

	request->segments[request->nr_segments++] =
		(struct block_segment){ virt_to_phys(buffer), bytes };
	return submit_and_wait(request);
}

int block_flush(struct block_device *device)
{
	return submit_and_wait(block_request_get(device, BLOCK_FLUSH, 0));
}
