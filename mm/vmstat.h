/*
 * Counters. Each CPU adds to its own copy and a reader sums them all, so they are cheap and
 * exact. The names are Linux's: lower case, they are the lines of /proc/vmstat.
 */
#pragma once

#include "boot/bootinfo.h"
#include "mm/folio.h"

/* Kept for each node, in pages. Those that folio_stat_add() changes are kept by cgroup too. */
#define NODE_STATS(X)                                                                         \
	X(NR_ANON_PAGES) /* that are mapped */                                                \
	X(NR_MAPPED)	 /* file pages that are */                                            \
	X(NR_FILE_PAGES) /* the page cache, shmem included, but not the swap cache */         \
	X(NR_SHMEM)                                                                           \
	X(NR_SWAPCACHED)                                                                      \
	X(NR_DIRTY)                                                                           \
	X(NR_WRITEBACK)                                                                       \
	X(NR_MLOCK)                                                                           \
	X(NR_ANON_TRANSPARENT_HUGEPAGES) /* mapped by a PMD; /proc/vmstat divides by 512 */   \
	X(NR_BUFFERS)			 /* the part of the page cache that is whole disks */ \
	X(NR_SLAB_UNRECLAIMABLE)                                                              \
	X(NR_PAGE_TABLE_PAGES)                                                                \
	X(NR_KERNEL_STACK) /* /proc/vmstat shows KiB */                                       \
	X(NR_DIRTIED)                                                                         \
	X(NR_WRITTEN)                                                                         \
	X(NR_VMSCAN_WRITE)                                                                    \
	X(WORKINGSET_REFAULT_ANON)                                                            \
	X(WORKINGSET_REFAULT_FILE)                                                            \
	X(WORKINGSET_ACTIVATE_ANON)                                                           \
	X(WORKINGSET_ACTIVATE_FILE)                                                           \
	X(WORKINGSET_RESTORE_ANON)                                                            \
	X(WORKINGSET_RESTORE_FILE)

#define VM_EVENTS(X)                 \
	X(PGPGIN) /* in KiB */       \
	X(PGPGOUT)                   \
	X(PSWPIN)                    \
	X(PSWPOUT)                   \
	X(PGALLOC_NORMAL)            \
	X(ALLOCSTALL_NORMAL)         \
	X(PGFREE)                    \
	X(PGACTIVATE)                \
	X(PGDEACTIVATE)              \
	X(PGLAZYFREE)                \
	X(PGFAULT)                   \
	X(PGMAJFAULT)                \
	X(PGLAZYFREED)               \
	X(PGREFILL)                  \
	X(PGREUSE)                   \
	X(PGSTEAL_KSWAPD)            \
	X(PGSTEAL_DIRECT)            \
	X(PGSCAN_KSWAPD)             \
	X(PGSCAN_DIRECT)             \
	X(PGSCAN_ANON)               \
	X(PGSCAN_FILE)               \
	X(PGSTEAL_ANON)              \
	X(PGSTEAL_FILE)              \
	X(SLABS_SCANNED)             \
	X(PAGEOUTRUN)                \
	X(DROP_PAGECACHE)            \
	X(DROP_SLAB)                 \
	X(OOM_KILL)                  \
	X(PGMIGRATE_SUCCESS)         \
	X(PGMIGRATE_FAIL)            \
	X(THP_MIGRATION_SUCCESS)     \
	X(THP_MIGRATION_FAIL)        \
	X(THP_MIGRATION_SPLIT)       \
	X(COMPACT_MIGRATE_SCANNED)   \
	X(COMPACT_FREE_SCANNED)      \
	X(COMPACT_ISOLATED)          \
	X(COMPACT_STALL)             \
	X(COMPACT_FAIL)              \
	X(COMPACT_SUCCESS)           \
	X(HTLB_BUDDY_ALLOC_SUCCESS)  \
	X(HTLB_BUDDY_ALLOC_FAIL)     \
	X(UNEVICTABLE_PGS_CULLED)    \
	X(UNEVICTABLE_PGS_SCANNED)   \
	X(UNEVICTABLE_PGS_RESCUED)   \
	X(UNEVICTABLE_PGS_MLOCKED)   \
	X(UNEVICTABLE_PGS_MUNLOCKED) \
	X(UNEVICTABLE_PGS_CLEARED)   \
	X(UNEVICTABLE_PGS_STRANDED)  \
	X(THP_FAULT_ALLOC)           \
	X(THP_FAULT_FALLBACK)        \
	X(THP_FAULT_FALLBACK_CHARGE) \
	X(THP_COLLAPSE_ALLOC)        \
	X(THP_COLLAPSE_ALLOC_FAILED) \
	X(THP_SPLIT_PAGE)            \
	X(THP_SPLIT_PAGE_FAILED)     \
	X(THP_DEFERRED_SPLIT_PAGE)   \
	X(THP_SPLIT_PMD)             \
	X(THP_SWPOUT_FALLBACK)       \
	X(SWAP_RA)                   \
	X(SWAP_RA_HIT)               \
	X(KSM_SWPIN_COPY)            \
	X(COW_KSM)

#define AS_ENUMERATOR(name) name,
enum node_stat { NODE_STATS(AS_ENUMERATOR) NR_NODE_STATS };
enum vm_event { VM_EVENTS(AS_ENUMERATOR) NR_VM_EVENTS };

/* In upper case. */
extern const char *const node_stat_names[NR_NODE_STATS], *const vm_event_names[NR_VM_EVENTS];

/* Its size is a power of two, so finding a CPU's copy takes a shift and no multiplication. */
struct cpu_counters {
	long stats[MAX_NODES][NR_NODE_STATS];
	long events[NR_VM_EVENTS];
} __aligned(2048);

extern struct cpu_counters cpu_counters[MAX_CPUS];

static inline void count_events(enum vm_event event, long count)
{
	local_add(&cpu_counters[cpu_id()].events[event], count);
}

static inline void count_event(enum vm_event event)
{
	count_events(event, 1);
}

static inline void node_stat_add(unsigned int node, enum node_stat stat, long pages)
{
	local_add(&cpu_counters[cpu_id()].stats[node][stat], pages);
}

unsigned long node_stat(unsigned int node, enum node_stat stat);
unsigned long global_stat(enum node_stat stat);
unsigned long vm_event_count(enum vm_event event);

/* The pages on one of a node's lists, over all cgroups. lru_drain_all() makes it exact. */
unsigned long node_lru_size(unsigned int node, enum lru_list lru);
unsigned long global_lru_size(enum lru_list lru);

/* MemAvailable: what could be allocated without swapping. */
unsigned long available_pages(void);
