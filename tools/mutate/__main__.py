"""Plant each fault in a copy of the tree, and run its probe on the DEBUG kernel built from that."""

from __future__ import annotations

import argparse
import dataclasses
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tenure.errors import GuestError
from tenure.guest import boot
from tenure.options import parse_machine

from .faults import FAULTS, Fault

MACHINE = "--nodes 2 --mem 640M"  # suits every probe that a fault names
KERNEL = "build-debug/images/kernel.elf"
SECONDS = 300


def run_probes(tree: Path, probes: list[str]) -> str | None:
    """Return what went wrong, if anything did. A kernel that does not build is an exception."""
    subprocess.run(["make", "-s", "DEBUG=1", "WERROR=0", "BUILD=build-debug", KERNEL], cwd=tree,
                   check=True, stdout=subprocess.DEVNULL)
    machine = dataclasses.replace(parse_machine(MACHINE), kernel=tree / KERNEL)
    try:
        with boot(machine, timeout=SECONDS) as guest:
            result = guest.run(f"probe {' '.join(probes)}", timeout=SECONDS)
            guest.alive = False  # a damaged kernel need not be able to power off
    except GuestError as error:
        panics = [line for line in error.log.splitlines() if "Kernel panic" in line]
        return panics[0] if panics else str(error).splitlines()[0]
    lines = result.stdout.decode(errors="replace").splitlines()
    if not result.status and f"1..{len(probes)}" in lines:
        return None
    return next((line for line in lines if not line.startswith("ok")), f"status {result.status}")


def symptom(tree: Path, fault: Fault) -> str | None:
    source = fault.source(tree)
    sound = source.read_text()
    source.write_text(fault.planted_in(sound))
    try:
        return run_probes(tree, [fault.probe])
    finally:
        source.write_text(sound)


def main() -> int:
    parser = argparse.ArgumentParser(prog="mutate", description=__doc__)
    parser.add_argument("names", nargs="*", help=" ".join(fault.name for fault in FAULTS))
    names = parser.parse_args().names
    if unknown := set(names) - {fault.name for fault in FAULTS}:
        parser.error(f"unknown: {' '.join(unknown)}")
    faults = [fault for fault in FAULTS if not names or fault.name in names]

    missed = 0
    with tempfile.TemporaryDirectory(prefix="tenure-mutate-") as work:
        tree = Path(work) / "tree"
        shutil.copytree(Path.cwd(), tree, ignore=shutil.ignore_patterns(".git", "build"))
        if broken := run_probes(tree, sorted({fault.probe for fault in faults})):
            sys.exit(f"mutate: the probes fail without any fault: {broken}")
        for fault in faults:
            found = symptom(tree, fault)
            missed += not found
            print(f"{fault.name:28}{found or 'NOT CAUGHT'}", flush=True)
    print(f"{len(faults) - missed} of {len(faults)} caught")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
