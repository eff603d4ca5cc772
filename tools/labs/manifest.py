"""A lab's manifest: labs/NN-name/lab.ini, or in a student's tree labs/lab.ini."""

from __future__ import annotations

import configparser
from dataclasses import dataclass
from pathlib import Path

from tenure.errors import TenureError

ROOT = Path(__file__).resolve().parent.parent.parent
STUDENT_MANIFEST = Path("labs/lab.ini")


@dataclass(frozen=True)
class Test:
    name: str  # GROUP.CASE
    on_host: bool  # a TEST in tests/unit/test_GROUP.c, rather than a probe
    points: int
    look: str  # where to look when it fails


@dataclass(frozen=True)
class Fault:
    file: str
    function: str
    right: str
    wrong: str


@dataclass(frozen=True)
class Lab:
    path: Path
    number: int
    title: str
    machine: str  # options of the `tenure` command
    editable: list[str]
    hollow: list[tuple[str, str]]  # file and function
    fault: Fault | None
    tests: list[Test]

    def functions(self) -> list[tuple[str, str]]:
        return self.hollow + ([(self.fault.file, self.fault.function)] if self.fault else [])


def parse(path: Path) -> configparser.ConfigParser:
    sections = configparser.ConfigParser(interpolation=None)
    sections.optionxform = str  # type: ignore[assignment]
    sections.read_string(path.read_text(), str(path))
    return sections


def from_sections(path: Path, sections: configparser.ConfigParser) -> Lab:
    lab = sections["lab"]
    files = dict(sections["hollow"]) if "hollow" in sections else {}
    tests = []
    for heading in sections.sections():
        kind, _, name = heading.partition(" ")
        if kind in ("probe", "unit"):
            test = sections[heading]
            look = " ".join(test["look"].split())
            tests.append(Test(name, kind == "unit", int(test["points"]), look))
    if sum(test.points for test in tests) != 100:
        raise ValueError("the points do not add up to 100")
    patterns = [*files, *lab.get("editable", "").split()]
    return Lab(
        path=path,
        number=int(lab["number"]),
        title=lab["title"],
        machine=lab.get("machine", ""),
        editable=sorted({str(file.relative_to(ROOT)) for p in patterns for file in ROOT.glob(p)}),
        hollow=[(file, name) for file in files for name in files[file].split()],
        fault=Fault(**sections["fault"]) if "fault" in sections else None,
        tests=tests,
    )


def load(path: Path) -> Lab:
    try:
        return from_sections(path, parse(path))
    except KeyError as error:
        raise TenureError(f"{path}: {error} is missing.") from None
    except (configparser.Error, TypeError, ValueError) as error:
        raise TenureError(f"{path}: {error}.") from None


def all_labs() -> list[Lab]:
    return sorted(map(load, ROOT.glob("labs/*/lab.ini")), key=lambda lab: lab.number)


def find(number: str) -> Lab:
    """The lab that LAB= names. A student's tree has only its own."""
    if (ROOT / STUDENT_MANIFEST).exists():
        return load(ROOT / STUDENT_MANIFEST)
    for lab in all_labs():
        if number.lstrip("0") == str(lab.number):
            return lab
    raise TenureError(f"say which lab:\n{listing()}")


def listing() -> str:
    return "\n".join(f"  LAB={lab.number:<3} {lab.title}" for lab in all_labs())
