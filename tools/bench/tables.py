"""What each table of docs/performance.md measures, and its Markdown."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from statistics import geometric_mean

from tenure.options import parse_machine

from . import measure
from .measure import COUNT_INSTRUCTIONS

# A case of scale.c, its sizes, and the machine for a size.
SCALES = {
    "memory": ([256, 2560, 8192], "--mem {}M"),
    "vmas": ([6000, 60000], ""),
    "sharers": ([100, 1000], "--mem 1G"),
    "fork_chain": ([100, 1000], "--mem 1G"),
    "cgroups": ([100, 1000], "--mem 1G"),
    "cpus": ([1, 2], "--cpus {}"),
}


@dataclass
class Plan:
    only: Sequence[str]  # cases; none means all
    rounds: int
    options: str  # for the machine

    def command(self, group: str) -> str:
        return " ".join(["workloads", *([f"{group}.{name}" for name in self.only] or [group])])


@dataclass
class Table:
    heading: Sequence[str]
    rows: list[Sequence[str]] = field(default_factory=list)

    def markdown(self) -> str:
        rows = [self.heading, *self.rows]
        first, *others = [max(map(len, column)) for column in zip(*rows)]
        rule = ["-" * first, *("-" * (width - 1) + ":" for width in others)]
        return "".join(
            "| " + " | ".join([name.ljust(first), *map(str.rjust, cells, others)]) + " |\n"
            for name, *cells in [self.heading, rule, *self.rows]
        )


def speed(plan: Plan, options: str, unit: str) -> Table:
    results = measure.workloads(plan.command("bench"), f"{options} {plan.options}", plan.rounds)
    table = Table(["workload", f"Linux, {unit}", f"Tenure, {unit}", "speed-up"])
    speedups = []
    for (kind, name), (linux, tenure) in results.items():
        if kind == "time":
            speedups.append(linux / tenure)
            table.rows.append([name, f"{linux * 1e3:.1f}", f"{tenure * 1e3:.1f}",
                               f"{speedups[-1]:.2f}×"])
    if speedups:
        table.rows.append(["**geometric mean**", "", "", f"**{geometric_mean(speedups):.2f}×**"])
    for (kind, name), (linux, tenure) in results.items():
        if kind == "figure":
            table.rows.append([f"({name})", f"{linux:g}", f"{tenure:g}", ""])
    return table


def policy(plan: Plan) -> Table:
    table = Table(["pattern", "Linux, major faults", "Tenure, major faults", "ratio"])
    results = measure.workloads(plan.command("policy"), plan.options, plan.rounds)
    for (_, name), (linux, tenure) in results.items():
        table.rows.append([name, f"{linux:.0f}", f"{tenure:.0f}", f"{tenure / max(linux, 1):.2f}"])
    return table


def scale(plan: Plan) -> Table:
    """One kernel against itself: Tenure, or Linux with --machine=--linux."""
    table = Table(["workload", "size", "instructions, 10⁶", "growth"])
    for name, (sizes, options) in SCALES.items():
        costs: list[float] = []
        for size in sizes if name in plan.only or not plan.only else []:
            machine = parse_machine(f"{COUNT_INSTRUCTIONS} {options.format(size)} {plan.options}")
            costs += measure.reports(f"SIZE={size} workloads scale.{name}", machine).values()
            growth = (costs[-1] / size) / (costs[0] / sizes[0])
            table.rows.append([name, str(size), f"{costs[-1] * 1e3:.1f}", f"{growth:.2f}"])
    return table


def machines(plan: Plan) -> Table:
    table = Table(["measure", "memory", "Linux", "Tenure"])
    for size in "256M", "8G":
        times = measure.workloads("workloads bench.swap_beside_locked",
                                  f"--mem {size} {plan.options}", plan.rounds)
        for pair in times.values():
            table.rows.append(["swap_beside_locked, s", size, *(f"{time:.2f}" for time in pair)])
    for size in "256M", "128G":
        seconds, available = measure.booting(f"--mem {size} {plan.options}", plan.rounds).values()
        table.rows.append(["boot, s", size, *(f"{time:.1f}" for time in seconds)])
        table.rows.append(["available after boot", size, *(f"{part:.1%}" for part in available)])
    return table


TABLES: dict[str, Callable[[Plan], Table]] = {
    "instructions": lambda plan: speed(plan, COUNT_INSTRUCTIONS, "10⁶"),
    "time": lambda plan: speed(plan, "", "ms"),
    "policy": policy,
    "scale": scale,
    "machines": machines,
}
