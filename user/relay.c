/*
 * Run commands for the host, carrying their input, output and exit status over the one serial
 * line that the kernel also prints on. tools/tenure/guest.py is the other end.
 *
 * The host sends frames of a kind, a 16-bit length and data. It waits for each to be acknowledged,
 * so the terminal's input buffer never overflows.
 *
 *	c  part of a command     r  run it     i  its input     z  end of input     q  quit
 *
 * Every byte that goes back has its top bit set. The kernel's messages are ASCII, so the host can
 * pick them out wherever they fall. In the other seven bits:
 *
 *	ESCAPE letter	what follows is standard output (o), standard error (e), an
 *			acknowledgement (a) or the exit status (x)
 *	ESCAPE byte	the byte ESCAPE or HIGH itself
 *	HIGH byte	that byte with its top bit set
 */
#define _GNU_SOURCE
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

#define BEGIN "\033]tenure;begin\a\n"

enum { ESCAPE = 1, HIGH = 2, TOP_BIT = 0x80 };
enum { READ_END, WRITE_END };
enum { CHUNK = 1024, PIPE_CHUNKS = 1024, LONGEST_COMMAND = 128 * 1024 };

static char command[LONGEST_COMMAND];
static size_t command_length;

/* The running command and our ends of its pipes; -1 for one that is closed. */
static pid_t child;
static int child_in = -1, child_out = -1, child_err = -1;

/* The data of the latest frame. If it is input, it stays unacknowledged until the child has it. */
static uint8_t data[CHUNK];
static size_t input_waiting;

/* SIGCHLD writes to this pipe, so that poll() can wait for it. */
static int child_ended[2];

static void write_console(const void *bytes, size_t size)
{
	for (size_t done = 0; done < size;) {
		ssize_t put = write(STDOUT_FILENO, (const char *)bytes + done, size - done);

		if (put < 0 && errno != EINTR)
			exit(1);
		done += put < 0 ? 0 : put;
	}
}

static void read_console(void *bytes, size_t size)
{
	for (size_t done = 0; done < size;) {
		ssize_t got = read(STDIN_FILENO, (char *)bytes + done, size - done);

		if (!got || (got < 0 && errno != EINTR))
			err(1, "console");
		done += got < 0 ? 0 : got;
	}
}

static void send_to_host(char channel, const uint8_t *bytes, size_t size)
{
	uint8_t encoded[2 + 2 * CHUNK] = { TOP_BIT | ESCAPE, TOP_BIT | channel }, *to = encoded + 2;

	for (size_t n = 0; n < size; n++) {
		if (bytes[n] & TOP_BIT)
			*to++ = TOP_BIT | HIGH;
		else if (bytes[n] == ESCAPE || bytes[n] == HIGH)
			*to++ = TOP_BIT | ESCAPE;
		*to++ = TOP_BIT | bytes[n];
	}
	write_console(encoded, to - encoded);
}

static void acknowledge(void)
{
	input_waiting = 0;
	send_to_host('a', (const uint8_t *)".", 1);
}

static void close_end(int *fd)
{
	if (*fd >= 0)
		close(*fd);
	*fd = -1;
}

static void set_oom_score(const char *score)
{
	int fd = open("/proc/self/oom_score_adj", O_WRONLY);

	if (fd < 0 || write(fd, score, strlen(score)) < 0)
		warn("oom_score_adj");
	close(fd);
}

static void start_command(void)
{
	int in[2], out[2], errors[2];

	if (pipe2(in, O_CLOEXEC) || pipe2(out, O_CLOEXEC) || pipe2(errors, O_CLOEXEC))
		err(1, "pipe");
	command[command_length] = '\0';
	command_length = 0;
	child = fork();
	if (child < 0)
		err(1, "fork");
	if (!child) {
		setsid();
		set_oom_score("0");
		signal(SIGPIPE, SIG_DFL);
		dup2(in[READ_END], STDIN_FILENO);
		dup2(out[WRITE_END], STDOUT_FILENO);
		dup2(errors[WRITE_END], STDERR_FILENO);
		execl("/bin/sh", "sh", "-c", command, NULL);
		err(127, "/bin/sh");
	}
	close(in[READ_END]);
	close(out[WRITE_END]);
	close(errors[WRITE_END]);
	fcntl(child_in = in[WRITE_END], F_SETFL, O_NONBLOCK);
	fcntl(child_out = out[READ_END], F_SETFL, O_NONBLOCK);
	fcntl(child_err = errors[READ_END], F_SETFL, O_NONBLOCK);
}

static void take_frame(void)
{
	uint8_t header[3];

	read_console(header, sizeof(header));
	size_t size = header[1] | header[2] << 8;

	if (size > sizeof(data) || command_length + size >= sizeof(command))
		errx(1, "the host sent too much");
	read_console(data, size);
	switch (header[0]) {
	case 'c':
		memcpy(command + command_length, data, size);
		command_length += size;
		break;
	case 'r':
		start_command();
		break;
	case 'i':
		input_waiting = child_in < 0 ? 0 : size;
		break;
	case 'z':
		close_end(&child_in);
		break;
	default:
		exit(0);
	}
	if (!input_waiting)
		acknowledge();
}

/* A frame is smaller than PIPE_BUF, so the pipe takes all of it or none. */
static void pass_input(void)
{
	if (write(child_in, data, input_waiting) >= 0 || errno == EPIPE)
		acknowledge();
}

static bool pass_output(int *fd, char channel)
{
	uint8_t bytes[CHUNK];
	ssize_t got = *fd < 0 ? 0 : read(*fd, bytes, sizeof(bytes));

	if (got > 0)
		send_to_host(channel, bytes, got);
	else if (!got)
		close_end(fd);
	return got > 0;
}

/* Pass on what the pipe holds, but do not wait for a daemon that still writes to it. */
static void drain(int *fd, char channel)
{
	for (int n = 0; n < PIPE_CHUNKS && pass_output(fd, channel); n++)
		continue;
	close_end(fd);
}

static void finish_command(void)
{
	uint8_t status;
	int state;

	if (read(child_ended[READ_END], &status, 1) < 0 || waitpid(child, &state, WNOHANG) <= 0)
		return;
	drain(&child_out, 'o');
	drain(&child_err, 'e');
	close_end(&child_in);
	if (input_waiting)
		acknowledge();
	status = WIFSIGNALED(state) ? 128 + WTERMSIG(state) : WEXITSTATUS(state);
	send_to_host('x', &status, 1);
}

static void note_child_ended(int signal)
{
	int saved_errno = errno;

	if (write(child_ended[WRITE_END], &signal, 1) < 0)
		errno = saved_errno;
}

static void serve(void)
{
	enum { CONSOLE, IN, OUT, ERR, ENDED, COUNT };
	struct pollfd fds[COUNT] = {
		[CONSOLE] = { .fd = STDIN_FILENO, .events = POLLIN },
		[IN] = { .fd = input_waiting ? child_in : -1, .events = POLLOUT },
		[OUT] = { .fd = child_out, .events = POLLIN },
		[ERR] = { .fd = child_err, .events = POLLIN },
		[ENDED] = { .fd = child_ended[READ_END], .events = POLLIN },
	};

	if (poll(fds, COUNT, -1) <= 0)
		return;
	if (fds[IN].revents)
		pass_input();
	if (fds[OUT].revents)
		pass_output(&child_out, 'o');
	if (fds[ERR].revents)
		pass_output(&child_err, 'e');
	if (fds[ENDED].revents)
		finish_command();
	if (fds[CONSOLE].revents)
		take_frame();
}

int main(void)
{
	struct termios raw;

	if (tcgetattr(STDIN_FILENO, &raw))
		err(1, "console");
	cfmakeraw(&raw);
	if (tcsetattr(STDIN_FILENO, TCSAFLUSH, &raw) || pipe2(child_ended, O_CLOEXEC | O_NONBLOCK))
		err(1, "console");
	signal(SIGPIPE, SIG_IGN);
	signal(SIGCHLD, note_child_ended);
	set_oom_score("-1000");
	write_console(BEGIN, strlen(BEGIN));
	for (;;)
		serve();
}
