/*
 * What programs need to use /dev/pin, which holds a buffer in memory as a graphics driver would:
 *
 *	ioctl(device, PIN_BUFFER, fd)	bring a tmpfs or memfd file in, and keep it from reclaim
 *	ioctl(device, UNPIN_BUFFER)	let it go; closing the device does so too
 *	mmap(..., PROT_READ, MAP_SHARED, device, 0)	a page that holds a struct pin_status
 *
 * Each open() of the device can pin one buffer. All together may pin three quarters of RAM.
 */
#pragma once

#define PIN_BUFFER 0x7001
#define UNPIN_BUFFER 0x7002

struct pin_status {
	unsigned long buffers, pages; /* pinned now */
};
