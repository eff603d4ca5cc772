"""The tables of docs/unevictable.md, which compare Tenure with itself under other boot options."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from statistics import median

from tenure import host
from tenure.guest import Guest, boot
from tenure.options import parse_machine

from .measure import COUNT_INSTRUCTIONS, LONGEST_RUN, REPORT
from .tables import Plan, Table

LOCKERS = [16, 64, 256]
DESIGNS = ["count", "rmap"]
CASES = {"alone": "alone", "among_others": "among as many that only map it"}


def row_of(output: str, label: str) -> list[float]:
    """The three figures that end a line of `tour why`."""
    line = next(line for line in output.splitlines() if line.lstrip().startswith(label))
    return [float(cell) for cell in line.split()[-3:]]


def scanning(plan: Plan) -> Table:
    table = Table(["scanned for each page reclaimed", "0% locked", "50% locked", "90% locked"])
    for option in "unevictable=on", "unevictable=off":
        with boot(parse_machine(f"--append {option} {plan.options}")) as guest:
            runs = [row_of(guest.sh("tour why", timeout=LONGEST_RUN), "scanned for each page")
                    for _ in range(plan.rounds)]
        table.rows.append([f"`{option}`", *(f"{median(costs):.2f}" for costs in zip(*runs))])
    return table


def exit_cost(guest: Guest, case: str, count: int) -> float:
    output = guest.sh(f"SIZE={count} workloads lockers.{case}", timeout=LONGEST_RUN)
    (_, _, seconds), = REPORT.findall(output)
    return float(seconds)


def lockers(plan: Plan) -> Table:
    table = Table(["lockers, 10⁶ instructions", *map(str, LOCKERS), "growth"])
    for design in DESIGNS:
        options = f"{COUNT_INSTRUCTIONS} --cpus 1 --append mlock={design} {plan.options}"
        program = host.images().parent / "workloads"
        with boot(dataclasses.replace(parse_machine(options), add=[program])) as guest:
            for case, words in CASES.items():
                costs = [exit_cost(guest, case, count) for count in LOCKERS]
                growth = costs[-1] / costs[0] / (LOCKERS[-1] / LOCKERS[0])
                table.rows.append([f"`mlock={design}`, {words}",
                                   *(f"{cost * 1e3:.1f}" for cost in costs), f"{growth:.2f}"])
    return table


TABLES: dict[str, Callable[[Plan], Table]] = {"scanning": scanning, "lockers": lockers}
