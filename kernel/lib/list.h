/* Circular doubly linked lists, threaded through the objects that are on them. */
#pragma once

#include "kernel/lib/types.h"

struct list_head {
	struct list_head *next, *prev;
};

#define LIST_INIT(name)                          \
	{                                        \
		.next = &(name), .prev = &(name) \
	}
#define LIST_HEAD(name) struct list_head name = LIST_INIT(name)

static inline void list_init(struct list_head *list)
{
	list->next = list;
	list->prev = list;
}

static inline bool list_empty(const struct list_head *list)
{
	return list->next == list;
}

/* Put @link just after @position: at the front, if that is the list's head. */
static inline void list_add(struct list_head *link, struct list_head *position)
{
	struct list_head *next = position->next;

	link->prev = position;
	link->next = next;
	next->prev = link;
	position->next = link;
}

static inline void list_add_tail(struct list_head *link, struct list_head *list)
{
	list_add(link, list->prev);
}

static inline void list_del(struct list_head *link)
{
	struct list_head *prev = link->prev, *next = link->next;

	prev->next = next;
	next->prev = prev;
}

/* After this, list_empty(@link) tells that it is on no list. */
static inline void list_del_init(struct list_head *link)
{
	list_del(link);
	list_init(link);
}

static inline void list_move(struct list_head *link, struct list_head *list)
{
	list_del(link);
	list_add(link, list);
}

static inline void list_move_tail(struct list_head *link, struct list_head *list)
{
	list_del(link);
	list_add_tail(link, list);
}

/* Move all of @from to the end of @to. */
static inline void list_splice_tail(struct list_head *from, struct list_head *to)
{
	if (list_empty(from))
		return;
	from->next->prev = to->prev;
	to->prev->next = from->next;
	from->prev->next = to;
	to->prev = from->prev;
	list_init(from);
}

/* The object that @link is part of, or NULL if @link is the list's head. */
#define list_entry_or_null(link, list, type, member) \
	((link) == (list) ? NULL : container_of(link, type, member))
#define list_first(list, type, member) list_entry_or_null((list)->next, list, type, member)
#define list_last(list, type, member) list_entry_or_null((list)->prev, list, type, member)
#define list_next(item, list, member) \
	list_entry_or_null((item)->member.next, list, typeof(*(item)), member)

/* Declares @item and runs it over the list. */
#define list_for_each(type, item, list, member)                 \
	for (type *item = list_first(list, type, member); item; \
	     item = list_next(item, list, member))

/* The same, for a body that may remove or free @item. */
#define list_for_each_safe(type, item, list, member)                    \
	for (type *item = list_first(list, type, member), *item##_next; \
	     item && (item##_next = list_next(item, list, member), true); item = item##_next)
