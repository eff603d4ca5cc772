#include "user/tour/tour.h"

#include <sys/wait.h>

#define BATCHES "/proc/tenure/batches"

enum { BEFORE, AFTER, AFTER_READ };

enum {
	SIZE,
	RSS,
	PSS,
	SHARED_CLEAN,
	SHARED_DIRTY,
	CLEAN,
	DIRTY,
	REFERENCED,
	ANONYMOUS,
	LAZYFREE,
	SWAP,
	SWAP_PSS,
	LOCKED,
	NR_KEYS
};

static const char *const keys[NR_KEYS] = {
	"Size",		 "Rss",		  "Pss",	"Shared_Clean", "Shared_Dirty",
	"Private_Clean", "Private_Dirty", "Referenced", "Anonymous",	"LazyFree",
	"Swap",		 "SwapPss",	  "Locked",
};

/* Tells whether the page kept its contents. */
static bool advise_one_page(int advice, struct row *rows[NR_KEYS])
{
	char *page = map_anonymous(2 * MB);
	bool kept;

	fill(page, PAGE);
	for (int n = 0; n < NR_KEYS; n++)
		rows[n] = watch_smaps("smaps", page, keys[n]);
	measure("before");
	MUST(madvise(page, 2 * MB, advice));
	measure("after");
	kept = intact(page, PAGE, 1);
	measure("after a read");
	show_table();
	return kept;
}

static void three_tables(void)
{
	struct row *rows[NR_KEYS];
	bool kept;

	say("Write to one page of a 2 MiB mapping, give advice, then read the page. First "
	    "MADV_COLD: take this page first, if you need one.");
	kept = advise_one_page(MADV_COLD, rows);
	claim(kept && rows[RSS]->at[AFTER] == 4 && !rows[REFERENCED]->at[AFTER] &&
		      rows[REFERENCED]->at[AFTER_READ] == 4,
	      "The page stayed, but was unreferenced until the read.");

	keep_together(NR_KEYS + 7);
	say("MADV_PAGEOUT: take it now, and keep its contents.");
	kept = advise_one_page(MADV_PAGEOUT, rows);
	claim(kept && !rows[RSS]->at[AFTER] && rows[SWAP]->at[AFTER] == 4 &&
		      rows[RSS]->at[AFTER_READ] == 4 && !rows[SWAP]->at[AFTER_READ],
	      "The page went to swap, and the read brought it back.");

	keep_together(NR_KEYS + 7);
	say("MADV_FREE: take it if you need one, and do not keep its contents.");
	kept = advise_one_page(MADV_FREE, rows);
	claim(kept && rows[CLEAN]->at[AFTER] == 4 && !rows[DIRTY]->at[AFTER] &&
		      rows[LAZYFREE]->at[AFTER_READ] == 4 && !rows[SWAP]->at[AFTER],
	      "The page stayed, but is clean and lazy-free. A read does not change that.");
}

/* Tells whether the page is in one of the batches, and prints that one. */
static bool show_batch_of(const char *when, long frame)
{
	char *text = read_text(BATCHES), *batch;
	const char *wanted = text_of(" %#lx ", frame);

	while ((batch = strsep(&text, "\n")) && !strstr(text_of("%s ", batch), wanted))
		continue;
	line("  %-22s %.50s", when, batch ?: "no batch holds it");
	return batch;
}

static void waiting_in_a_batch(void)
{
	char *page = map_anonymous(PAGE);

	keep_together(13);
	say("On Linux, LazyFree can still read 0 at this point. The likely reason: a page becomes lazy-free when it "
	    "moves to the inactive file list, and it waits for that in a per-CPU batch. Tenure "
	    "empties the batches whenever smaps or kpageflags is read; " BATCHES " does not.");
	if (access(BATCHES, R_OK)) {
		say("This kernel has no such file.");
		return;
	}
	fill(page, PAGE);
	long frame = frame_of(0, page);

	line("%s", "");
	line("  %-22s %#lx", "the page's frame", frame);
	MUST(madvise(page, PAGE, MADV_FREE));
	bool waited = show_batch_of("after MADV_FREE", frame);
	bool moved = !(frame_flags(frame) & FRAME_SWAPBACKED);
	bool still_waits = show_batch_of("after kpageflags", frame);

	line("%s", "");
	claim(waited && moved && !still_waits,
	      "The page waited in a batch until that was drained.");
}

static void vanishing(void)
{
	enum { FILLED, FREED, REWRITTEN, PRESSED };
	long length = buffer_size() / 2, half = length / 2;
	char *buffer = map_anonymous(length);

	keep_together(14);
	say("Give MADV_FREE for %ld MiB, write to the first half again, and use up all memory.",
	    length / MB);
	fill(buffer, length);
	watch_smaps("smaps", buffer, "Rss");
	struct row *lazy = watch_smaps("smaps", buffer, "LazyFree");
	struct row *swap = watch_smaps("smaps", buffer, "Swap");

	watch_events("pglazyfree");
	struct row *dropped = watch_events("pglazyfreed");

	measure("filled");
	MUST(madvise(buffer, length, MADV_FREE));
	measure("MADV_FREE");
	fill(buffer, half);
	measure("rewritten");
	press_until_gone(buffer + half, half);
	measure("pressure");
	show_table();
	claim(lazy->at[FREED] == KB(length) && lazy->at[REWRITTEN] == KB(half) &&
		      intact(buffer, half, 1),
	      "A write cancelled the advice, and those pages kept their contents.");
	claim(dropped->at[PRESSED] >= PAGES(half) && swap->at[PRESSED] <= KB(half) &&
		      count_zeroed(buffer + half, half) == PAGES(half),
	      "The others vanished without going to swap, and now read as zeros.");
}

static bool child_sees_text(int number, const char *page)
{
	pid_t child = MUST(fork());
	int status;

	if (!child) {
		printf("  child %d reads [%s]\n", number, page);
		exit(*page != '\0');
	}
	MUST(waitpid(child, &status, 0));
	if (!WIFEXITED(status))
		errx(1, "child %d was killed", number);
	return WEXITSTATUS(status);
}

static void forking(void)
{
	char *page = strcpy(map_anonymous(PAGE), "a secret");

	keep_together(18);
	say("MADV_WIPEONFORK gives a child zeros in place of a copy. MADV_KEEPONFORK undoes it.");
	line("%s", "");
	line("  the parent writes [%s]", page);
	bool first = child_sees_text(1, page);

	MUST(madvise(page, PAGE, MADV_WIPEONFORK));
	line("  MADV_WIPEONFORK");
	bool second = child_sees_text(2, page);

	MUST(madvise(page, PAGE, MADV_KEEPONFORK));
	line("  MADV_KEEPONFORK");
	bool third = child_sees_text(3, page);

	line("%s", "");
	claim(first && !second && third, "Only the second child could not read it.");
}

static void run(void)
{
	three_tables();
	waiting_in_a_batch();
	vanishing();
	forking();
}

const struct stop madvise_stop = {
	.name = "madvise",
	.summary = "COLD, PAGEOUT, FREE and WIPEONFORK",
	.run = run,
	.needs_swap = true,
	.reading = {
		{ "mm/madvise_lru.c", "advise_entries() make_cold() isolate() make_lazyfree()" },
		{ "mm/lru_batch.c", "lazyfree_one()" },
		{ "mm/rmap.c", "try_to_unmap()" },
	},
};
