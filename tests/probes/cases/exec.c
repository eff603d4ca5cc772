/* execve(): what it runs, what it refuses, and what survives it. */
#include "probe.h"
#include <elf.h>
#include <stddef.h>
#include <sys/auxv.h>
#include <sys/prctl.h>

#define PROGRAM "/tmp/exec-program"
#define SCRIPT "/tmp/exec-script"
#define SHELL(command) (execl("/bin/sh", "sh", "-c", command, NULL), _exit(99))

/* The least that an ELF program can be. */
struct tiny {
	Elf64_Ehdr header;
	Elf64_Phdr segments[2];
	unsigned char code[32];
};

/* It exits with its effective user ID. */
static struct tiny tiny(int type)
{
	long base = type == ET_EXEC ? 0x400000 : 0;

	return (struct tiny){
		.header = { .e_ident = { 0x7f, 'E', 'L', 'F', ELFCLASS64, ELFDATA2LSB, EV_CURRENT },
			    .e_type = type,
			    .e_machine = EM_X86_64,
			    .e_version = EV_CURRENT,
			    .e_entry = base + offsetof(struct tiny, code),
			    .e_phoff = sizeof(Elf64_Ehdr),
			    .e_phentsize = sizeof(Elf64_Phdr),
			    .e_phnum = 2 },
		.segments = { { .p_type = PT_LOAD,
				.p_flags = PF_R | PF_X,
				.p_vaddr = base,
				.p_filesz = sizeof(struct tiny),
				.p_memsz = sizeof(struct tiny),
				.p_align = PAGE } },
		/* geteuid(); mov %eax, %edi; exit() */
		.code = { 0xb0, SYS_geteuid, 0x0f, 0x05, 0x89, 0xc7, 0xb8, SYS_exit, 0, 0, 0, 0x0f,
			  0x05 },
	};
}

static void install(const char *path, const void *bytes, size_t size)
{
	unlink(path);

	int fd = open(path, O_WRONLY | O_CREAT, 0755);

	EQ(write(fd, bytes, size), size);
	close(fd);
}

static void install_script(const char *path, const char *text)
{
	install(path, text, strlen(text));
}

/* The program's exit status, or 100 plus execve()'s error. */
static int outcome(const char *path)
{
	return IN_CHILD(execl(path, "zero", "one", NULL); _exit(100 + errno));
}

static int outcome_of(struct tiny program)
{
	install(PROGRAM, &program, sizeof(program));
	return outcome(PROGRAM);
}

static struct tiny with_interpreter(const char *path)
{
	struct tiny program = tiny(ET_DYN);

	strcpy((char *)program.code, path);
	program.segments[1] = (Elf64_Phdr){ .p_type = PT_INTERP,
					    .p_filesz = strlen(path) + 1,
					    .p_offset = offsetof(struct tiny, code) };
	return program;
}

CASE(exec, fixed_relocatable_and_interpreted)
{
	struct tiny linker = tiny(ET_DYN);

	EQ(outcome_of(tiny(ET_EXEC)), 0);
	EQ(outcome_of(tiny(ET_DYN)), 0);
	install("/tmp/exec-linker", &linker, sizeof(linker));
	EQ(outcome_of(with_interpreter("/tmp/exec-linker")), 0);
	EQ(outcome_of(with_interpreter("/tmp/missing")), 100 + ENOENT);
	linker.header.e_machine = EM_AARCH64;
	install("/tmp/exec-linker", &linker, sizeof(linker));
	EQ(outcome_of(with_interpreter("/tmp/exec-linker")), 100 + ELIBBAD);
}

CASE(exec, bad_files_are_refused)
{
	struct tiny program = tiny(ET_EXEC);

	EQ(outcome("/tmp"), 100 + EACCES);
	EQ(outcome("/etc/passwd"), 100 + EACCES);
	EQ(outcome("/missing"), 100 + ENOENT);
	install(PROGRAM, "", 0);
	EQ(outcome(PROGRAM), 100 + ENOEXEC);
	install(PROGRAM, &program, sizeof(program.header));
	EQ(outcome(PROGRAM), 100 + ENOEXEC);
	program.header.e_phnum = 0;
	EQ(outcome_of(program), 100 + ENOEXEC);
	program = tiny(ET_EXEC);
	program.header.e_entry = 1UL << 63;
	EQ(outcome_of(program), -SIGSEGV);
	OK(open(PROGRAM, O_WRONLY));
	EQ(outcome(PROGRAM), 100 + ETXTBSY);
}

CASE(exec, scripts)
{
	install_script(SCRIPT, "#! /bin/sh -e \n[ \"$0 $*\" = '" SCRIPT " one' ]; exit 5");
	EQ(outcome(SCRIPT), 5);
	install_script(SCRIPT, "#!/bin/sh\n[ \"$1|$2|$3\" = 'a b|" PROGRAM "|one' ] && exit 6");
	install_script(PROGRAM, "#!" SCRIPT " a b\n");
	EQ(outcome(PROGRAM), 6);
	install_script(SCRIPT, "#!" SCRIPT "\n");
	EQ(outcome(SCRIPT), 100 + ELOOP);
	install_script(SCRIPT, "#!\n");
	EQ(outcome(SCRIPT), 100 + ENOEXEC);
}

CASE(exec, long_and_bad_arguments)
{
	static char word[128 * 1024 + 1];
	char *many[64] = { "sh", "-c", "[ $# = 9 ] && [ ${#9} = 131071 ] && [ \"$A\" = b ]" };
	char *environment[] = { "A=b", NULL }, *bad[] = { "sh", (char *)8, NULL };

	memset(word, 'x', sizeof(word) - 2);
	for (int n = 3; n < 13; n++)
		many[n] = word;
	EQ(IN_CHILD(OK(execve("/bin/sh", many, environment))), 0);
	for (int n = 13; n < 63; n++)
		many[n] = word;
	FAILS(execve("/bin/sh", many, NULL), E2BIG);
	word[sizeof(word) - 2] = 'x';
	FAILS(execl("/bin/sh", word, NULL), E2BIG);
	FAILS(execve("/bin/sh", bad, NULL), EFAULT);
	FAILS(syscall(SYS_execve, "/bin/sh", 8L, NULL), EFAULT);
}

CASE(exec, from_a_descriptor)
{
	EQ(outcome_of(tiny(ET_EXEC)), 0);

	int fd = open(PROGRAM, O_RDONLY | O_CLOEXEC);

	EQ(IN_CHILD(OK(syscall(SYS_execveat, fd, "", NULL, NULL, AT_EMPTY_PATH))), 0);
	FAILS(syscall(SYS_execveat, fd, "", NULL, NULL, 0), ENOENT);
}

CASE(exec, set_user_id)
{
	EQ(outcome_of(tiny(ET_EXEC)), 0);
	OK(chown(PROGRAM, 42, 0));
	OK(chmod(PROGRAM, 04755));
	OK(setuid(7));
	EQ(outcome(PROGRAM), 42);

	pid_t sharer = syscall(SYS_clone, CLONE_FS | SIGCHLD, 0, 0, 0, 0);

	if (!sharer) {
		execl(PROGRAM, "zero", "one", NULL);
		_exit(100 + errno);
	}
	EQ(reap(sharer), 7);
	OK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
	EQ(outcome(PROGRAM), 7);
}

CASE(exec, what_survives)
{
	OK(dup2(1, 8));
	OK(dup3(1, 9, O_CLOEXEC));
	EQ(IN_CHILD(SHELL("[ -e /proc/$$/fd/8 ] && [ ! -e /proc/$$/fd/9 ]")), 0);
	EQ(IN_CHILD(signal(SIGUSR1, SIG_IGN); SHELL("kill -USR1 $$")), 0);
	EQ(IN_CHILD(signal(SIGUSR1, exit); SHELL("kill -USR1 $$")), -SIGUSR1);
	EQ(IN_CHILD(ualarm(100000, 0); execl("/bin/sleep", "sleep", "9", NULL)), -SIGALRM);
}

static void *exec_in_thread(void *command)
{
	SHELL(command);
	return NULL;
}

CASE(exec, racing_threads_leave_one_with_the_pid)
{
	for (int round = 0; round < 10; round++) {
		pid_t child = fork();
		pthread_t thread;
		char command[80];

		if (!child) {
			sprintf(command, "[ $$ = %d ] && [ $(ls /proc/$$/task) = $$ ] && exit 4",
				getpid());
			for (int n = 0; n < 3; n++)
				pthread_create(&thread, NULL, exec_in_thread, command);
			if (round % 2)
				pthread_exit(NULL);
			for (;;)
				pause();
		}
		EQ(reap(child), 4);
	}
}

CASE(exec, auxiliary_vector)
{
	EQ(getauxval(AT_PAGESZ), PAGE);
	EQ(getauxval(AT_SECURE), 0);
	CHECK(!strcmp((char *)getauxval(AT_PLATFORM), "x86_64"));
	CHECK(!memcmp((char *)getauxval(AT_SYSINFO_EHDR), ELFMAG, SELFMAG));
	CHECK(!zeroed((char *)getauxval(AT_RANDOM), 16));
	OK(access((char *)getauxval(AT_EXECFN), X_OK));
}
