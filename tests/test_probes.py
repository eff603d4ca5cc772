"""Every case in probes/cases, with a boot of the DEBUG kernel for each group and machine."""

import re
import subprocess
from collections import defaultdict

import pytest

from tenure import host

# A little longer than the runner's own limit, which gives the better report.
CASE_SECONDS = 180


def listing(*arguments):
    probe = host.images().parent / "user" / "probe"
    return subprocess.check_output([probe, *arguments], text=True).splitlines()


def every_case():
    groups, machines = defaultdict(list), defaultdict(list)
    for case in listing():
        groups[case.partition(".")[0]].append(case)
    for line in listing("--machines"):
        group, _, options = line.partition(" ")
        machines[group].append(options)
    for group, cases in groups.items():
        marks = [pytest.mark.tenure_only] if re.match("beyond|tenure", group) else []
        for options in machines[group] or [""]:
            for case in cases:
                name = " ".join([case, *options.split()])
                yield pytest.param(group, options, case, id=name, marks=marks)


@pytest.mark.parametrize("group, options, case", list(every_case()))
def test_probe(pytestconfig, shared_guest, group, options, case):
    build = "" if pytestconfig.getoption("optimized") else "--debug"
    guest = shared_guest.get(f"{options} {build}", key=group)
    logged = len(guest.log)
    result = guest.run(f"probe {case}", timeout=CASE_SECONDS)
    report = (result.stdout + result.stderr).decode(errors="replace")
    if result.status or f"ok 1 - {case}" not in report.splitlines():
        guest.alive = False  # so that the next case starts on a sound machine
        pytest.fail(report + guest.log[logged:], pytrace=False)
