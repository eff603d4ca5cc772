/* Signals: handlers, masks, queues, faults, stops, and frames that were tampered with. */
#include "probe.h"
#include <setjmp.h>
#include <sys/time.h>
#include <time.h>
#include <ucontext.h>

#define NON_CANONICAL 0x8000000000000000UL

static volatile int handled;
static siginfo_t last;
static char *handler_stack;
static sigjmp_buf escape;

static void handle(int signal, void (*handler)(int, siginfo_t *, void *), int flags)
{
	struct sigaction action = { .sa_sigaction = handler, .sa_flags = SA_SIGINFO | flags };

	OK(sigaction(signal, &action, NULL));
}

static void record(int signal, siginfo_t *info, void *context)
{
	handled++;
	last = *info;
	handler_stack = __builtin_frame_address(0);
}

static void record_and_escape(int signal, siginfo_t *info, void *context)
{
	record(signal, info, context);
	siglongjmp(escape, 1);
}

static sigset_t block(int signal)
{
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, signal);
	OK(sigprocmask(SIG_BLOCK, &set, NULL));
	return set;
}

CASE(signal, ordinary_ones_merge_while_blocked)
{
	sigset_t set = block(SIGUSR1), pending;

	handle(SIGUSR1, record, SA_RESETHAND);
	OK(kill(getpid(), SIGUSR1));
	OK(kill(getpid(), SIGUSR1));
	OK(sigpending(&pending));
	CHECK(sigismember(&pending, SIGUSR1) && !handled);
	OK(sigprocmask(SIG_UNBLOCK, &set, NULL));
	EQ(handled, 1);
	EQ(last.si_code, SI_USER);
	EQ(last.si_pid, getpid());
	EQ(IN_CHILD(raise(SIGUSR1)), -SIGUSR1);
	FAILS(sigaction(SIGKILL, &(struct sigaction){ .sa_handler = SIG_IGN }, NULL), EINVAL);
	FAILS(kill(getpid(), 65), EINVAL);
}

CASE(signal, real_time_ones_queue_in_order_up_to_the_limit)
{
	sigset_t set = block(SIGRTMIN);
	siginfo_t info;
	int sent = 0;

	OK(setrlimit(RLIMIT_SIGPENDING, &(struct rlimit){ 20, 20 }));
	while (sent < 100 && !sigqueue(getpid(), SIGRTMIN, (union sigval){ sent }))
		sent++;
	EQ(errno, EAGAIN);
	WITHIN(sent, 15, 20);
	for (int n = 0; n < sent; n++) {
		EQ(sigwaitinfo(&set, &info), SIGRTMIN);
		EQ(info.si_value.sival_int, n);
	}
	FAILS(sigtimedwait(&set, &info, &(struct timespec){ 0, 1000000 }), EAGAIN);
}

#define FAULTS(signal, code, statement)               \
	do {                                          \
		handle(signal, record_and_escape, 0); \
		last.si_signo = 0;                    \
		if (!sigsetjmp(escape, 1))            \
			statement;                    \
		EQ(last.si_signo, signal);            \
		EQ(last.si_code, code);               \
	} while (0)

CASE(signal, faults_say_what_and_where)
{
	char *read_only = map(PAGE, PROT_READ, ANON, -1);

	FAULTS(SIGSEGV, SEGV_ACCERR, *(volatile char *)(read_only + 5) = 1);
	EQ(last.si_addr, read_only + 5);
	FAULTS(SIGSEGV, SEGV_MAPERR, peek((char *)PAGE));
	FAULTS(SIGSEGV, SI_KERNEL, peek((char *)NON_CANONICAL));
	FAULTS(SIGSEGV, SI_KERNEL, asm volatile("hlt"));
	FAULTS(SIGILL, ILL_ILLOPN, asm volatile("ud2"));
	FAULTS(SIGTRAP, SI_KERNEL, asm volatile("int3"));
	FAULTS(SIGFPE, FPE_INTDIV, asm volatile("div %0" ::"r"(0L) : "rax", "rdx"));
	FAULTS(SIGSEGV, SEGV_MAPERR, peek((char *)0xffffffff80200000));
	EQ(IN_CHILD(block(SIGILL); asm volatile("ud2")), -SIGILL);
}

static int recurse(volatile char *outer)
{
	volatile char frame[PAGE];

	frame[0] = *outer;
	return frame[0] ? 0 : recurse(frame) + frame[0];
}

CASE(signal, the_alternate_stack_catches_an_overflow)
{
	stack_t stack = { .ss_sp = anon(16 * PAGE), .ss_size = 100 };

	FAILS(syscall(SYS_sigaltstack, &stack, NULL), ENOMEM);
	handle(SIGSEGV, record_and_escape, SA_ONSTACK);
	EQ(IN_CHILD(_exit(recurse(""))), -SIGSEGV);
	stack.ss_size = 16 * PAGE;
	OK(sigaltstack(&stack, NULL));
	if (!sigsetjmp(escape, 1))
		handled = recurse("");
	WITHIN(handler_stack - (char *)stack.ss_sp, 0, 16 * PAGE);
}

CASE(signal, calls_restart_only_when_asked)
{
	struct timespec left;
	int ends[2];
	char byte;

	OK(pipe(ends));
	handle(SIGALRM, record, 0);
	ualarm(20000, 20000);
	FAILS(read(ends[0], &byte, 1), EINTR);
	handle(SIGALRM, record, SA_RESTART);
	FAILS(nanosleep(&(struct timespec){ 9, 0 }, &left), EINTR);
	WITHIN(left.tv_sec, 1, 8);

	pid_t writer = SPAWN(usleep(100000); EQ(write(ends[1], "x", 1), 1));

	EQ(read(ends[0], &byte, 1), 1);
	EQ(reap(writer), 0);
}

CASE(signal, sigsuspend_restores_the_mask)
{
	sigset_t mask;

	block(SIGCHLD);
	handle(SIGCHLD, record, 0);
	sigemptyset(&mask);

	pid_t child = SPAWN(_exit(3));

	FAILS(sigsuspend(&mask), EINTR);
	CHECK(last.si_pid == child && last.si_code == CLD_EXITED && last.si_status == 3);
	OK(sigprocmask(SIG_BLOCK, NULL, &mask));
	CHECK(sigismember(&mask, SIGCHLD));
}

CASE(signal, a_sleep_goes_on_across_a_stop)
{
	pid_t child = SPAWN(OK(usleep(1000000)); pause());
	int status;

	usleep(50000);
	OK(kill(child, SIGSTOP));
	EQ(waitpid(child, &status, WUNTRACED), child);
	EQ(WSTOPSIG(status), SIGSTOP);
	OK(kill(child, SIGCONT));
	EQ(waitpid(child, &status, WCONTINUED), child);
	CHECK(WIFCONTINUED(status));
	usleep(50000);
	OK(kill(child, SIGSTOP));
	await_stop(child);
	OK(kill(child, SIGTERM));
	EQ(waitpid(child, NULL, WNOHANG), 0);
	OK(kill(child, SIGCONT));
	EQ(reap(child), -SIGTERM);
}

static void clobber_vectors(int signal, siginfo_t *info, void *context)
{
	asm volatile("pcmpeqd %%xmm7, %%xmm7" ::: "xmm7");
	handled++;
}

CASE(signal, vector_registers_survive_handlers_and_switches)
{
	pid_t rival = SPAWN(for (;;) clobber_vectors(0, NULL, NULL));
	long kept;

	handle(SIGALRM, clobber_vectors, 0);
	ualarm(2000, 2000);
	asm volatile("movq %2, %%xmm7; 1: cmpl $30, %1; jl 1b; movq %%xmm7, %0"
		     : "=r"(kept)
		     : "m"(handled), "r"(12345L)
		     : "xmm7");
	ualarm(0, 0);
	EQ(kept, 12345);
	OK(kill(rival, SIGKILL));
	EQ(reap(rival), -SIGKILL);
}

static int spoiled_register;
static unsigned long spoiled_value;

static void spoil_register(int signal, siginfo_t *info, void *context)
{
	((ucontext_t *)context)->uc_mcontext.gregs[spoiled_register] = spoiled_value;
}

static void spoil_vectors(int signal, siginfo_t *info, void *context)
{
	((ucontext_t *)context)->uc_mcontext.fpregs = (void *)spoiled_value;
}

/* The child then tries a privileged instruction, so it must die one way or the other. */
static int return_with(void (*spoil)(int, siginfo_t *, void *), int which, unsigned long value)
{
	spoiled_register = which;
	spoiled_value = value;
	handle(SIGUSR1, spoil, 0);
	return IN_CHILD(kill(getpid(), SIGUSR1); asm volatile("cli"));
}

CASE(signal, a_forged_frame_gains_nothing)
{
	char *rubbish = anon(4 * PAGE);

	memset(rubbish, 0xff, 4 * PAGE);
	EQ(return_with(spoil_register, REG_RIP, NON_CANONICAL), -SIGSEGV);
	EQ(return_with(spoil_register, REG_RIP, 0xffffffff80200000), -SIGSEGV);
	EQ(return_with(spoil_register, REG_RSP, 0xffffffff80200000), -SIGSEGV);
	EQ(return_with(spoil_register, REG_EFL, 0x3000), -SIGSEGV);
	EQ(return_with(spoil_register, REG_CSGSFS, 0x10), -SIGSEGV);
	EQ(return_with(spoil_vectors, 0, 0xffffffff80200000), -SIGSEGV);
	EQ(return_with(spoil_vectors, 0, (long)rubbish), -SIGSEGV);
	EQ(return_with(spoil_vectors, 0, (long)rubbish + 1), -SIGSEGV);
	EQ(IN_CHILD(asm volatile("mov $8, %rsp; mov $15, %eax; syscall")), -SIGSEGV);
	EQ(IN_CHILD(signal(SIGUSR1, (void *)NON_CANONICAL); raise(SIGUSR1)), -SIGSEGV);
}
