/* Starting the memory manager. */
#pragma once

/* Take over RAM and the kernel's page tables. Every allocator works after this. One CPU runs. */
void mm_init(void);

/* Start kswapd and the other daemons. */
void mm_start(void);

/* The pages that the allocator manages: MemTotal. */
unsigned long total_ram_pages(void);

/* The initramfs has been unpacked: add its pages to the allocator's. */
void mm_free_initramfs(void);
