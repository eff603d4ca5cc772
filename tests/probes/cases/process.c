/* fork, exit and wait; groups, limits and identities. */
#include "probe.h"
#include <grp.h>
#include <poll.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <sys/sysinfo.h>
#include <sys/times.h>
#include <sys/uio.h>
#include <sys/utsname.h>
#include <time.h>

enum { NOBODY = 65534 };

static void burn_cpu(long milliseconds)
{
	for (clock_t end = clock() + milliseconds * 1000; clock() < end;)
		for (volatile int n = 0; n < 100000; n++)
			;
}

CASE(process, wait_reports_each_child_once)
{
	pid_t exits = SPAWN(_exit(300)), waits = SPAWN(pause());
	siginfo_t info;
	int status;

	OK(waitid(P_PID, exits, &info, WEXITED | WNOWAIT));
	EQ(info.si_code, CLD_EXITED);
	EQ(info.si_status, 300 & 0xff);
	EQ(waitpid(-1, &status, 0), exits);
	EQ(WEXITSTATUS(status), 300 & 0xff);
	FAILS(waitpid(exits, NULL, 0), ECHILD);
	EQ(waitpid(-1, NULL, WNOHANG), 0);
	FAILS(waitpid(-1, NULL, 0x100), EINVAL);
	OK(kill(waits, SIGTERM));
	EQ(reap(waits), -SIGTERM);
	FAILS(wait(NULL), ECHILD);
}

CASE(process, ignoring_sigchld_leaves_no_zombie)
{
	signal(SIGCHLD, SIG_IGN);
	pid_t child = SPAWN(usleep(20000));

	FAILS(wait(NULL), ECHILD);
	EVENTUALLY(2, kill(child, 0) == -1);
}

CASE(process, orphans_go_to_the_subreaper)
{
	pid_t self = getpid();
	int status;

	OK(prctl(PR_SET_CHILD_SUBREAPER, 1));
	EQ(IN_CHILD(SPAWN(EVENTUALLY(5, getppid() == self); _exit(7))), 0);
	OK(wait(&status));
	EQ(WEXITSTATUS(status), 7);
}

CASE(process, parent_death_signal)
{
	int status;

	OK(prctl(PR_SET_CHILD_SUBREAPER, 1));
	EQ(IN_CHILD(kill(HOLD(OK(prctl(PR_SET_PDEATHSIG, SIGKILL))), 0)), 0);
	OK(wait(&status));
	EQ(WTERMSIG(status), SIGKILL);
}

CASE(process, vfork_shares_memory_and_waits)
{
	static volatile int written;
	pid_t child = vfork();

	if (!child) {
		usleep(20000);
		written = 1;
		_exit(0);
	}
	EQ(written, 1);
	EQ(reap(child), 0);
}

CASE(process, clone_refuses_contradictions)
{
	FAILS(syscall(SYS_clone, CLONE_THREAD, 0, 0, 0, 0), EINVAL);
	FAILS(syscall(SYS_clone, CLONE_SIGHAND, 0, 0, 0, 0), EINVAL);
	FAILS(syscall(SYS_clone, CLONE_SETTLS | SIGCHLD, 0, 0, 0, -1L), EPERM);
}

CASE(process, groups_and_sessions)
{
	pid_t first = SPAWN(pause()), second = SPAWN(pause());

	FAILS(setsid(), EPERM);
	OK(setpgid(first, 0));
	OK(setpgid(second, first));
	EQ(getpgid(second), first);
	FAILS(setpgid(second, 999999), EPERM);
	FAILS(setpgid(getppid(), 0), ESRCH);
	OK(kill(-first, SIGUSR1));
	EQ(reap(first), -SIGUSR1);
	EQ(reap(second), -SIGUSR1);
	EQ(IN_CHILD(EQ(setsid(), getpid()); EQ(getsid(0), getpid());
		    FAILS(open("/dev/tty", O_RDWR), ENXIO)),
	   0);
}

CASE(process, a_stopped_job_that_is_orphaned_is_hung_up)
{
	int status;

	OK(prctl(PR_SET_CHILD_SUBREAPER, 1));
	EQ(IN_CHILD(OK(setsid()); kill(HOLD(OK(setpgid(0, 0))), 0)), 0);
	OK(wait(&status));
	EQ(WTERMSIG(status), SIGHUP);
}

CASE(process, identities)
{
	uid_t real, effective, saved;
	gid_t groups[2] = { 5, 6 };

	OK(setgroups(2, groups));
	FAILS(getgroups(1, groups), EINVAL);
	OK(setresuid(1, 2, 0));
	FAILS(setgid(9), EPERM);
	FAILS(kill(getppid(), 0), EPERM);
	OK(seteuid(0));
	OK(setgid(9));
	OK(setuid(3));
	OK(getresuid(&real, &effective, &saved));
	CHECK(real == 3 && effective == 3 && saved == 3);
	FAILS(setuid(0), EPERM);
	FAILS(setgroups(0, NULL), EPERM);
	FAILS(sethostname("x", 1), EPERM);
	FAILS(syscall(SYS_reboot, 0, 0, 0, 0), EPERM);
	FAILS(setpriority(PRIO_PROCESS, 0, -5), EACCES);
	EQ(prctl(PR_GET_DUMPABLE), 0);
}

CASE(process, limits_only_fall_for_a_user)
{
	struct rlimit limit = { 3, 3 };

	OK(setrlimit(RLIMIT_NPROC, &limit));
	OK(setuid(NOBODY - 1));
	FAILS(setrlimit(RLIMIT_NPROC, &(struct rlimit){ 3, 4 }), EPERM);
	FAILS(setrlimit(RLIMIT_NPROC, &(struct rlimit){ 3, 2 }), EINVAL);
	FAILS(prlimit(getppid(), RLIMIT_NPROC, NULL, &limit), EPERM);
	FAILS(getrlimit(99, &limit), EINVAL);

	pid_t first = HOLD(), second = HOLD();

	FAILS(fork(), EAGAIN);
	release(first);
	release(second);
	EQ(IN_CHILD(), 0);
}

CASE(process, cpu_limit)
{
	EQ(IN_CHILD(OK(setrlimit(RLIMIT_CPU, &(struct rlimit){ 1, 5 })); burn_cpu(4000)), -SIGXCPU);
}

CASE(process, usage_includes_reaped_children)
{
	struct rusage usage;
	struct tms ticks;

	EQ(IN_CHILD(filled(4 * MB, 1); burn_cpu(200)), 0);
	OK(getrusage(RUSAGE_CHILDREN, &usage));
	AT_LEAST(usage.ru_minflt, PAGES(4 * MB));
	AT_LEAST(usage.ru_maxrss, KB(3 * MB));
	times(&ticks);
	AT_LEAST(ticks.tms_cutime + ticks.tms_cstime, 18);
	FAILS(getrusage(5, &usage), EINVAL);
}

CASE(process, affinity_moves_and_is_inherited)
{
	int last = sysconf(_SC_NPROCESSORS_CONF) - 1;
	cpu_set_t none;

	pin(last);
	EQ(sched_getcpu(), last);
	EQ(IN_CHILD(_exit(sched_getcpu())), last);
	CPU_ZERO(&none);
	FAILS(sched_setaffinity(0, sizeof(none), &none), EINVAL);
}

CASE(process, names_and_figures)
{
	char name[16], first[64], second[64];
	struct utsname system;
	struct sysinfo info;

	OK(prctl(PR_SET_NAME, "a name that is too long"));
	OK(prctl(PR_GET_NAME, name));
	CHECK(!strcmp(name, "a name that is "));
	FAILS(prctl(9999), EINVAL);
	OK(uname(&system));
	CHECK(!strcmp(system.machine, "x86_64"));
	OK(sysinfo(&info));
	EQ(KB(info.totalram * info.mem_unit), meminfo("MemTotal"));
	EQ(KB(info.totalswap * info.mem_unit), meminfo("SwapTotal"));
	EQ(getrandom(first, sizeof(first), 0), sizeof(first));
	EQ(getrandom(second, sizeof(second), 0), sizeof(second));
	CHECK(memcmp(first, second, sizeof(first)));
	FAILS(getrandom(NULL, 1, 0), EFAULT);
	FAILS(syscall(1000), ENOSYS);
}

CASE(process, reaching_into_another)
{
	char *theirs = filled(2 * PAGE, 1), *mine = anon(3 * PAGE);
	pid_t child = SPAWN(pause());
	struct iovec local = { mine, 3 * PAGE }, remote = { theirs, 3 * PAGE };

	EQ(process_vm_readv(child, &local, 1, &remote, 1, 0), 2 * PAGE);
	CHECK(!memcmp(mine, theirs, 2 * PAGE));
	memset(mine, 0, 2 * PAGE);
	EQ(process_vm_writev(child, &local, 1, &remote, 1, 0), 2 * PAGE);
	CHECK(intact(theirs, 2 * PAGE, 1));
	memset(mine, 1, 2 * PAGE);
	EQ(process_vm_readv(child, &local, 1, &remote, 1, 0), 2 * PAGE);
	CHECK(zeroed(mine, 2 * PAGE));
	EQ(IN_CHILD(OK(setuid(NOBODY));
		    FAILS(process_vm_readv(child, &local, 1, &remote, 1, 0), EPERM)),
	   0);
	remote.iov_base = (void *)0xffffffff80200000;
	FAILS(process_vm_readv(child, &local, 1, &remote, 1, 0), EFAULT);
}

CASE(process, a_socket_pair_goes_both_ways)
{
	static const int types[] = { SOCK_STREAM, SOCK_SEQPACKET };
	char text[8];
	int ends[2];

	for (int n = 0; n < 2; n++) {
		OK(socketpair(AF_UNIX, types[n] | SOCK_NONBLOCK, 0, ends));
		FAILS(read(ends[0], text, 1), EAGAIN);
		EQ(IN_CHILD(EQ(write(ends[1], "abc", 3), 3); EQ(write(ends[1], "de", 2), 2)), 0);
		EQ(read(ends[0], text, 2), 2);
		EQ(read(ends[0], text, sizeof(text)), types[n] == SOCK_STREAM ? 3 : 2);
		EQ(write(ends[0], "f", 1), 1);
		close(ends[0]);
		EQ(poll(&(struct pollfd){ ends[1], POLLIN, 0 }, 1, 0), 1);
		EQ(read(ends[1], text, sizeof(text)), 1);
		EQ(read(ends[1], text, sizeof(text)), 0);
	}
}
