"""Making a student's tree. clang-format puts a function's braces in column 0, which finds it."""

from __future__ import annotations

import re
import shutil
from pathlib import Path

from tenure.errors import TenureError
from tenure.host import output_of, tool

from .manifest import ROOT, STUDENT_MANIFEST, Fault, Lab, parse

PANIC_HEADER = '#include "kernel/panic.h"\n'
FOR_INSTRUCTORS = ("labs/", "tests/test_labs.py", "tests/labs/", ".ci/")
TELLING_LENGTH = 30  # a shorter line of a solution gives nothing away


def git(*arguments: str, cwd: Path = ROOT) -> str:
    return output_of(tool("git", "git"), *arguments, cwd=cwd)


def find_body(source: str, file: str, name: str) -> re.Match[str]:
    """Group 1 is what lies between the braces."""
    found = re.search(rf"^\w[^\n(]*\b{name}\([^;{{}}]*\)\n{{\n(.*?)^}}$", source, re.M | re.S)
    if not found:
        raise TenureError(f"{file} no longer defines {name}(); bring the lab up to date.")
    return found


def with_body(source: str, body: re.Match[str], text: str) -> str:
    return source[:body.start(1)] + text + source[body.end(1):]


def hollow_out(source: str, file: str, name: str, number: int) -> str:
    stub = f'\tpanic("lab {number}: write {name}() in {file}");\n'
    source = with_body(source, find_body(source, file, name), stub)
    if PANIC_HEADER not in source:
        source = re.sub(r"^#include .*\n", rf"\g<0>{PANIC_HEADER}", source, count=1, flags=re.M)
    return source


def plant(source: str, fault: Fault) -> str:
    """The text to replace may be laid out in any way, but must occur exactly once."""
    body = find_body(source, fault.file, fault.function)
    pattern = r"\s+".join(map(re.escape, fault.right.split()))
    if not fault.wrong:
        pattern = rf"\t*{pattern}\n"
    text, count = re.subn(pattern, lambda _: fault.wrong, body[1])
    if count != 1:
        raise TenureError(f"{fault.function}() has changed; bring the lab's fault up to date.")
    return with_body(source, body, text)


def skeleton(lab: Lab) -> dict[str, str]:
    """The files that differ from the working kernel."""
    files = {file: (ROOT / file).read_text() for file, _ in lab.functions()}
    for file, name in lab.hollow:
        files[file] = hollow_out(files[file], file, name, lab.number)
    if lab.fault:
        files[lab.fault.file] = plant(files[lab.fault.file], lab.fault)
    return files


def telling_lines(lab: Lab) -> set[str]:
    """The lines of the solution that are nowhere in the student's kernel."""
    changed = skeleton(lab)
    sources = git("ls-files", "*.[ch]").splitlines()
    kept = "".join(changed.get(file) or (ROOT / file).read_text() for file in sources)
    lines = {line.strip() for file in changed for line in (ROOT / file).read_text().splitlines()}
    return {line for line in lines if len(line) >= TELLING_LENGTH and line not in kept}


def copy_without(secrets: set[str], source: Path, target: Path) -> None:
    """A page that quotes the solution loses those lines. Any other such file stays behind."""
    text = source.read_text(errors="replace")
    quoted = [line for line in secrets if line in text]
    target.parent.mkdir(parents=True, exist_ok=True)
    if not quoted:
        shutil.copy2(source, target)
    elif source.suffix == ".md":
        for line in quoted:
            text = text.replace(line, "[left out for this lab]")
        target.write_text(text)


def write_tree(lab: Lab, out: Path) -> None:
    secrets = telling_lines(lab)
    for file in git("ls-files", "-z").split("\0"):
        if (ROOT / file).is_file() and not file.startswith(FOR_INSTRUCTORS):
            copy_without(secrets, ROOT / file, out / file)
    for file, text in skeleton(lab).items():
        (out / file).write_text(text)
    handout = (lab.path.parent / "README.md").read_text()
    (out / "LAB.md").write_text(handout.replace("](../../", "]("))
    sections = parse(lab.path)
    sections.remove_section("fault")
    (out / STUDENT_MANIFEST).parent.mkdir()
    with open(out / STUDENT_MANIFEST, "w") as manifest:
        sections.write(manifest)


def hand_out(lab: Lab, out: Path) -> None:
    """Write the tree as a repository of one commit, in which no file's date stands out."""
    if (ROOT / STUDENT_MANIFEST).exists():
        raise TenureError("this is a student's tree; labs are cut from the working kernel.")
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise TenureError(f"{out} is in the way; name a new or an empty folder.")
    write_tree(lab, out)
    for path in sorted(out.rglob("*")):
        path.touch()
    git("init", "-q", "-b", "main", cwd=out)
    git("add", "-A", "-f", cwd=out)
    git("-c", "user.name=Tenure", "-c", "user.email=", "-c", "commit.gpgsign=false",
        "commit", "-q", "-m", f"Start lab {lab.number}: {lab.title}", cwd=out)


def is_touched(lab: Lab, since: str) -> bool:
    """Has the lab, or a function that it names, changed since a commit? If in doubt, it has."""
    try:
        if git("diff", "--name-only", since, "--", str(lab.path.parent)):
            return True
        return any(
            find_body(git("show", f"{since}:{file}"), file, name)[0]
            != find_body((ROOT / file).read_text(), file, name)[0]
            for file, name in lab.functions()
        )
    except TenureError:
        return True
