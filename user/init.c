/*
 * The first process: it mounts the filesystems, runs a session, reaps orphans and powers off.
 *
 * It writes to no disk that the kernel's command line does not name:
 *
 *	swap=DEVICE	swap on it; the default is a RAM disk, if the kernel set one aside
 *	mnt=DEVICE	mount its ext2 filesystem at /mnt; the default is another RAM disk
 *	run=COMMAND	run this before the first shell
 *
 * The `tenure` command adds the script /etc/session, which then takes the shell's place.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/stat.h>
#include <sys/swap.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

#define SWAP_RAM_DISK "/dev/ram0"
#define MNT_RAM_DISK "/dev/ram1"

static const char *swap_device, *mnt_device, *first_command;

/* Blocked, and taken by sigwaitinfo(). busybox's halt, poweroff and reboot send the last three. */
static const int awaited_signals[] = { SIGCHLD, SIGUSR1, SIGUSR2, SIGTERM };
static sigset_t awaited;

static bool exists(const char *path)
{
	return !access(path, F_OK);
}

static void complain(const char *action, const char *object)
{
	fprintf(stderr, "init: cannot %s %s: %s\n", action, object, strerror(errno));
}

static void shut_down(int how)
{
	kill(-1, SIGKILL);
	while (wait(NULL) > 0)
		continue;
	if (mnt_device && umount("/mnt") && errno != EINVAL)
		complain("unmount", "/mnt");
	sync();
	tcdrain(STDOUT_FILENO);
	reboot(how);
	complain("stop", "the machine");
	exit(1);
}

static void reap_until(pid_t child)
{
	for (;;) {
		int signal = sigwaitinfo(&awaited, NULL);
		bool ended = false;
		pid_t pid;

		if (signal == SIGTERM)
			shut_down(RB_AUTOBOOT);
		if (signal == SIGUSR1 || signal == SIGUSR2)
			shut_down(RB_POWER_OFF);
		while ((pid = waitpid(-1, NULL, WNOHANG)) > 0)
			ended |= pid == child;
		if (ended)
			return;
	}
}

/* Run one of busybox's commands to its end, as a session that the console's keys can signal. */
#define BUSYBOX(...) busybox((const char *[]){ "busybox", __VA_ARGS__, NULL })
static void busybox(const char *words[])
{
	pid_t child = fork();

	if (child < 0) {
		complain("start", words[1]);
		sleep(1);
		return;
	}
	if (child) {
		reap_until(child);
		return;
	}
	sigprocmask(SIG_UNBLOCK, &awaited, NULL);
	setsid();
	ioctl(STDIN_FILENO, TIOCSCTTY, 1);
	execv("/bin/busybox", (char **)words);
	complain("run", "/bin/busybox");
	_exit(127);
}

static void mount_on(const char *folder, const char *type, const char *source)
{
	mkdir(folder, 0755);
	if (mount(source, folder, type, 0, NULL))
		complain("mount", folder);
}

/* Cut the next word from @line, in place, undoing the quotes and backslashes that GRUB adds. */
static char *next_word(char **line)
{
	char *word = *line + strspn(*line, " \n"), *from = word, *to = word;
	bool quoted = false;

	if (!*word)
		return NULL;
	for (; *from && (quoted || !strchr(" \n", *from)); from++) {
		if (*from == '\\' && from[1])
			*to++ = *++from;
		else if (*from == '"')
			quoted = !quoted;
		else
			*to++ = *from;
	}
	*line = *from ? from + 1 : from;
	*to = '\0';
	return word;
}

static void read_options(void)
{
	static char cmdline[4096];
	int fd = open("/proc/cmdline", O_RDONLY);
	char *rest = cmdline, *value;

	if (fd < 0 || read(fd, cmdline, sizeof(cmdline) - 1) < 0)
		complain("read", "/proc/cmdline");
	close(fd);
	while ((value = next_word(&rest))) {
		const char *name = strsep(&value, "=");

		if (!strcmp(name, "swap"))
			swap_device = value;
		else if (!strcmp(name, "mnt"))
			mnt_device = value;
		else if (!strcmp(name, "run"))
			first_command = value;
	}
}

static void attach_disks(void)
{
	if (!swap_device && exists(SWAP_RAM_DISK)) {
		swap_device = SWAP_RAM_DISK;
		BUSYBOX("sh", "-c", "mkswap " SWAP_RAM_DISK " >/dev/null");
	}
	if (!mnt_device && exists(MNT_RAM_DISK)) {
		mnt_device = MNT_RAM_DISK;
		BUSYBOX("sh", "-c", "mke2fs -b 4096 " MNT_RAM_DISK " >/dev/null");
	}
	if (swap_device && swapon(swap_device, 0))
		complain("swap on", swap_device);
	if (mnt_device)
		mount_on("/mnt", "ext2", mnt_device);
}

static void set_up(void)
{
	/* Linux hands init the boot options that it does not know, as its environment. */
	clearenv();
	setenv("PATH", "/bin", true);
	setenv("HOME", "/tmp", true);
	setenv("TERM", "linux", true);

	mount_on("/proc", "proc", "proc");
	mount_on("/dev", "devtmpfs", "dev");
	mount_on("/dev/shm", "tmpfs", "shm");
	mount_on("/sys", "sysfs", "sys");
	mount_on("/sys/fs/cgroup", "cgroup2", "cgroup");
	mount_on("/tmp", "tmpfs", "tmp");
	if (chdir("/tmp"))
		complain("enter", "/tmp");

	BUSYBOX("--install", "-s", "/bin");
	if (exists("/etc/rc"))
		BUSYBOX("sh", "/etc/rc");
	if (exists("/files"))
		BUSYBOX("sh", "-c", "cp -a /files/. /tmp && chmod 1777 /tmp && rm -r /files");
	read_options();
	attach_disks();
}

int main(void)
{
	for (size_t n = 0; n < sizeof(awaited_signals) / sizeof(*awaited_signals); n++)
		sigaddset(&awaited, awaited_signals[n]);
	sigprocmask(SIG_BLOCK, &awaited, NULL);

	set_up();
	if (first_command)
		BUSYBOX("sh", "-c", first_command);
	if (exists("/etc/session")) {
		BUSYBOX("sh", "/etc/session");
		shut_down(RB_POWER_OFF);
	}
	for (;;)
		BUSYBOX("sh", "-l");
}
