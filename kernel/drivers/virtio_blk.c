/*
 * virtio-blk over PCI, as in virtio 1.0. A request's tag is also the number of its descriptor in
 * the ring, which points to a table of its own. So the ring is never full, and nothing is
 * allocated on the way to the disk.
 */
#include "kernel/drivers/virtio_blk.h"

#include "arch/clock.h"
#include "boot/boot.h"
#include "kernel/block.h"
#include "kernel/lib/errno.h"
#include "kernel/lib/printf.h"
#include "kernel/log.h"
#include "kernel/spinlock.h"
#include "mm/page_alloc.h"

#define VIRTIO_VENDOR 0x1af4
#define ID_TRANSITIONAL 0x1001
#define ID_MODERN 0x1042
#define CAPABILITY_VENDOR 0x09

#define VIRTIO_MAJOR 254
#define MINORS_PER_DISK 16
#define MAX_DISKS 26
#define MAX_RING_SIZE 256

enum region { REGION_COMMON = 1, REGION_NOTIFY = 2, REGION_DEVICE = 4 };
enum { SEEN = 1, HAS_DRIVER = 2, DRIVER_READY = 4, FEATURES_AGREED = 8 };

#define FEATURE_READ_ONLY BIT(5)
#define FEATURE_FLUSH BIT(9)
#define FEATURE_INDIRECT BIT(28)
#define FEATURE_VERSION_1 BIT(32)
#define NEEDED_FEATURES (FEATURE_INDIRECT | FEATURE_VERSION_1)

enum { DESCRIPTOR_NEXT = 1, DESCRIPTOR_DEVICE_WRITES = 2, DESCRIPTOR_INDIRECT = 4 };
enum { USED_NO_NOTIFY = 1 };
enum { COMMAND_READ = 0, COMMAND_WRITE = 1, COMMAND_FLUSH = 4 };
enum { STATUS_OK = 0, STATUS_UNSET = 0xff };

/* Registers of 64 bits are accessed in halves. */
struct halves {
	u32 low, high;
};

struct common_registers {
	u32 offered_select, offered, accepted_select, accepted;
	u16 config_vector, nr_queues;
	u8 status, generation;
	u16 queue_select, queue_size, queue_vector, queue_enable, queue_notify_offset;
	struct halves descriptors, available, used;
};

struct descriptor {
	u64 address;
	u32 length;
	u16 flags, next;
};

/* This has a page, and so have the descriptors. */
struct ring {
	struct {
		u16 flags, index, tags[MAX_RING_SIZE], event;
	} available;
	struct {
		u16 flags, index;
		struct {
			u32 tag, length;
		} entries[MAX_RING_SIZE];
		u16 event;
	} used __cacheline_aligned;
};

struct disk {
	struct block_device device;
	struct descriptor *descriptors;
	struct ring *ring;
	volatile u16 *doorbell;
	unsigned int ring_size;
	bool has_cache;
	spinlock_t lock; /* for the ring's available side */
	u16 next_used;	 /* the interrupt handler's own */
};

/* The device's view of each request in the block layer's pool. */
static struct command {
	struct descriptor table[BLOCK_MAX_SEGMENTS + 2] __aligned(16);
	struct {
		u32 type, reserved;
		u64 sector;
	} header;
	u8 status;
	struct block_request *request;
} commands[BLOCK_POOL_SIZE];

/* Returns the descriptor for the ring. */
static struct descriptor build_command(struct block_request *request)
{
	static const u32 types[] = { [BLOCK_READ] = COMMAND_READ,
				     [BLOCK_WRITE] = COMMAND_WRITE,
				     [BLOCK_FLUSH] = COMMAND_FLUSH };
	struct command *command = &commands[request->tag];
	u16 flags = DESCRIPTOR_NEXT | (request->op == BLOCK_READ ? DESCRIPTOR_DEVICE_WRITES : 0);
	unsigned int last = request->nr_segments + 1;

	command->request = request;
	command->header.type = types[request->op];
	command->header.sector = request->sector;
	command->status = STATUS_UNSET;
	command->table[0] = (struct descriptor){ image_to_phys(&command->header),
						 sizeof(command->header), DESCRIPTOR_NEXT, 1 };
	for (unsigned int i = 1; i < last; i++) {
		const struct block_segment *segment = &request->segments[i - 1];

		command->table[i] =
			(struct descriptor){ segment->address, segment->length, flags, i + 1 };
	}
	command->table[last] =
		(struct descriptor){ image_to_phys(&command->status), 1, DESCRIPTOR_DEVICE_WRITES };
	return (struct descriptor){ image_to_phys(command->table),
				    (last + 1) * sizeof(struct descriptor), DESCRIPTOR_INDIRECT };
}

static void submit(struct block_request *request)
{
	struct disk *disk = container_of(request->device, struct disk, device);
	struct ring *ring = disk->ring;

	if (request->op == BLOCK_FLUSH && !disk->has_cache) {
		block_complete(request, 0);
		return;
	}
	disk->descriptors[request->tag] = build_command(request);

	spin_lock(&disk->lock);
	ring->available.tags[ring->available.index % disk->ring_size] = request->tag;
	WRITE_ONCE(ring->available.index, ring->available.index + 1);
	spin_unlock(&disk->lock);

	/* A device that is still working through the ring will find this one by itself. */
	memory_barrier();
	if (!(READ_ONCE(ring->used.flags) & USED_NO_NOTIFY))
		*disk->doorbell = 0;
}

static void disk_interrupt(void *argument)
{
	struct disk *disk = argument;

	while (disk->next_used != READ_ONCE(disk->ring->used.index)) {
		u32 tag = disk->ring->used.entries[disk->next_used++ % disk->ring_size].tag;

		assert(tag < BLOCK_POOL_SIZE);
		block_complete(commands[tag].request, commands[tag].status == STATUS_OK ? 0 : -EIO);
	}
}

/* The capability that says where a region of registers is, or 0. */
static u8 find_region(struct pci_device pci, enum region region)
{
	u8 at = 0;

	while ((at = pci_find_capability(pci, CAPABILITY_VENDOR, at)))
		if (pci_read(pci, at) >> 24 == region)
			break;
	return at;
}

static void *map_region(struct pci_device pci, enum region region, size_t offset, size_t size)
{
	u8 at = find_region(pci, region);

	return at ? pci_map(pci, (u8)pci_read(pci, at + 4), pci_read(pci, at + 8) + offset, size) :
		    NULL;
}

/* Returns the features agreed on, or 0. */
static u64 negotiate(volatile struct common_registers *common)
{
	u64 wanted = NEEDED_FEATURES | FEATURE_READ_ONLY | FEATURE_FLUSH, agreed = 0;

	common->status = 0;
	if (!poll_until(!common->status, NSEC_PER_SEC))
		return 0;
	common->status = SEEN | HAS_DRIVER;
	for (int half = 0; half < 2; half++) {
		common->offered_select = half;
		agreed |= (u64)common->offered << 32 * half & wanted;
		common->accepted_select = half;
		common->accepted = agreed >> 32 * half;
	}
	common->status |= FEATURES_AGREED;
	return common->status & FEATURES_AGREED ? agreed : 0;
}

static void set_address(volatile struct halves *halves, void *pointer)
{
	halves->low = virt_to_phys(pointer);
	halves->high = virt_to_phys(pointer) >> 32;
}

/* Returns what is wrong, or NULL. */
static const char *start_disk(struct disk *disk, struct pci_device pci)
{
	volatile struct common_registers *common =
		map_region(pci, REGION_COMMON, 0, sizeof(*common));
	volatile struct halves *capacity = map_region(pci, REGION_DEVICE, 0, sizeof(*capacity));
	u32 doorbell_spacing = pci_read(pci, find_region(pci, REGION_NOTIFY) + 16);
	u64 features;

	if (!common || !capacity)
		return "it has no virtio 1.0 interface";
	features = negotiate(common);
	if ((features & NEEDED_FEATURES) != NEEDED_FEATURES)
		return "it has no indirect descriptors";
	disk->has_cache = features & FEATURE_FLUSH;
	disk->device.read_only = features & FEATURE_READ_ONLY;
	disk->device.sectors = (u64)capacity->high << 32 | capacity->low;

	/* A device that was refused has left its pages here for the next. */
	disk->descriptors = disk->descriptors ?: page_alloc(GFP_KERNEL | GFP_ZERO);
	disk->ring = disk->ring ?: page_alloc(GFP_KERNEL | GFP_ZERO);
	if (!disk->descriptors || !disk->ring)
		return "there is no memory for its ring";
	common->queue_select = 0;
	disk->ring_size = min((u16)common->queue_size, MAX_RING_SIZE);
	if (disk->ring_size < BLOCK_POOL_SIZE)
		return "its queue is too short";
	disk->doorbell = map_region(pci, REGION_NOTIFY,
				    common->queue_notify_offset * doorbell_spacing, sizeof(u16));
	if (!disk->doorbell || !pci_request_interrupt(pci, disk_interrupt, disk))
		return "it has no doorbell or no MSI-X";
	common->queue_size = disk->ring_size;
	common->queue_vector = 0;
	set_address(&common->descriptors, disk->descriptors);
	set_address(&common->available, &disk->ring->available);
	set_address(&common->used, &disk->ring->used);
	common->queue_enable = 1;
	common->status |= DRIVER_READY;
	return NULL;
}

void virtio_blk_probe(struct pci_device pci)
{
	static struct disk disks[MAX_DISKS];
	static unsigned int nr_disks;
	struct disk *disk = disks + nr_disks;
	const char *problem;

	if (pci.vendor != VIRTIO_VENDOR || (pci.id != ID_TRANSITIONAL && pci.id != ID_MODERN))
		return;
	pci_enable(pci);
	problem = nr_disks < MAX_DISKS ? start_disk(disk, pci) : "there are too many disks";
	if (problem) {
		log_error("virtio-blk: not using PCI device %04x: %s\n", pci.address, problem);
		return;
	}
	snprintf(disk->device.name, sizeof(disk->device.name), "vd%c", 'a' + nr_disks);
	disk->device.major = VIRTIO_MAJOR;
	disk->device.minor = MINORS_PER_DISK * nr_disks++;
	disk->device.submit = submit;
	block_register(&disk->device);
}
