"""Plant each fault in a copy of the tree, and run its group of probes as `make test` does."""

from __future__ import annotations

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from .faults import FAULTS, Fault

TESTS_FAILED = 1  # pytest's status; any other but 0 is trouble with the run itself


def first_failure(tree: Path, group: str) -> str | None:
    """Build the DEBUG kernel in `tree`, and return the first case of `group` that fails on it."""
    images = tree / Path(os.environ["TENURE_IMAGES"]).relative_to(Path.cwd())
    environment = {**os.environ, "TENURE_IMAGES": str(images), "PYTHONPATH": str(tree / "tools")}
    subprocess.run(["make", "-s", "debug-kernel", "WERROR=0"], cwd=tree, check=True,
                   stdout=subprocess.DEVNULL)
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-x", "tests/test_probes.py", "-k", f"[{group}."],
        cwd=tree, env=environment, stdout=subprocess.PIPE, text=True)
    if not done.returncode:
        return None
    case = re.search(r"^FAILED \S+\[([^]]+)\]", done.stdout, re.MULTILINE)
    if done.returncode != TESTS_FAILED or not case:
        sys.exit(f"{done.stdout}mutate: the tests did not run")
    return case[1]


def catcher(tree: Path, fault: Fault) -> str | None:
    source = fault.source(tree)
    sound = source.read_text()
    source.write_text(fault.planted_in(sound))
    try:
        return first_failure(tree, fault.group)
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
        shutil.copytree(Path.cwd(), tree, symlinks=True, ignore=shutil.ignore_patterns(".git"))
        for group in dict.fromkeys(fault.group for fault in faults):
            if broken := first_failure(tree, group):
                print(f"{broken} fails without any fault", flush=True)
            for fault in (fault for fault in faults if fault.group == group):
                case = None if broken else catcher(tree, fault)
                missed += not case
                print(f"{fault.name:28}{case or 'NOT CAUGHT'}", flush=True)
    print(f"{len(faults) - missed} of {len(faults)} caught")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
