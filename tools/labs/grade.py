"""Building this tree's kernel and running one lab's tests on it, whatever state it is in."""

from __future__ import annotations

import contextlib
import json
import os
import re
import signal
import subprocess
import tempfile
import textwrap
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import hosttest
from tenure.errors import GuestError, GuestTimeout
from tenure.guest import Guest, boot
from tenure.options import parse_machine

from .manifest import ROOT, Lab, Test

BUILD_SECONDS = 1200
BUILD_MEMORY_KIB = 2 << 20
# These three are multiplied by PATIENCE.
BOOT_SECONDS = 30
TEST_SECONDS = 40
ALL_TESTS_SECONDS = 150
REPORT_LINES = 12
# In a panic's report: times, registers and return addresses.
NOISE = re.compile(r"^\[ *[\d.]+\] (?:(?:\w+ +[0-9a-f]{16} ?){3}$)?|\b[0-9a-f]{16} (?=\w+\+)", re.M)


@dataclass(frozen=True)
class Verdict:
    test: Test
    failure: str  # empty if it passed

    @property
    def score(self) -> int:
        return 0 if self.failure else self.test.points

    def explanation(self) -> str:
        return self.failure and f"{self.failure}\nLook at: {self.test.look}"


class OutOfTime(Exception):
    pass


class Clock:
    """Shares the time for all tests out, so that many hangs take no longer than a few."""

    def __init__(self, patience: float) -> None:
        self.patience = patience
        self.end = time.monotonic() + ALL_TESTS_SECONDS * patience

    def allow(self, seconds: int) -> float:
        left = int(self.end - time.monotonic())
        if left <= 0:
            raise OutOfTime("Not run: the tests before it used up the time.")
        return min(seconds * self.patience, left)


def excerpt(text: str, start: str = "") -> str:
    """A few printable lines: from the first that matches `start`, or else the last ones."""
    lines = [re.sub(r"[^\t -~]", "?", line)[:200] for line in text.splitlines() if line.strip()]
    first = next((n for n, line in enumerate(lines) if start and re.search(start, line)), None)
    return "\n".join(lines[-REPORT_LINES:] if first is None else lines[first:][:REPORT_LINES])


def run_limited(command: Sequence[str | Path], seconds: float, cwd: Path = ROOT) -> str:
    """Return what went wrong, or nothing. Whatever the command started ends with it."""
    with tempfile.TemporaryFile() as output, subprocess.Popen(
        command, cwd=cwd, stdin=subprocess.DEVNULL, stdout=output, stderr=output,
        start_new_session=True, env={**hosttest.ENVIRONMENT, "LC_ALL": "C"},
    ) as process:
        try:
            status = process.wait(seconds)
        except subprocess.TimeoutExpired:
            return f"It hung: timed out after {seconds:g} s."
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        output.seek(0)
        report = excerpt(output.read(1 << 20).decode(errors="replace"), "error|ERROR|undefined")
    return (report or f"It ended with status {status}.") if status else ""


def build() -> str:
    script = f"ulimit -v {BUILD_MEMORY_KIB}; exec make -s -j{os.cpu_count() or 1} images"
    failure = run_limited(["sh", "-c", script], BUILD_SECONDS)
    return failure and f"The kernel does not build:\n{failure}"


def run_on_host(test: Test, folder: Path, clock: Clock) -> str:
    group, _, name = test.name.partition(".")
    program = folder / group
    if not program.exists():
        source, runner = hosttest.UNIT / f"test_{group}.c", folder / "unit.o"
        for command in (hosttest.runner_command(runner),
                        hosttest.compile_command(source, runner, program)):
            if failure := run_limited(command, BUILD_SECONDS):
                return f"The test does not build:\n{failure}"
    return run_limited([program, name], clock.allow(TEST_SECONDS))


def describe(error: GuestError, logged: int = 0) -> str:
    headline = f"It hung: {error}" if isinstance(error, GuestTimeout) else str(error).capitalize()
    log = NOISE.sub("", error.log[logged:])
    return f"{headline}\n{excerpt(log, 'Kernel panic')}".strip()


def run_probe(test: Test, guest: Guest, clock: Clock) -> str:
    logged = len(guest.log)
    try:
        result = guest.run(f"probe {test.name}", timeout=clock.allow(TEST_SECONDS))
    except GuestError as error:
        return describe(error, logged)
    report = (result.stdout + result.stderr).decode(errors="replace")
    if not result.status and f"ok 1 - {test.name}" in report.splitlines():
        return ""
    notes = re.sub(r"^(not ok|1\.\.).*|^# ", "", report, flags=re.M) + guest.log[logged:]
    return excerpt(notes, ".") or f"The probe ended with status {result.status}."


def run_probes(lab: Lab, clock: Clock) -> Iterator[Verdict]:
    """A failure may have damaged the machine, so the next test gets a new one."""
    waiting = [test for test in lab.tests if not test.on_host]
    try:
        while waiting:
            with boot(parse_machine(lab.machine), timeout=clock.allow(BOOT_SECONDS)) as guest:
                failure = ""
                while waiting and not failure:
                    failure = run_probe(waiting[0], guest, clock)
                    yield Verdict(waiting.pop(0), failure)
                guest.alive = False
    except (GuestError, OutOfTime) as error:
        booting = isinstance(error, GuestError) and f"While booting. {describe(error)}"
        failure = booting or str(error)
        yield from (Verdict(test, failure) for test in waiting)


def run_tests(lab: Lab, patience: float) -> Iterator[Verdict]:
    if failure := build():
        yield from (Verdict(test, failure) for test in lab.tests)
        return
    clock = Clock(patience)
    with tempfile.TemporaryDirectory(prefix="tenure-") as folder:
        for test in (test for test in lab.tests if test.on_host):
            try:
                yield Verdict(test, run_on_host(test, Path(folder), clock))
            except OutOfTime as error:
                yield Verdict(test, str(error))
    yield from run_probes(lab, clock)


def gradescope(verdicts: list[Verdict]) -> str:
    tests = [
        {
            "name": verdict.test.name,
            "score": verdict.score,
            "max_score": verdict.test.points,
            "status": "failed" if verdict.failure else "passed",
            "output": verdict.explanation(),
            "output_format": "text",
        }
        for verdict in verdicts
    ]
    return json.dumps({"score": sum(v.score for v in verdicts), "tests": tests}, indent=2) + "\n"


def grade(lab: Lab, results: Path, patience: float) -> int:
    """Report each test as it ends, write Gradescope's file, and return the score out of 100."""
    print(f"Lab {lab.number}: {lab.title}")
    verdicts: list[Verdict] = []
    for verdict in run_tests(lab, patience):
        word = "FAIL" if verdict.failure else "ok"
        print(f"{word:<4} {verdict.score:>3}/{verdict.test.points:<3} {verdict.test.name}")
        if verdict.failure:
            repeated = verdicts and verdicts[-1].failure == verdict.failure
            print(textwrap.indent("The same." if repeated else verdict.explanation(), " " * 13))
        verdicts.append(verdict)
    results.write_text(gradescope(verdicts))
    score = sum(verdict.score for verdict in verdicts)
    print(f"Score: {score}/100")
    return score
