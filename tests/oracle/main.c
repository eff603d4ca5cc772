/*
 * oracle digest SEED COUNT STEPS    run COUNT sequences, and print a digest of each
 * oracle only SEED STEP...          run just these steps of one, and print the digest
 * oracle trace SEED STEP...         the same, but print all that is seen
 */
#include "oracle.h"
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_STEPS = 10000, MOST_GENERATIONS = 4 };

#define FNV_PRIME 0x100000001b3

/* Shared by a sequence's processes, of which one runs at a time. */
static struct {
	uint64_t digest;
	int next;
} * progress;

static int steps[MOST_STEPS], step_count, generation;
static bool tracing;

void note(const char *format, ...)
{
	char text[256];
	va_list values;

	va_start(values, format);
	vsnprintf(text, sizeof(text), format, values);
	va_end(values);
	for (char *c = text; *c; c++)
		progress->digest = (progress->digest ^ *c) * FNV_PRIME;
	if (tracing)
		fputs(text, stdout);
}

/* Returns true in the child at once, and false in the parent once the child has ended well. */
static bool fork_and_wait(void)
{
	int status;

	fflush(stdout);
	pid_t child = fork();

	if (child && (waitpid(child, &status, 0) != child || status)) {
		fprintf(stderr, "oracle: a process failed near step %d\n", progress->next);
		exit(1);
	}
	return !child;
}

void enter_child(void)
{
	if (generation < MOST_GENERATIONS && fork_and_wait())
		generation++;
}

void leave_child(void)
{
	if (generation)
		exit(0);
}

static void run_sequence(uint64_t seed)
{
	progress->digest = progress->next = 0;
	if (!fork_and_wait())
		return;
	make_objects();
	while (progress->next < step_count) {
		run_step(seed, steps[progress->next++]);
		observe_layout();
	}
	note("end of generation %d\n", generation);
	observe_contents();
	observe_files();
	exit(0);
}

int main(int argc, char **argv)
{
	static char output[BUFSIZ];
	const char *mode = argc >= 3 ? argv[1] : "";
	bool whole = !strcmp(mode, "digest") && argc == 5;

	tracing = !strcmp(mode, "trace");
	step_count = whole ? atoi(argv[4]) : argc - 3;
	if (!(whole || tracing || !strcmp(mode, "only")) || step_count > MOST_STEPS) {
		fputs("usage: oracle digest SEED COUNT STEPS | oracle only|trace SEED STEP...\n",
		      stderr);
		return 2;
	}
	for (int n = 0; n < step_count; n++)
		steps[n] = whole ? n : atoi(argv[3 + n]);
	setvbuf(stdout, output, _IOFBF, sizeof(output));
	progress = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	catch_faults();

	for (long seed = atol(argv[2]), left = whole ? atol(argv[3]) : 1; left > 0;
	     left--, seed++) {
		run_sequence(seed);
		if (!tracing)
			printf("%ld %016lx\n", seed, progress->digest);
	}
	return 0;
}
