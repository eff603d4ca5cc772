"""Grading other people's work: their editable files go into a tree that is cut afresh from ours."""

from __future__ import annotations

import codecs
import contextlib
import csv
import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from tenure import host
from tenure.errors import TenureError

from . import cut
from .manifest import ROOT, Lab

LARGEST_FILE = 1 << 20


@dataclass(frozen=True)
class Marks:
    results: str  # Gradescope's JSON
    report: str  # what `make grade` printed
    notes: list[str]

    @property
    def score(self) -> int:
        return int(json.loads(self.results)["score"])

    def points(self) -> dict[str, int]:
        return {test["name"]: test["score"] for test in json.loads(self.results)["tests"]}


def as_source(data: bytes) -> str:
    """Undo what an editor on Windows may have done."""
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if wide else "utf-8-sig", "replace").replace("\r\n", "\n")


def collect(lab: Lab, submission: Path) -> tuple[dict[str, str], list[str]]:
    """Find each editable file in a tree at any depth, or lying loose at the top."""
    present = sorted(
        (Path(folder, name) for folder, _, names in os.walk(submission) for name in names),
        key=lambda path: (len(path.parts), path),
    )
    files, notes = {}, []
    for file in lab.editable:
        found = [path for path in present if path.match(file)]
        found += [path for path in present if path == submission / Path(file).name]
        if not found:
            notes += [f"{file} is missing"] if file in dict(lab.hollow) else []
        elif found[0].is_symlink() or not found[0].is_file():
            notes.append(f"{file} is not a plain file")
        elif found[0].stat().st_size > LARGEST_FILE:
            notes.append(f"{file} is larger than 1 MiB")
        else:
            files[file] = as_source(host.read(found[0]))
    return files, notes if files or notes else ["no file that the lab lets students change"]


class Bench:
    """A student's tree with our objects in it, so that only the files that differ are compiled."""

    def __init__(self, lab: Lab, tree: Path) -> None:
        self.lab, self.tree = lab, tree
        self.build = host.images().parent.name
        unneeded = shutil.ignore_patterns("tenure-*", "*.ok", "tenure.iso")
        shutil.copytree(host.images().parent, tree / self.build, ignore=unneeded)
        cut.write_tree(lab, tree)
        self.skeleton = {file: (tree / file).read_text() for file in lab.editable}

    def grade(self, files: dict[str, str], notes: list[str]) -> Marks:
        for file, text in {**self.skeleton, **files}.items():
            if (self.tree / file).read_bytes() != text.encode():
                (self.tree / file).write_bytes(text.encode())
        results = self.tree / "results.json"
        results.unlink(missing_ok=True)
        done = subprocess.run(
            ["make", "-s", "grade", f"BUILD={self.build}", "SUBMISSION=", "RESULTS="],
            cwd=self.tree, stdin=subprocess.DEVNULL, capture_output=True, text=True,
        )
        if not results.exists():
            raise TenureError(f"the grader itself failed:\n{done.stderr.strip()}")
        if "does not build" in done.stdout:
            notes = [*notes, "does not build"]
        return Marks(results.read_text(), done.stdout, notes)

    def grade_folder(self, submission: Path) -> Marks:
        return self.grade(*collect(self.lab, submission))


@contextlib.contextmanager
def bench_for(lab: Lab) -> Iterator[Bench]:
    with tempfile.TemporaryDirectory(prefix="tenure-lab-") as tree:
        yield Bench(lab, Path(tree))


def as_text(cell: str) -> str:
    """A spreadsheet would run a student's name that starts like a formula."""
    return f"'{cell}" if cell.lstrip().startswith(tuple("=+-@")) else cell


def grade_all(lab: Lab, folder: Path, table: Path) -> None:
    """One row for each entry of `folder`, written as it is known; reports go beside `table`."""
    entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    reports = table.with_name(f"{table.stem}-reports")
    reports.mkdir(exist_ok=True)
    names = [test.name for test in lab.tests]
    with bench_for(lab) as bench, open(table, "w", newline="", errors="replace") as output:
        rows = csv.writer(output)
        rows.writerow(["submission", "score", *names, "notes"])
        for entry in entries:
            if not entry.is_dir():
                rows.writerow([as_text(entry.name), "", *[""] * len(names), "not a folder"])
                continue
            marks = bench.grade_folder(entry)
            points, notes = map(marks.points().get, names), "; ".join(marks.notes)
            rows.writerow([as_text(entry.name), marks.score, *points, notes])
            output.flush()
            (reports / f"{entry.name}.txt").write_text(marks.report)
            print(f"{marks.score:>3}  {ascii(entry.name)[1:-1]}  {notes}".rstrip())
    print(f"Wrote {table}, and each report in {reports}")


def solution(lab: Lab) -> dict[str, str]:
    return {file: (ROOT / file).read_text() for file in lab.editable}
