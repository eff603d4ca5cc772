"""Turning functions into gdb commands, and reading their arguments."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass

import gdb

from . import kernel, pages
from .kernel import LAYOUT, USER_END

Handler = Callable[[str], None]
summaries: list[str] = []


def require_machine(booted: bool = True) -> None:
    if not gdb.selected_thread():
        raise gdb.GdbError("No machine is attached. `make gdb` boots one.")
    try:
        ready = not booted or int(kernel.variable("last_pid")) > 0
    except gdb.MemoryError:
        ready = False
    if not ready:
        raise gdb.GdbError("The kernel is still starting; try `break sys_execve` and `continue`.")


def command(name: str, booted: bool | None = True, listed: bool = True,
            completer: int = gdb.COMPLETE_EXPRESSION) -> Callable[[Handler], Handler]:
    """The function's docstring is the help: a summary, then a usage line and the details.

    `booted` says whether the memory manager has to be up; None, that no machine is needed.
    """
    def register(handler: Handler) -> Handler:
        class Command(gdb.Command):
            __doc__ = inspect.getdoc(handler)

            def invoke(self, argument: str, from_tty: bool) -> None:
                try:
                    if booted is not None:
                        require_machine(booted)
                    handler(argument.strip())
                except gdb.error as error:
                    raise gdb.GdbError(str(error).rstrip(".") + ".") from None
                except KeyboardInterrupt:
                    raise gdb.GdbError("Interrupted.") from None

        Command(name, gdb.COMMAND_USER, completer)
        if listed:
            summary, usage = str(Command.__doc__).splitlines()[:2]
            summaries.append(f"  {usage.removeprefix('Usage: '):32} {summary}")
        return handler
    return register


def no_argument(name: str, argument: str) -> None:
    if argument:
        raise gdb.GdbError(f"`{name}` takes no argument.")


def evaluate(expression: str) -> int:
    """An array, a function or a structure stands for its address."""
    if not expression:
        raise gdb.GdbError("An argument is missing; `help tenure` shows each command's.")
    value = gdb.parse_and_eval(expression)
    if value.is_optimized_out:
        raise gdb.GdbError(f"`{expression}` is optimized out here.")
    code = value.type.strip_typedefs().code
    if code in (gdb.TYPE_CODE_ARRAY, gdb.TYPE_CODE_FUNC, gdb.TYPE_CODE_STRUCT) and value.address:
        value = value.address
    elif code not in (gdb.TYPE_CODE_INT, gdb.TYPE_CODE_PTR, gdb.TYPE_CODE_ENUM):
        raise gdb.GdbError(f"`{expression}` is neither a whole number nor an address.")
    return int(value) % (1 << 64)


def task_by_pid(expression: str) -> gdb.Value:
    pid = evaluate(expression.removeprefix("pid "))
    for task in kernel.tasks():
        if int(task["pid"]) == pid:
            return task
    raise gdb.GdbError(f"No task has pid {expression}; `tasks` lists them.")


def address_space(pid: str | None) -> gdb.Value:
    task = task_by_pid(pid) if pid else kernel.current_task()
    if task is None or not task["mm"]:
        who = "This CPU is idle, and" if task is None else kernel.task_name(task)
        raise gdb.GdbError(f"{who} has no address space; name a process with `pid N`.")
    return task["mm"]


@dataclass
class Target:
    """What the user means: an address, in `mm` or else in the kernel; or a frame."""

    address: int | None = None
    mm: gdb.Value | None = None
    pfn: int | None = None

    def walk(self) -> list[pages.Entry]:
        assert self.address is not None
        return pages.walk(pages.root_of(self.mm), self.address)

    def frame(self) -> int:
        pfn = self.pfn
        if self.address is not None:
            last = self.walk()[-1]
            if (pfn := last.frame(self.address)) is None:
                raise gdb.GdbError(
                    f"{self.address:#x} has no frame: it is {last.meaning(self.address)}.")
        assert pfn is not None
        if not pages.is_ram(pfn):
            raise gdb.GdbError(f"Frame {pfn:#x} is not RAM, and so has no descriptor.")
        return pfn


def split_pid(argument: str) -> tuple[str, str | None]:
    parts = re.fullmatch(r"(.*\S)\s+pid\s+(\S+)", argument)
    return (parts[1], parts[2]) if parts else (argument, None)


def at_address(address: int, pid: str | None) -> Target:
    if 1 << 47 <= address < LAYOUT["DIRECT_MAP_BASE"]:
        raise gdb.GdbError(f"{address:#x} is not canonical: its top 17 bits are not all alike.")
    return Target(address, address_space(pid) if address < 1 << 47 else None)


def parse_address(argument: str) -> Target:
    expression, pid = split_pid(argument)
    return at_address(evaluate(expression), pid)


def parse_page(argument: str) -> Target:
    """A number is a frame if there is such a frame, and the process has no such address."""
    if argument.startswith("frame "):
        return Target(pfn=evaluate(argument.removeprefix("frame ")))
    expression, pid = split_pid(argument)
    number, max_pfn = evaluate(expression), int(kernel.variable("max_pfn"))
    if LAYOUT["VMEMMAP_BASE"] <= number < int(pages.descriptor(max_pfn)):
        return Target(pfn=pages.pfn_of(kernel.pointer(number, "struct folio")))
    if not pid and number < min(max_pfn, USER_END):
        task = kernel.current_task()
        if task is None or not task["mm"] or kernel.vma_at(task["mm"], number) is None:
            return Target(pfn=number)
    return at_address(number, pid)


class Overview(gdb.Command):
    def __init__(self) -> None:
        self.__doc__ = "\n".join([
            "List Tenure's commands.", "", *sorted(summaries), "",
            "ADDR is any expression, in the running process unless `pid N` follows it.",
            "PAGE is an ADDR, a frame number or a `struct folio *`. `frame N` is always a frame.",
        ])
        super().__init__("tenure", gdb.COMMAND_USER)

    def invoke(self, argument: str, from_tty: bool) -> None:
        gdb.execute("help tenure")
