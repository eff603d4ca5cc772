"""The commands that show who is doing what: tasks and locks."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator

import gdb

from . import kernel, memory, pages
from .command import command, no_argument, task_by_pid

SWITCH_FRAME = ("r15", "r14", "r13", "r12", "rbp", "rbx", "rip")  # see switch_stacks
SLEEPING = re.compile(r"(context_switch|schedule|switch_|sleep_|wait_|rwsem_|down_)\w*")
RWSEM_WRITER, RWSEM_READER = 1, 4


def cpu_of(task: gdb.Value) -> int | None:
    return next((cpu for cpu in kernel.cpu_numbers() if kernel.running_task(cpu) == task), None)


def set_registers(values: dict[str, int]) -> None:
    for name, value in values.items():
        gdb.newest_frame().select()
        gdb.parse_and_eval(f"${name} = {value:#x}")


@contextlib.contextmanager
def stack_of(task: gdb.Value) -> Iterator[None]:
    """Make gdb see `task`'s stack: on its CPU, or by lending it this CPU's registers."""
    thread, level = gdb.selected_thread(), gdb.selected_frame().level()
    saved: dict[str, int] = {}
    try:
        if (cpu := cpu_of(task)) is not None:
            next(t for t in gdb.selected_inferior().threads() if t.ptid[1] == cpu + 1).switch()
        else:
            stack = kernel.pointer(task["thread"]["context"]["rsp"], "unsigned long")
            borrowed = {name: int(stack[n]) for n, name in enumerate(SWITCH_FRAME)}
            borrowed["rsp"] = int(stack + len(SWITCH_FRAME))
            saved = {name: kernel.register(name) for name in borrowed}
            set_registers(borrowed)
        yield
    finally:
        set_registers(saved)
        thread.switch()
        frame = gdb.newest_frame()
        for _ in range(level):
            frame = frame.older() or frame
        frame.select()


def state_of(task: gdb.Value) -> str:
    state = kernel.enum_name("thread_state", task["thread"]["state"]).removeprefix("THREAD_")
    if (cpu := cpu_of(task)) is not None:
        return f"on CPU {cpu}"
    return "runnable" if state == "RUNNING" else state.lower()


def activity(task: gdb.Value) -> str:
    if state_of(task) == "dead":
        return ""
    with stack_of(task):
        names = [frame.name() or "?" for frame in kernel.kernel_frames()]
    if not names:
        return "user mode"
    reason = next((name for name in names if not SLEEPING.fullmatch(name)), names[-1])
    call = next((name for name in reversed(names) if name.startswith("sys_")), reason)
    return reason if call == reason else f"{reason}, in {call}"


@command("tasks")
def tasks(argument: str) -> None:
    """List the tasks, or give one's backtrace.
    Usage: tasks [PID]

    With a PID it shows that task's kernel stack, whether it is running or asleep.
    """
    if not argument:
        print("    pid  name             state            where")
        for task in kernel.tasks():
            mark = "*" if cpu_of(task) == kernel.current_cpu() else " "
            print(f"{mark}{int(task['pid']):6}  {kernel.text(task['comm']):16} "
                  f"{state_of(task):16} {activity(task)}")
        return
    task = task_by_pid(argument)
    print(f"{kernel.task_name(task)}: {state_of(task)}")
    if state_of(task) == "dead":
        print("It has exited, and has no stack.")
        return
    with stack_of(task):
        # Another process's user frames are in memory that this CPU does not have mapped.
        depth = len(list(kernel.kernel_frames())) if cpu_of(task) is None else ""
        frames = gdb.execute(f"backtrace {depth}", to_string=True) or ""
    print(frames.replace("(More stack frames follow...)\n", ""), end="")


def ranks(held: gdb.Value) -> str:
    counts = {name: int(held["count"][rank]) for rank, name in kernel.enum("lock_rank").items()}
    return ", ".join(f"{count} of {name}" for name, count in counts.items() if count)


def global_locks() -> Iterator[tuple[str, gdb.Value]]:
    listing = gdb.execute(r"info variables -q -n -t ^\(spinlock_t\|struct.mutex\)$", to_string=True)
    for name in sorted(set(re.findall(r"(\w+);$", listing or "", re.MULTILINE))):
        public = gdb.lookup_global_symbol(name)
        for symbol in [*([public] if public else []), *gdb.lookup_static_symbols(name)]:
            yield name, symbol.value()


def known_locks() -> Iterator[tuple[str, gdb.Value]]:
    yield from global_locks()
    for node in kernel.nodes():
        yield f"the zone lock of node {node['id']}", node["zone"]["lock"]
    for name, lruvec in memory.lruvecs():
        yield f"the lru lock of {name}", lruvec["lock"]
    for cpu in kernel.cpu_numbers():
        yield f"the batch lock of CPU {cpu}", kernel.variable("cpu_batches")[cpu]["lock"]
    for mm in {int(task["mm"]): task["mm"] for task in kernel.tasks() if task["mm"]}.values():
        yield f"the mmap_lock of {kernel.owner_name(mm)}", mm["mmap_lock"]


def holder(lock: gdb.Value) -> str | None:
    """How a spinlock, a mutex or an rwsem is held, if it is."""
    fields = {field.name for field in lock.type.strip_typedefs().fields()}
    if "rwsem" in fields:
        return holder(lock["rwsem"])
    if "taken" in fields:
        owner = int(lock["owner"])
        return None if not lock["taken"] else f"by CPU {owner - 1}" if owner else "by some CPU"
    readers = int(lock["state"]) // RWSEM_READER
    if int(lock["state"]) & RWSEM_WRITER:
        return "for writing"
    return f"by {readers} reader{'s' * (readers > 1)}" if readers else None


def awaited(task: gdb.Value, names: dict[int, str]) -> str | None:
    waits = {"rwsem_wait": "rwsem", "spin_lock_contended": "lock", "folio_wait": "folio"}
    with stack_of(task):
        for frame in kernel.kernel_frames():
            if (argument := waits.get(frame.name() or "")) is None:
                continue
            if (value := frame.read_var(argument)).is_optimized_out:
                return f"a {argument}"
            if argument == "folio":
                return f"frame {pages.pfn_of(value):#x}, {pages.folio_flags(int(value['flags']))}"
            return names.get(int(value), f"the {value['rank']} lock at {int(value):#x}")
    return None


@command("locks")
def locks(argument: str) -> None:
    """Show the locks that are held, and who waits.
    Usage: locks

    Global locks, and those of zones, lruvecs, batches and address spaces, are shown by name.
    The DEBUG build also counts all that each CPU and task holds, by rank; see kernel/lockorder.h.
    """
    no_argument("locks", argument)
    known = list(known_locks())
    lines = [f"{name} is held {how}" for name, lock in known if (how := holder(lock))]
    counted = gdb.lookup_static_symbol("held_spinlocks")
    for cpu in kernel.cpu_numbers():
        for context, who in enumerate([f"CPU {cpu}", f"CPU {cpu}'s interrupt handler"]):
            if counted and (held := ranks(counted.value()[cpu][context])):
                lines.append(f"{who} holds spinlocks: {held}")
    names = {int(lock.address): name for name, lock in known}
    for task in kernel.tasks():
        if held := ranks(task["thread"]["held_locks"]):
            lines.append(f"{kernel.task_name(task)} holds sleeping locks: {held}")
        may_wait = state_of(task) not in ("dead", "idle", "interruptible")
        if may_wait and (lock := awaited(task, names)):
            lines.append(f"{kernel.task_name(task)} waits for {lock}")
    print("\n".join(lines) or "No lock is held.")
