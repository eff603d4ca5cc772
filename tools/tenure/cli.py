"""Boot Tenure, a teaching kernel with Linux's memory manager, in QEMU.

  tenure                          boot to a shell
  tenure run PROGRAM [ARG...]     run a program, a script, a .c file or a guest command
  tenure run -c 'COMMANDS'        run shell commands
  tenure diff PROGRAM [ARG...]    run it on Linux 6.12 and on Tenure, and compare
  tenure profile PROGRAM [ARG...] run it, and show where the kernel spent its time

Options come before PROGRAM. The exit status of `run` is the program's, or 124 after a
time-out, or 125 if the machine or this command failed.
"""

from __future__ import annotations

import argparse
import dataclasses
import difflib
import os
import shlex
import signal
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from . import __version__, profile, programs, terminal
from .errors import GuestError, TenureError
from .guest import Result, Sink, boot
from .machine import Machine
from .options import Parser, add_machine_options, machine_from

# Linux takes at most 128 KiB in one argument, and the whole command is one to the guest's sh.
LONGEST_COMMAND = 100_000


def parse_arguments(words: Sequence[str]) -> argparse.Namespace:
    parser = Parser(
        prog="tenure", usage="tenure [run | diff | profile] [OPTION...] [PROGRAM [ARG...]]",
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"tenure {__version__}")
    parser.add_argument("-c", dest="script", metavar="COMMANDS", help="what the guest's sh runs")
    add_machine_options(parser)
    parser.add_argument("rest", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)

    # Options may stand on either side of the action, and end at the program.
    args = parser.parse_args(words)
    args.action = args.rest[0] if args.rest else "shell" if args.script is None else "run"
    if args.rest and args.action not in ("run", "diff", "profile"):
        parser.error(f"{args.action!r} is not an action; try `tenure run {args.action}`")
    parser.parse_args(args.rest[1:], args)
    if args.rest[:1] == ["--"]:
        del args.rest[0]
    if args.action != "shell" and bool(args.rest) == (args.script is not None):
        parser.error(f"`tenure {args.action}` takes either a program or -c COMMANDS")
    return args


def stage(machine: Machine, words: Sequence[str], work: Path) -> tuple[Machine, str]:
    """Return the machine that holds the program `words[0]`, and the command that runs it."""
    name, path = words[0], Path(words[0])
    if path.suffix.lower() == ".c":
        path = programs.compile_c(path, work)
    elif "/" not in name and not path.is_file():
        missing = f"tenure: there is no file {name} here, and no such command in the guest."
        check = f"command -v -- {shlex.quote(name)} >/dev/null"
        complain = f"{{ echo {shlex.quote(missing)} >&2; exit 127; }}"
        return machine, f"{check} || {complain}; exec {shlex.join(words)}"
    command = shlex.join(["exec", f"/opt/{path.name}", *words[1:]])
    return dataclasses.replace(machine, program=path), command


def writer(descriptor: int) -> Sink:
    def write(data: bytes) -> None:
        while data:
            data = data[os.write(descriptor, data):]
    return write


def read_input(size: int) -> bytes:
    try:
        return os.read(0, size)
    except OSError:  # closed, or a terminal that a background job may not read
        return b""


def run(machine: Machine, command: str | None, timeout: float | None) -> int:
    if os.isatty(0) and os.isatty(1) and os.isatty(2) and in_foreground():
        return terminal.attach(machine, command, timeout)
    started = time.monotonic()
    with boot(machine, writer(2) if machine.verbose else None, timeout) as guest:
        left = timeout and max(round(timeout - (time.monotonic() - started), 1), 0.1)
        return guest.stream("sh" if command is None else command, read_input, writer(1), writer(2),
                            left)


def in_foreground() -> bool:
    try:
        return os.tcgetpgrp(0) == os.getpgrp()
    except OSError:
        return False


def transcript(result: Result) -> list[bytes]:
    lines = result.stdout.splitlines(keepends=True)
    lines += [b"[stderr] " + line for line in result.stderr.splitlines(keepends=True)]
    lines = [line if line.endswith(b"\n") else line + b" [no newline]\n" for line in lines]
    return [*lines, b"[exit status %d]\n" % result.status]


def diff(machine: Machine, command: str, timeout: float | None) -> int:
    stdin = b"" if os.isatty(0) else b"".join(iter(lambda: read_input(65536), b""))
    results = []
    for linux in True, False:
        with boot(dataclasses.replace(machine, linux=linux), timeout=timeout) as guest:
            results.append(guest.run(command, stdin, timeout))
    if results[0] == results[1]:
        print(f"Linux and Tenure agree: the same output, and exit status {results[0].status}.")
        return 0
    on_linux, on_tenure = map(transcript, results)
    changes = difflib.diff_bytes(difflib.unified_diff, on_linux, on_tenure, b"Linux", b"Tenure")
    writer(1)(b"".join(changes))
    return 1


def run_profiled(machine: Machine, command: str, timeout: float | None) -> int:
    if machine.linux:
        raise TenureError("only Tenure can be profiled.")
    with boot(machine, writer(2) if machine.verbose else None, timeout) as guest:
        profile.start(guest)
        status = guest.stream(command, read_input, writer(1), writer(2), timeout)
        print(profile.table(profile.stop(guest)))
        return status


def execute(args: argparse.Namespace, work: Path) -> int:
    machine, command = machine_from(args), args.script
    if args.rest:
        machine, command = stage(machine, args.rest, work)
    if len(os.fsencode(command or "")) > LONGEST_COMMAND:
        raise TenureError(f"the command is longer than the limit of {LONGEST_COMMAND} bytes.")
    if machine.gdb_port:
        print(f"tenure: waiting for gdb: target remote 127.0.0.1:{machine.gdb_port}",
              file=sys.stderr, flush=True)
    if args.action == "diff":
        return diff(machine, command, args.timeout)
    if args.action == "profile":
        return run_profiled(machine, command, args.timeout)
    return run(machine, command, args.timeout)


def main(words: Sequence[str] | None = None) -> int:
    # Leave by way of an exception, which stops QEMU and removes its disks.
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    try:
        args = parse_arguments(sys.argv[1:] if words is None else words)
        with tempfile.TemporaryDirectory(prefix="tenure-") as work:
            return execute(args, Path(work))
    except BrokenPipeError:
        return 128 + signal.SIGPIPE
    except (TenureError, OSError) as error:
        if isinstance(error, GuestError) and error.log.strip():
            print(error.log.strip(), file=sys.stderr)
        print(f"tenure: {error}", file=sys.stderr)
        return error.exit_status if isinstance(error, TenureError) else TenureError.exit_status
