"""`make mutate` is too slow for every run, so this only keeps its faults from going stale."""

from pathlib import Path

from mutate.faults import FAULTS


def test_every_fault_changes_one_line():
    for fault in FAULTS:
        sound = fault.source(Path(__file__).parents[1]).read_text()
        pairs = zip(sound.splitlines(), fault.planted_in(sound).splitlines())
        assert sum(right != wrong for right, wrong in pairs) == 1, fault.name
