"""Running workloads on both kernels, turn about, so that a busy host slows both alike."""

from __future__ import annotations

import dataclasses
import re
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from statistics import median
from typing import NamedTuple

from tenure import host
from tenure.guest import boot
from tenure.machine import Machine
from tenure.options import parse_machine

# The guest's clock then advances a nanosecond for each instruction, and with real time when idle.
COUNT_INSTRUCTIONS = "--qemu='-icount shift=0,sleep=on'"
REPORT = re.compile(r"^# (\w+) (\S+) ([\d.]+)$", re.MULTILINE)
LONGEST_RUN = 1800

Key = tuple[str, str]  # the kind of a report, and its name


class Pair(NamedTuple):
    linux: float
    tenure: float


def turn_about(run: Callable[[Machine], dict[Key, float]], options: str,
               rounds: int) -> dict[Key, Pair]:
    """The median, on each kernel, of every value that `run` returns."""
    machine = parse_machine(options)
    samples: dict[Key, tuple[list[float], list[float]]] = defaultdict(lambda: ([], []))
    for _ in range(rounds):
        for side, linux in enumerate([True, False]):
            for key, value in run(dataclasses.replace(machine, linux=linux)).items():
                samples[key][side].append(value)
    return {key: Pair(median(sides[0]), median(sides[1])) for key, sides in samples.items()}


def reports(command: str, machine: Machine) -> dict[Key, float]:
    print(f"bench: {command}, on {'Linux' if machine.linux else 'Tenure'}", file=sys.stderr)
    program = host.images().parent / "workloads"
    with boot(dataclasses.replace(machine, add=[program])) as guest:
        output = guest.sh(command, timeout=LONGEST_RUN)
    return {(kind, name): float(value) for kind, name, value in REPORT.findall(output)}


def workloads(command: str, options: str, rounds: int) -> dict[Key, Pair]:
    return turn_about(lambda machine: reports(command, machine), options, rounds)


def booting(options: str, rounds: int) -> dict[Key, Pair]:
    """Seconds from starting QEMU to the first command, and the share of RAM then available."""
    def run(machine: Machine) -> dict[Key, float]:
        started = time.monotonic()
        with boot(machine) as guest:
            seconds = time.monotonic() - started
            available = int(guest.sh("grep MemAvailable /proc/meminfo").split()[1]) * 1024
        return {("boot", "seconds"): seconds, ("boot", "available"): available / machine.mem}
    return turn_about(run, options, rounds)
