/* Making free huge pages by moving small ones out of the way. */
#pragma once

#include "mm/node.h"

extern long sysctl_compact_unevictable_allowed;

/* vm.compact_memory, for one node. */
void compact_node(struct node *node);

/* Compact until @node has a free huge page, and tell whether it has. */
bool compact_for_huge_page(struct node *node);
