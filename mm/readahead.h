/* Reading a file's pages before they are asked for. */
#pragma once

#include "kernel/lib/types.h"

struct address_space;

enum read_advice { READ_NORMAL, READ_RANDOM, READ_SEQUENTIAL };

/* One reader's history: an open file has one, and so has a VMA. It starts as zeroes. */
struct readahead {
	unsigned long end;     /* of the latest window */
	unsigned long next;    /* the page after the last one that was used */
	unsigned short size;   /* of that window */
	unsigned short misses; /* of a mapping, less its hits */
	u8 swap_hits;	       /* pages of the latest window from swap that have been used */
	u8 advice;
};

/* Start reading the pages of [@first, @end) that are missing. Failures are ignored. */
void readahead_range(struct address_space *mapping, unsigned long first, unsigned long end);

/* A read() of @wanted pages has found page @index missing. */
void readahead_on_miss(struct address_space *mapping, struct readahead *state, unsigned long index,
		       unsigned long wanted);

/* A fault has. */
void readahead_on_fault(struct address_space *mapping, struct readahead *state,
			unsigned long index);

/* The reader has reached page @index, which had PG_readahead. */
void readahead_on_marker(struct address_space *mapping, struct readahead *state,
			 unsigned long index);
