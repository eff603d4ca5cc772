"""Run a command under tracelog, which writes to a third disk, and make a page of that disk."""

from __future__ import annotations

import dataclasses
import os
import shlex
import signal
import sys
import tempfile
from pathlib import Path

from tenure import cli
from tenure.errors import GuestError, TenureError
from tenure.machine import GiB, Machine, MiB, qemu_path
from tenure.options import Parser, add_machine_options, machine_from

from . import page

DISK_SIZE = 256 * MiB  # about five million events
MOST_MEMORY = 16 * GiB


def record(machine: Machine, command: str, disk: Path, timeout: float | None) -> tuple[int, str]:
    """Return the exit status, and a sentence if all did not go well."""
    with open(disk, "wb") as image:
        image.truncate(DISK_SIZE)
    drive = ["-drive", f"file={qemu_path(disk)},format=raw,if=virtio,cache=unsafe"]
    machine = dataclasses.replace(machine, qemu=[*drive, *machine.qemu])
    try:
        status = cli.run(machine, f"exec tracelog /dev/vdc sh -c {shlex.quote(command)}", timeout)
    except GuestError as error:
        print(f"{error.log.strip()}\nmake trace: {error}".strip(), file=sys.stderr)
        return error.exit_status, f"The recording ends early: {error}"
    return status, f"The command ended with status {status}." if status else ""


def trace(words: list[str], work: Path) -> int:
    parser = Parser(prog="make trace", allow_abbrev=False)
    parser.add_argument("-c", dest="command", default="")
    parser.add_argument("--output", type=Path, required=True)
    add_machine_options(parser)
    args = parser.parse_args(words)
    machine, output = machine_from(args), args.output.expanduser()
    if not args.command.strip():
        raise TenureError("say what to record, as in CMD='tour mlock'.")
    if machine.mem > MOST_MEMORY:
        raise TenureError(f"the map can show at most {MOST_MEMORY // GiB}G of memory.")
    if output.is_dir() or not os.access(output if output.exists() else output.parent, os.W_OK):
        raise TenureError(f"cannot write {output}.")

    status, outcome = record(machine, args.command, work / "recording", args.timeout)
    recording = page.read(work / "recording")
    output.write_bytes(page.render(recording, args.command, outcome))
    print(f"Wrote {output}: {recording.events} events, {recording.lost} lost.", file=sys.stderr)
    return status


def main() -> int:
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    try:
        with tempfile.TemporaryDirectory(prefix="tenure-") as work:
            return trace(sys.argv[1:], Path(work))
    except (TenureError, OSError) as error:
        print(f"make trace: {error}", file=sys.stderr)
        return TenureError.exit_status


if __name__ == "__main__":
    sys.exit(main())
