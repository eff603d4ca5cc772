"""A session's start, and the commands that mean something else for a kernel."""

from __future__ import annotations

import os
from pathlib import Path

import gdb

from . import kernel, program
from .command import command


class PanicTrap(gdb.Breakpoint):
    def stop(self) -> bool:
        print("The kernel is about to panic. `bt` shows how it got here, `continue` the report.")
        return True


def run(argument: str) -> None:
    """The machine is already running, so this is `continue`."""
    print("The machine is already running, so this is `continue`.")
    gdb.execute("continue")


for alias in "run", "start", "starti":
    command(alias, booted=False, listed=False)(run)


@command("guest", booted=False, completer=gdb.COMPLETE_NONE)
def guest(argument: str) -> None:
    """Type a line on the guest's standard input.
    Usage: guest LINE

    It is read once the machine continues. After `make gdb` without CMD, a shell reads it.
    """
    if "TENURE_GDB_INPUT" not in os.environ:
        raise gdb.GdbError("This works under `make gdb`; here, type in the guest's own terminal.")
    try:
        os.write(int(os.environ["TENURE_GDB_INPUT"]), os.fsencode(argument) + b"\n")
    except OSError:
        raise gdb.GdbError("The machine has stopped.") from None


def attach(port: int, file: str | None = None, name: str | None = None) -> None:
    """What `make gdb` does: stop in the first C function, or else in that program's main()."""
    gdb.execute("set tcp connect-timeout 60")
    gdb.execute(f"target remote 127.0.0.1:{port}", to_string=True)
    for function in "panic", "panic_at":
        PanicTrap(function, internal=True).silent = True
    if file and name:
        program.run_to_main(Path(file), name)
    else:
        gdb.execute("thbreak kernel_main", to_string=True)
        gdb.execute("continue")
    print("`help tenure` lists the commands for this kernel. Ctrl-C stops a running machine.")
    if not file and kernel.register("rip") > kernel.USER_END:
        print("`guest COMMAND` types a line into the guest, for when you `continue`.")
