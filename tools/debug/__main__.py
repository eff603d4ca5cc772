"""`make gdb`: boot a machine that waits for a debugger, and run gdb on it in this terminal."""

from __future__ import annotations

import argparse
import contextlib
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from tenure import host, programs
from tenure.errors import TenureError
from tenure.options import Parser, add_machine_options, machine_from

TOOLS = Path(__file__).resolve().parent.parent


def is_elf(path: Path) -> bool:
    return os.path.isfile(path) and host.read(path).startswith(programs.ELF_MAGIC)


class Plan:
    """What the guest runs, and the host's copy of the program to stop in."""

    def __init__(self, args: argparse.Namespace, work: Path) -> None:
        self.script: str = args.script.strip()
        self.options: list[str] = []
        self.file: Path | None = None
        self.name: str | None = None
        if not self.script:
            self.script = "sh"
            return

        quoted = re.match(r"""(?:'[^']*'|"[^"]*"|[^\s;&|<>'"])*""", self.script)
        assert quoted
        first, rest = "".join(shlex.split(quoted[0] + " ")), self.script[quoted.end():]
        known = {path.name: path for path in [*(args.kernel_elf.parent / "user").iterdir(),
                                              *filter(is_elf, args.add)]}
        named = [word for word in re.findall(r"[\w.+-]+", self.script) if word in known]
        if first.endswith(".c") or first not in known and is_elf(Path(first)):
            self.file = programs.compile_c(Path(first), work) if first.endswith(".c") else \
                Path(first).absolute()
            self.options = [f"--add={self.file}"]
            self.start_by_path(self.file.name, rest)
        elif named:
            self.file, self.name = known[named[0]].absolute(), named[0]
        elif first in host.output_of(args.busybox, "--list").split():
            self.file = args.busybox
            self.start_by_path(first, rest)
        else:
            print("CMD names no program that gdb has a copy of, so it stops in the kernel.")

    def start_by_path(self, name: str, arguments: str) -> None:
        """Given a bare name, the shell might run something of its own."""
        self.name, self.script = name, shlex.quote(f"/bin/{name}") + arguments


@contextlib.contextmanager
def running(command: list[str]) -> Iterator[subprocess.Popen[bytes]]:
    """The machine gets a session of its own, as Ctrl-C is meant for gdb."""
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as machine:
        try:
            yield machine
        finally:
            machine.terminate()


def take_terminal() -> None:
    """Become the terminal's foreground job, so that Ctrl-C does not end make either."""
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)
    with contextlib.suppress(OSError):
        if os.tcgetpgrp(0) == os.getpgrp():
            os.setpgid(0, 0)
            os.tcsetpgrp(0, os.getpgrp())


def run_gdb(command: list[str], guest_input: int) -> int:
    environment = {**os.environ, "TENURE_GDB_INPUT": str(guest_input), "PYTHONPATH": ""}
    with subprocess.Popen(command, env=environment, pass_fds=[guest_input],
                          preexec_fn=take_terminal) as debugger:
        try:
            return debugger.wait()
        finally:
            debugger.terminate()
            signal.signal(signal.SIGTTOU, signal.SIG_IGN)
            with contextlib.suppress(OSError):
                if os.tcgetpgrp(0) == debugger.pid:
                    os.tcsetpgrp(0, os.getpgrp())


def debug(words: list[str], work: Path) -> int:
    own = Parser(allow_abbrev=False)
    own.add_argument("-c", dest="script", default="")
    own.add_argument("--kernel-elf", type=Path, required=True)
    own.add_argument("--busybox", type=Path, required=True)
    args, machine_options = own.parse_known_args(words)
    checker = Parser()
    add_machine_options(checker)
    machine_from(checker.parse_args(machine_options, args))
    plan, port = Plan(args, work), host.free_port()

    # With one CPU, a step never ends on another.
    boot = [sys.executable, str(TOOLS / "bin" / "tenure"), "run", "--cpus=1", *machine_options,
            *plan.options, f"--gdb-port={port}", "-c", plan.script]
    file = plan.file and str(plan.file)
    with running(boot) as machine:
        assert machine.stdin
        return run_gdb([
            *(shlex.split(os.environ.get("DEBUGGER", "")) or [host.tool("gdb", "gdb")]), "-q",
            str(args.kernel_elf), "-x", str(TOOLS / "gdb" / "tenure.py"),
            "-ex", f"python tenure_gdb.session.attach({port}, {file!a}, {plan.name!a})",
        ], machine.stdin.fileno())


def main() -> int:
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    try:
        with tempfile.TemporaryDirectory(prefix="tenure-") as work:
            return debug(sys.argv[1:], Path(work))
    except (TenureError, OSError, ValueError) as error:
        print(f"make gdb: {error}", file=sys.stderr)
        return TenureError.exit_status


if __name__ == "__main__":
    sys.exit(main())
