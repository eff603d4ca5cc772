"""Run random sequences of memory calls on Tenure and on Linux, and shrink any difference."""

from __future__ import annotations

import argparse
import dataclasses
import sys
from pathlib import Path

from tenure.errors import GuestError, TenureError
from tenure.guest import boot
from tenure.options import parse_machine

from .compare import STEPS, Pair


def compare(args: argparse.Namespace) -> bool:
    machine = dataclasses.replace(parse_machine(args.machine), add=[args.program])
    on_linux = dataclasses.replace(machine, linux=True, debug=False)
    with boot(on_linux) as linux, boot(machine) as tenure:
        pair = Pair(linux, tenure)
        differing = pair.differing_seeds(range(args.seed, args.seed + args.sequences))
        verdict = tenure.sh("cat /proc/tenure/check").strip()
        print(f"{args.sequences * STEPS} steps in {args.sequences} sequences:",
              f"{len(differing)} differ", *differing, flush=True)
        print(f"/proc/tenure/check: {verdict}")
        for seed in differing[:args.shrink]:
            print(f"\nseed {seed}, - Linux, + Tenure\n{pair.explain(seed)}", flush=True)
    return not differing and verdict == "ok"


def main() -> int:
    parser = argparse.ArgumentParser(prog="oracle", description=__doc__)
    option = parser.add_argument
    option("--program", type=Path, required=True, help="tests/oracle, compiled")
    option("--seed", type=int, default=1, help="of the first sequence; default: %(default)s")
    option("--sequences", type=int, default=1000, help=f"of {STEPS} steps; default: %(default)s")
    option("--shrink", type=int, default=3, help="so many differences; default: %(default)s")
    option("--machine", default="--debug", help="options of `tenure`; default: %(default)s")
    try:
        return 0 if compare(parser.parse_args()) else 1
    except TenureError as error:
        log = error.log if isinstance(error, GuestError) else ""
        print(f"{log}oracle: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
