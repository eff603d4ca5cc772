"""Running tests/oracle on two guests, and cutting a difference down to the steps that matter."""

from __future__ import annotations

import difflib
from collections.abc import Callable
from dataclasses import dataclass

from tenure.guest import Guest

STEPS = 100  # in a sequence
SEQUENCES_PER_RUN = 50
SECONDS_PER_RUN = 600


def digests(guest: Guest, seeds: range) -> dict[int, str]:
    found = {}
    for start in seeds[::SEQUENCES_PER_RUN]:
        count = min(SEQUENCES_PER_RUN, seeds.stop - start)
        lines = guest.sh(f"oracle digest {start} {count} {STEPS}", SECONDS_PER_RUN).splitlines()
        found.update({int(seed): digest for seed, digest in map(str.split, lines)})
    return found


def shrink(steps: list[int], differs: Callable[[list[int]], bool]) -> list[int]:
    """Leave out ever shorter runs of steps, from the end, until no single one can go."""
    size = len(steps)
    while True:
        size, before = max(size // 2, 1), len(steps)
        for end in range(len(steps), 0, -size):
            fewer = steps[:max(end - size, 0)] + steps[end:]
            if differs(fewer):
                steps = fewer
        if size == 1 and len(steps) == before:
            return steps


@dataclass
class Pair:
    linux: Guest
    tenure: Guest

    def outputs(self, command: str) -> list[list[str]]:
        return [guest.sh(command).splitlines() for guest in (self.linux, self.tenure)]

    def differing_seeds(self, seeds: range) -> list[int]:
        expected, got = digests(self.linux, seeds), digests(self.tenure, seeds)
        return [seed for seed in seeds if expected[seed] != got[seed]]

    def explain(self, seed: int) -> str:
        """The shortest case that was found, with Linux's lines as - and Tenure's as +."""
        def run(mode: str, steps: list[int]) -> list[list[str]]:
            return self.outputs(f"oracle {mode} {seed} {' '.join(map(str, steps))}")

        def differs(steps: list[int]) -> bool:
            on_linux, on_tenure = run("only", steps)
            return on_linux != on_tenure

        on_linux, on_tenure = run("trace", shrink(list(range(STEPS)), differs))
        lines = difflib.unified_diff(on_linux, on_tenure, n=len(on_linux), lineterm="")
        return "\n".join(list(lines)[3:]) or "the difference did not come again"
