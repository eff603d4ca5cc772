/*
 * Paths of mlock that a program can reach only by winning a race. From inside, the other side of
 * the race can simply be played. Reading /proc/tenure/selftest runs these in the reader.
 */
#include "tests/kernel/rare_paths.h"

#include "kernel/task.h"
#include "mm/mappable.h"
#include "mm/mlock.h"
#include "mm/mmap.h"
#include "mm/populate.h"
#include "mm/truncate.h"
#include "mm/vmscan.h"

#define REQUIRE(truth)                 \
	do {                           \
		if (!(truth))          \
			return #truth; \
	} while (0)

/* One page of shmem, which two locked VMAs map. */
struct fixture {
	struct file *file;
	unsigned long addresses[2];
	struct folio *folio;
	unsigned long events[NR_VM_EVENTS];
};

static unsigned long counted(const struct fixture *fixture, enum vm_event event)
{
	lru_drain_all();
	return vm_event_count(event) - fixture->events[event];
}

static const char *set_up(struct fixture *fixture)
{
	pte_t entry;

	for (int i = 0; i < 2; i++) {
		fixture->addresses[i] =
			vm_mmap(fixture->file, 0, PAGE_SIZE, PROT_READ, MAP_SHARED | MAP_LOCKED, 0);
		REQUIRE(!is_error_value(fixture->addresses[i]));
	}
	down_read(&current->mm->mmap_lock);
	fixture->folio = follow_folio(current->mm, fixture->addresses[0], &entry);
	up_read(&current->mm->mmap_lock);
	REQUIRE(fixture->folio);
	lru_drain_all();
	for (enum vm_event event = 0; event < NR_VM_EVENTS; event++)
		fixture->events[event] = vm_event_count(event);
	REQUIRE(folio_test(fixture->folio, PG_mlocked) &&
		folio_on_unevictable_list(fixture->folio));
	REQUIRE(unevictable_list_linked || fixture->folio->mlock_count == 2);
	return NULL;
}

/* The isolation hides the other locker from either design. Reclaim finds it again. */
static const char *early_munlock_is_repaired(struct fixture *fixture)
{
	struct folio *folio = fixture->folio;
	LIST_HEAD(isolated);

	REQUIRE(folio_isolate_lru(folio));
	vm_munmap(fixture->addresses[0], PAGE_SIZE);
	folio_putback_lru(folio);
	REQUIRE(!folio_test(folio, PG_mlocked) && folio->lru == LRU_INACTIVE_ANON);
	REQUIRE(counted(fixture, UNEVICTABLE_PGS_MUNLOCKED) == 1);
	REQUIRE(counted(fixture, UNEVICTABLE_PGS_RESCUED) == 1);

	REQUIRE(folio_isolate_lru(folio));
	list_add(&folio->link, &isolated);
	reclaim_folio_list(&isolated);
	REQUIRE(folio_mapped(folio) && folio_test(folio, PG_mlocked) &&
		folio_on_unevictable_list(folio));
	REQUIRE(counted(fixture, UNEVICTABLE_PGS_MLOCKED) == 1);
	REQUIRE(counted(fixture, UNEVICTABLE_PGS_CULLED) == 1);
	REQUIRE(counted(fixture, PSWPOUT) == 0);
	return NULL;
}

/* Under mlock=count, a mere isolation loses the count. The classic design has none to lose. */
static const char *isolation_leaves_the_count_too_low(struct fixture *fixture)
{
	struct folio *folio = fixture->folio;

	REQUIRE(folio_isolate_lru(folio));
	folio_putback_lru(folio);
	REQUIRE(folio_on_unevictable_list(folio) && counted(fixture, UNEVICTABLE_PGS_CULLED) == 0);
	vm_munmap(fixture->addresses[0], PAGE_SIZE);
	REQUIRE(folio_test(folio, PG_mlocked) == unevictable_list_linked);
	REQUIRE(counted(fixture, UNEVICTABLE_PGS_RESCUED) == !unevictable_list_linked);
	return NULL;
}

static const char *munlock_of_an_isolated_page_strands_nothing(struct fixture *fixture)
{
	struct folio *folio = fixture->folio;

	vm_munmap(fixture->addresses[0], PAGE_SIZE);
	REQUIRE(folio_test(folio, PG_mlocked) && folio_isolate_lru(folio));
	vm_munmap(fixture->addresses[1], PAGE_SIZE);
	folio_putback_lru(folio);
	REQUIRE(!folio_test(folio, PG_mlocked) && !folio_on_unevictable_list(folio));
	REQUIRE(counted(fixture, UNEVICTABLE_PGS_MUNLOCKED) == 1);
	REQUIRE(counted(fixture, UNEVICTABLE_PGS_RESCUED) == 1);
	REQUIRE(counted(fixture, UNEVICTABLE_PGS_STRANDED) == 0);
	return NULL;
}

/* munlock has cleared VM_LOCKED, and truncation takes the page before its walk gets there. */
static const char *truncation_overtakes_munlock(struct fixture *fixture)
{
	struct mm_struct *mm = current->mm;

	down_write(&mm->mmap_lock);
	for (int i = 0; i < 2; i++) {
		struct vm_area_struct *vma = vma_lookup(mm, fixture->addresses[i]);

		vma_set_flags(vma, vma->flags & ~VM_LOCK_FLAGS);
	}
	up_write(&mm->mmap_lock);
	REQUIRE(!mapping_truncate(mappable_mapping(fixture->file), 0));
	REQUIRE(!folio_test(fixture->folio, PG_mlocked));
	REQUIRE(counted(fixture, UNEVICTABLE_PGS_CLEARED) == 1);
	REQUIRE(counted(fixture, UNEVICTABLE_PGS_MUNLOCKED) == 0);
	return NULL;
}

static const char *run(const char *(*test)(struct fixture *))
{
	struct fixture fixture = { .file = mappable_create_shmem(PAGE_SIZE) };
	const char *failure;

	REQUIRE(!IS_ERR(fixture.file));
	failure = set_up(&fixture);
	if (!failure)
		failure = test(&fixture);
	if (fixture.folio)
		folio_put(fixture.folio);
	for (int i = 0; i < 2; i++)
		vm_munmap(fixture.addresses[i], PAGE_SIZE);
	mappable_put(fixture.file);
	return failure;
}

#define RUN(test) report(context, #test, run(test))

void run_rare_paths(void (*report)(void *context, const char *name, const char *failure),
		    void *context)
{
	/* They count the whole machine's events, and map and unmap in the reader's address space.
	 */
	if (!freeze_other_threads()) {
		report(context, "freeze_other_threads", "some thread is busy in the kernel");
		return;
	}
	RUN(early_munlock_is_repaired);
	RUN(isolation_leaves_the_count_too_low);
	RUN(munlock_of_an_isolated_page_strands_nothing);
	RUN(truncation_overtakes_munlock);
	thaw_other_threads();
}
