"""Giving the user's terminal to a machine, as its serial console."""

from __future__ import annotations

import os
import re
import select
import shlex
import shutil
import sys
import time

from .errors import GuestTimeout
from .machine import BEGIN, KVM_GAVE_UP, Machine, readable, start, stopped

# What the session prints last. Like BEGIN, it is in the form of a terminal's control sequence.
END = re.compile(rb"\033\]tenure;end;(\d+)\a")
UNFINISHED_END = re.compile(rb"\033(\][\w;]{0,20})?\Z")
QUIT_KEYS_PRESSED = b"QEMU: Terminated"


def session(command: str | None) -> bytes:
    columns, rows = shutil.get_terminal_size()
    shell = f"sh -c {shlex.quote(command)}" if command else "sh -l"
    return os.fsencode(
        f"stty rows {rows} cols {columns}\n"
        "trap : INT QUIT\n"  # Ctrl-C is for the command: this shell has to report its end
        f"printf '{BEGIN.decode()}'\n"
        f"{shell}\n"
        "printf '\\033]tenure;end;%d\\a' $?\n"
    )


class Screen:
    """Shows the console from the session's start, and notes the status at its end."""

    def __init__(self, show_boot: bool) -> None:
        self.showing = show_boot
        self.held = b""
        self.recent = b""
        self.status: int | None = None

    def feed(self, console: bytes) -> bytes:
        self.recent = (self.recent + console)[-65536:]
        text = self.held + console
        if not self.showing:
            if BEGIN not in text:
                self.held = text
                return b""
            self.showing, text = True, text.partition(BEGIN)[2]
        if end := END.search(text):
            self.status = int(end[1])
        text = END.sub(b"", text).replace(BEGIN, b"")
        cut = unfinished.start() if (unfinished := UNFINISHED_END.search(text)) else len(text)
        self.held = text[cut:]
        return text[:cut]


def attach(machine: Machine, command: str | None, timeout: float | None) -> int:
    """Run `command`, or a shell, on the terminal, and return its exit status."""
    screen = Screen(show_boot=machine.verbose or bool(machine.gdb_port))
    started = time.monotonic()
    with start(machine, session(command), terminal=True) as qemu:
        assert qemu.stdout
        if not command:
            print("To leave, type exit, or press Ctrl-A and then X.", flush=True)
        while True:
            left = None if timeout is None else started + timeout - time.monotonic()
            too_late = left is not None and left <= 0
            if too_late or not select.select([qemu.stdout], [], [], left)[0]:
                raise GuestTimeout(f"timed out after {timeout:g} s.", readable(screen.held))
            if not (console := qemu.stdout.read(65536)):
                break
            sys.stdout.buffer.write(screen.feed(console))
            sys.stdout.buffer.flush()
            if KVM_GAVE_UP.search(screen.held):
                break

    if screen.status is not None and b"Kernel panic" not in screen.recent.rpartition(b"\033]")[2]:
        return screen.status if command else 0
    left_the_shell = screen.showing or QUIT_KEYS_PRESSED in screen.recent
    if not command and left_the_shell and b"Kernel panic" not in screen.recent:
        return 0
    raise stopped(screen.recent, readable(screen.held))
