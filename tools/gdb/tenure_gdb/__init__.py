"""Looking into a stopped Tenure from gdb.

kernel.py and pages.py read the kernel's structures, and command.py turns functions into commands.
Importing each of the other modules adds its commands.
"""

import gdb

from . import command, follow, memory, printers, program, session, tasks

__all__ = ["command", "follow", "memory", "printers", "program", "session", "tasks"]

SETTINGS = (
    "architecture i386:x86-64",  # also while the firmware is still in 16-bit mode
    "trust-readonly-sections on",  # code can be read before it is loaded or faulted in
    "confirm off",
    "pagination off",
    "print pretty on",
    "print inferior-events off",
    "backtrace past-main on",
    "backtrace past-entry on",
)


def set_up() -> None:
    command.Overview()
    for setting in SETTINGS:
        gdb.execute(f"set {setting}", to_string=True)
