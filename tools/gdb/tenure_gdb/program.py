"""Debugging a user program together with the kernel.

gdb takes the machine for one process, but every program has its code at much the same addresses.
So one program's symbols are loaded at a time, and count only while that program is running.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path

import gdb
from gdb.FrameDecorator import FrameDecorator

from . import kernel
from .command import command, no_argument
from .kernel import USER_END

AT_ENTRY = 9
COMM_LENGTH = 15
CONDITION = "$in_program()"


class Program:
    name: str | None = None
    file: Path | None = None  # whose symbols are loaded
    identity: tuple[int, int] | None = None


def identity(task: gdb.Value | None) -> tuple[int, int] | None:
    """Which file a task runs, and where that is loaded."""
    if task is None or not task["mm"] or not task["mm"]["exe_file"]:
        return None
    return int(task["mm"]["exe_file"]["inode"]), int(task["mm"]["layout"]["start_code"])


def in_program() -> bool:
    return Program.identity is not None and identity(kernel.current_task()) == Program.identity


class InProgram(gdb.Function):
    """Tell whether this CPU is running the program that `program` chose."""

    def invoke(self, *arguments: gdb.Value) -> bool:
        return in_program()


def confine_breakpoints(event: object) -> None:
    """Keep the user's breakpoints in the program from stopping every other program too."""
    for point in gdb.breakpoints():
        if not point.visible or point.type not in (gdb.BP_BREAKPOINT, gdb.BP_HARDWARE_BREAKPOINT):
            continue
        addresses = [location.address for location in getattr(point, "locations", [])]
        if Program.identity and addresses and max(addresses) < USER_END \
                and CONDITION not in (point.condition or ""):
            point.condition = CONDITION + (f" && ({point.condition})" if point.condition else "")


class Trap(gdb.Breakpoint):
    """An unlisted breakpoint that stops only `task`, or if that is None, a task called `name`."""

    def __init__(self, place: str, task: gdb.Value | None, name: str = "") -> None:
        super().__init__(place, internal=True)
        self.silent = True
        self.wanted, self.name, self.sprung = task, name, False

    def stop(self) -> bool:
        task = kernel.running_task(kernel.current_cpu())
        self.sprung = bool(task == self.wanted) if self.wanted is not None else \
            kernel.text(task["comm"]) == self.name
        return self.sprung


def run_to(*traps: Trap) -> bool:
    """Continue, and tell whether it was one of `traps` that ended that."""
    try:
        gdb.execute("continue")
        return any(trap.sprung for trap in traps)
    finally:
        for trap in traps:
            trap.delete()


def entry_point(mm: gdb.Value) -> int:
    auxv = mm["layout"]["auxv"]
    pairs = range(0, auxv.type.range()[1], 2)
    return next(int(auxv[n + 1]) for n in pairs if int(auxv[n]) == AT_ENTRY)


def quoted(path: Path) -> str:
    return '"' + re.sub(r'(["\\])', r"\\\1", str(path)) + '"'


def load_symbols(file: Path, task: gdb.Value) -> int:
    """Return the address of main(), or of the entry point where that cannot be found."""
    if Program.file:
        gdb.execute(f"remove-symbol-file {quoted(Program.file)}", to_string=True)
    entry = entry_point(task["mm"])
    with open(file, "rb") as elf:
        bias = entry - struct.unpack("<24xQ", elf.read(32))[0]
    gdb.execute(f"add-symbol-file {quoted(file)} -o {bias:#x}", to_string=True)
    Program.file, Program.identity = file, identity(task)
    try:
        return int(gdb.parse_and_eval("(unsigned long)&main"))
    except gdb.error:
        print(f"{file} has no symbols, so only its machine code can be shown.")
    # The C library's start-up code passes main() as the first argument of its first call.
    for line in gdb.selected_frame().architecture().disassemble(entry, count=16):
        if found := re.match(r"mov +\$(0x\w+),%[er]di|lea .*,%rdi +# (0x\w+)", str(line["asm"])):
            return int(found[1] or found[2], 16)
    return entry


def find_file(word: str) -> Path:
    built = Path(gdb.current_progspace().filename or "").parent / "user" / word
    for path in built, Path(word).expanduser():
        try:
            with open(path, "rb") as file:
                if len(header := file.read(32)) == 32 and header.startswith(b"\x7fELF"):
                    return path.absolute()
        except OSError:
            continue
    raise gdb.GdbError(f"`{word}` is neither a program of the guest's nor an ELF file here.")


def run_to_main(file: Path, name: str) -> None:
    if not run_to(Trap("context_start_user", None, name[:COMM_LENGTH])):
        return
    task = kernel.running_task(kernel.current_cpu())
    main = load_symbols(file, task)
    Program.name = name
    if run_to(Trap("main" if gdb.lookup_global_symbol("main") else f"*{main:#x}", task)):
        print(f"Stopped at main() of {kernel.task_name(task)}.")
        gdb.execute("frame")


@command("program", booted=False, completer=gdb.COMPLETE_FILENAME)
def program(argument: str) -> None:
    """Run to the main() of a program, with its symbols.
    Usage: program NAME|FILE

    NAME is one of the guest's own programs, such as tour. FILE is the host's copy of any other.
    The machine runs until the guest next starts a program of that name.
    """
    if not argument:
        raise gdb.GdbError("Say which program, as in `program tour`.")
    file = find_file(argument)
    run_to_main(file, file.name)


@command("kstep")
def kstep(argument: str) -> None:
    """Run to this task's next system call or page fault.
    Usage: kstep

    It stops in the handler, such as sys_mlock() or do_page_fault(). `ustep` leads back.
    """
    no_argument("kstep", argument)
    task = kernel.current_task()
    if task is None or not task["mm"]:
        raise gdb.GdbError("This CPU is not running a program.")
    # %gs and the stack are still the program's here, but cpus[] knows the task.
    call = Trap("*syscall_entry", task)
    if not run_to(call, Trap("do_page_fault", task)):
        return
    if call.sprung:
        table, number = kernel.variable("syscall_table"), kernel.register("rax")
        handler = int(table[number]) if number <= table.type.range()[1] else \
            int(kernel.variable("sys_unknown").address)
        if not run_to(Trap(f"*{handler:#x}", task)):
            return
    gdb.execute("frame")


@command("ustep")
def ustep(argument: str) -> None:
    """Run until this task is back in its program.
    Usage: ustep

    From inside the C library it goes on to the nearest caller that has source.
    """
    no_argument("ustep", argument)
    task, frames = kernel.current_task(), list(kernel.kernel_frames())
    if task is None or not frames or not (frame := frames[-1].older()) or not task["mm"]:
        raise gdb.GdbError("This CPU is not in the kernel on a program's behalf.")
    caller: gdb.Frame | None = frame
    while caller and in_program() and not caller.find_sal().symtab:
        caller = caller.older()
    if run_to(Trap(f"*{(caller or frame).pc():#x}", task)):
        gdb.execute("frame")


class Renamed(FrameDecorator):
    def __init__(self, frame: FrameDecorator, name: str) -> None:
        super().__init__(frame)
        self.name = name

    def function(self) -> str:
        return self.name


class Unknown(Renamed):
    def filename(self) -> None:
        return None

    def line(self) -> None:
        return None

    def frame_args(self) -> None:
        return None


class Backtraces:
    """Names the entry code's frames, and keeps one program's symbols off another's."""

    name, priority, enabled = "tenure", 100, True

    def filter(self, frames: Iterable[FrameDecorator]) -> Iterator[FrameDecorator]:
        for decorated in frames:
            frame = decorated.inferior_frame()
            if frame.pc() > USER_END:
                is_entry = frame.type() == gdb.SIGTRAMP_FRAME
                yield Renamed(decorated, f"<{frame.name()}>") if is_entry else decorated
            elif in_program():
                yield decorated if frame.name() else Renamed(decorated, "??")
                if frame.name() == "main":
                    return
            else:
                task = kernel.current_task() if frame.level() or frame.pc() > 1 << 20 else None
                yield decorated if task is None else \
                    Unknown(decorated, f"<user mode of {kernel.task_name(task)}>")
                return


InProgram("in_program")
gdb.frame_filters[Backtraces.name] = Backtraces()
gdb.events.cont.connect(confine_breakpoints)
