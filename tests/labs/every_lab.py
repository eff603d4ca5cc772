"""`make test-labs`: each lab's skeleton builds and scores under 20, and the kernel scores 100."""

import csv
import os
import subprocess

import pytest

from labs import cut, manifest, submissions
from labs.manifest import ROOT


@pytest.mark.parametrize("lab", manifest.all_labs(), ids=lambda lab: lab.path.parent.name)
def test_lab(lab):
    since = os.environ.get("LABS_SINCE")
    if since and not cut.is_touched(lab, since):
        pytest.skip(f"unchanged since {since}")
    with submissions.bench_for(lab) as bench:
        skeleton = bench.grade({}, [])
        print(skeleton.report)
        assert "does not build" not in skeleton.report
        assert skeleton.score < 20
        assert lab.fault or f"lab {lab.number}: write " in skeleton.report
        solved = bench.grade(submissions.solution(lab), [])
        print(solved.report)
        assert solved.score == 100


def hand_in(folder, file, data):
    (folder / file).parent.mkdir(parents=True, exist_ok=True)
    (folder / file).write_bytes(data)


def test_a_class_is_graded_into_a_table(tmp_path):
    lab, folder, file = manifest.find("10"), tmp_path / "class", "mm/migrate.c"
    solved = (ROOT / file).read_text()
    hand_in(folder / "=broken", file, b"this is not C\n")
    partial = cut.hollow_out(solved, file, "move_folio", lab.number)
    hand_in(folder / "partial", file, partial.replace("\n", "\r\n").encode())
    hand_in(folder / "partial", "tests/probes/runner.c", b"#error not taken\n")
    variables = ["LAB=10", f"SUBMISSIONS={folder}", f"CSV={tmp_path}/marks.csv"]
    subprocess.run(["make", "grade-all", *variables], cwd=ROOT, check=True)
    with open(tmp_path / "marks.csv") as table:
        rows = [(row["submission"], row["score"], row["notes"]) for row in csv.DictReader(table)]
    assert rows == [("'=broken", "0", "does not build"), ("partial", "15", "")]
    assert "write move_folio()" in (tmp_path / "marks-reports/partial.txt").read_text()
