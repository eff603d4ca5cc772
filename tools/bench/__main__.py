"""Compare Tenure with Linux. A table measured whole, as by default, goes into the manual."""

import argparse
import sys

from tenure.errors import GuestError, TenureError

from . import page, tables, unevictable
from .tables import Plan

TABLES = {**tables.TABLES, **unevictable.TABLES}


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench B=", description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"of: {', '.join(TABLES)}")
    parser.add_argument("--only", nargs="+", default=[], metavar="CASE", help="of tests/bench")
    parser.add_argument("--rounds", type=int, default=3, choices=range(1, 100), metavar="N")
    parser.add_argument("--machine", default="", metavar="OPTIONS", help="as for `tenure`")
    args = parser.parse_args()
    for name in set(args.tables) - set(TABLES):
        parser.error(f"there is no table {name}; choose from {', '.join(TABLES)}")

    # The manual's figures are of emulation, and -icount needs it.
    plan = Plan(args.only, args.rounds, f"--no-kvm {args.machine}")
    for name in args.tables or TABLES:
        try:
            table = TABLES[name](plan).markdown()
        except TenureError as error:
            log = error.log if isinstance(error, GuestError) else ""
            sys.exit(f"{log}bench: {error}")
        print(f"\n{name}\n{table}", flush=True)
        if not args.only and not args.machine:
            page.update(name, table)


main()
