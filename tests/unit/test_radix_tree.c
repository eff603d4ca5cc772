/* Build with: kernel/lib/radix_tree.c */
#include "kernel/lib/radix_tree.h"
#include "tests/unit/unit.h"

enum { INDICES = 300, STEPS = 50000 };

/* The model: a few indices in rising order, in clusters at every height of the tree. */
static struct {
	unsigned long index;
	void *entry;
	bool marked;
} model[INDICES];
static long live_nodes;
static bool allocation_failed;

struct radix_node *radix_node_alloc(void)
{
	if (!random_below(16)) {
		allocation_failed = true;
		return NULL;
	}
	live_nodes++;
	return unit_alloc(sizeof(struct radix_node));
}

void radix_node_free(struct radix_node *node)
{
	for (size_t n = 0; n < sizeof(*node); n++)
		EQ(((char *)node)[n], 0);
	live_nodes--;
	unit_free(node);
}

static void change(struct radix_tree *tree, int n)
{
	void *entry = radix_make_value(random_below(1000));

	allocation_failed = false;
	if (!random_below(3)) {
		radix_erase(tree, model[n].index);
		model[n].entry = NULL;
		model[n].marked = false;
	} else if (model[n].entry && random_below(2)) {
		model[n].marked = random_below(2);
		radix_set_mark(tree, model[n].index, model[n].marked);
	} else if (radix_store(tree, model[n].index, entry)) {
		model[n].entry = entry;
	} else {
		CHECK(allocation_failed && !model[n].entry);
	}
}

static void check_search_from(const struct radix_tree *tree, int n, bool marked_only)
{
	unsigned long index = n && random_below(2) ? model[n - 1].index + 1 : model[n].index;
	void *found = radix_find(tree, &index, marked_only);

	while (n < INDICES && !(marked_only ? model[n].marked : !!model[n].entry))
		n++;
	CHECK(found == (n < INDICES ? model[n].entry : NULL));
	if (found)
		EQ(index, model[n].index);
}

TEST(it_follows_its_model_through_failed_allocations_and_leaks_nothing)
{
	struct radix_tree tree = {};

	for (int n = 1; n < INDICES; n++)
		model[n].index = model[n - 1].index + 1 + random_below(n % 10 ? 20 : BIT(n / 5));
	for (int step = 0; step < STEPS; step++) {
		int n = random_below(INDICES);

		/* Start low, so that the tree has to grow with entries and marks in it. */
		change(&tree, random_below(min(1 + step / 20, INDICES)));
		CHECK(radix_lookup(&tree, model[n].index) == model[n].entry);
		check_search_from(&tree, n, false);
		check_search_from(&tree, n, true);
	}
	for (int n = 0; n < INDICES; n++)
		radix_erase(&tree, model[n].index);
	EQ(live_nodes, 0);
	CHECK(!tree.root);
}

TEST(numbers_are_told_from_pointers)
{
	CHECK(radix_is_value(radix_make_value(0)) && !radix_is_value(model));
	EQ(radix_to_value(radix_make_value(BIT(62) + 5)), BIT(62) + 5);
}
