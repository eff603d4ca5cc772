/* /dev/ram0 and /dev/ram1: memory set aside at boot, for machines whose disks must be left alone.
 */
#pragma once

void ramdisk_init(void);
