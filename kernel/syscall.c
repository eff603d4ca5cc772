/* The system call table, which entry.S indexes. */
#include "kernel/syscall.h"

#include "kernel/log.h"
#include "kernel/task.h"

extern const struct syscall __syscalls_start[], __syscalls_end[];

syscall_handler_t syscall_table[NR_SYSCALLS];

/* Each number is logged once. Those beyond the table share a slot, so as not to flood the log. */
long sys_unknown(void)
{
	static bool logged[NR_SYSCALLS + 1];
	unsigned long number = user_regs(current_thread())->syscall_number;

	if (!atomic_xchg(&logged[min(number, (unsigned long)NR_SYSCALLS)], true))
		log_info("%s[%d]: system call %ld is not implemented\n", current->comm,
			 current->pid, number);
	return -ENOSYS;
}

void syscall_init(void)
{
	for (const struct syscall *call = __syscalls_start; call < __syscalls_end; call++) {
		assert(!syscall_table[call->number]);
		syscall_table[call->number] = (syscall_handler_t)call->handler;
	}
	for (int number = 0; number < NR_SYSCALLS; number++)
		if (!syscall_table[number])
			syscall_table[number] = (syscall_handler_t)(void (*)(void))sys_unknown;
}
