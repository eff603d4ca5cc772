/* What an allocation may do to get its pages, and what they are for. */
#pragma once

typedef unsigned int gfp_t;

#define GFP_RECLAIM 0x01U  /* may sleep, to reclaim */
#define GFP_FS 0x02U	   /* and call into filesystems to do so */
#define GFP_MOVABLE 0x04U  /* the pages can be migrated */
#define GFP_ZERO 0x08U	   /* clear them */
#define GFP_NORETRY 0x10U  /* fail rather than try hard or kill */
#define GFP_THISNODE 0x20U /* no other node will do */

/* Fails only if the caller has been killed, or nothing is left to kill. */
#define GFP_KERNEL (GFP_RECLAIM | GFP_FS)
/* For a caller that holds a lock which writing a file out may need. */
#define GFP_NOFS GFP_RECLAIM
/* For a caller that holds a spinlock. Interrupt handlers never allocate. */
#define GFP_NOWAIT 0U
#define GFP_USER (GFP_KERNEL | GFP_MOVABLE)
