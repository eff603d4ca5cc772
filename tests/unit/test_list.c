#include "kernel/lib/list.h"
#include "tests/unit/unit.h"

struct letter {
	char value;
	struct list_head link;
};

static struct letter *letter(char value)
{
	struct letter *made = unit_alloc(sizeof(*made));

	made->value = value;
	return made;
}

static const char *spelled(struct list_head *list)
{
	static char text[16];
	char *to = text;

	list_for_each(struct letter, each, list, link) {
		CHECK(each->link.next->prev == &each->link && each->link.prev->next == &each->link);
		*to++ = each->value;
	}
	*to = '\0';
	return text;
}

TEST(adding_moving_and_splicing_keep_the_order)
{
	LIST_HEAD(one);
	LIST_HEAD(other);

	CHECK(!list_first(&one, struct letter, link));
	list_add(&letter('b')->link, &one);
	list_add(&letter('a')->link, &one);
	list_add_tail(&letter('c')->link, &one);
	SAME_TEXT(spelled(&one), "abc");
	list_move_tail(one.next, &other);
	list_move(one.prev, &other);
	SAME_TEXT(spelled(&other), "ca");
	list_splice_tail(&other, &one);
	list_splice_tail(&other, &one);
	SAME_TEXT(spelled(&one), "bca");
	CHECK(list_empty(&other));
}

TEST(a_safe_walk_may_free_what_it_visits)
{
	LIST_HEAD(list);

	for (char value = 'a'; value <= 'f'; value++)
		list_add_tail(&letter(value)->link, &list);
	list_for_each_safe(struct letter, each, &list, link) {
		if (each->value != 'c') {
			list_del(&each->link);
			unit_free(each);
		}
	}
	SAME_TEXT(spelled(&list), "c");
}
